/** Stable: a program may branch on these. */
export type ErrorCode =
  /** The input is empty. */
  | "empty-input"
  /** The input is not of the kind that this function takes, as with XML in place of octets. */
  | "wrong-input"
  /** The input is past one of the limits on size or depth. */
  | "limit-exceeded"
  /** The framing or the markup is broken. */
  | "malformed"
  /** More octets follow a whole message. */
  | "trailing-data"
  /** A part that the standard requires is not there. */
  | "missing-part"
  /** A part is there more often than the standard allows. */
  | "repeated-part"
  /** A part is not one of the standard's. */
  | "unknown-part"
  /** A part is out of order. */
  | "misplaced-part"
  /** A value does not have the form that the standard gives it. */
  | "invalid-value"
  /** A value is outside the standard's range. */
  | "out-of-range"
  /** The XML is in another namespace than the tariff schema's. */
  | "foreign-namespace"
  /** The XML has a DOCTYPE, which is never read. */
  | "doctype"
  /** The body is in a character encoding that we do not read. */
  | "unsupported-charset"
  /** A body or a saved call is of a version that we do not read. */
  | "unsupported-version"
  /** The currency has no number in ES 201 296, or the number no currency, and the profile agrees none. */
  | "unknown-currency"
  /** An extension that XML cannot carry is marked as one that must not be ignored. */
  | "critical-extension"
  /** The message has no form in the target, as a CRGA has none in XML. */
  | "no-equivalent"
  /** A piece of the input is missing, such as the end of a body or a segment. */
  | "incomplete"
  /** The message or the event does not fit its call. */
  | "not-allowed"
  /** A billing target cannot hold the tariff exactly. */
  | "inexact"
  /** An option or a configuration key is wrong, and `path` names it. */
  | "invalid-option"
  /** The fault is ours. Please report the input. */
  | "internal";

export interface ErrorDetail {
  path?: string;
  value?: unknown;
  expected: string;
  offset?: number;
  line?: number;
}

/** The one error that the library throws. */
export class TariffError extends Error {
  override readonly name = "TariffError";
  readonly code: ErrorCode;
  /** The field, in the model's names, such as `crgt.currency`. Empty for the input as a whole. */
  readonly path: string;
  /** What was found. Long text is cut short. */
  readonly value: string | number | boolean | undefined;
  readonly expected: string;
  /** Octets from the start of binary input, counted from 0. */
  readonly offset: number | undefined;
  /** Line of text input, counted from 1. */
  readonly line: number | undefined;
  readonly #problem: string;

  constructor(code: ErrorCode, problem: string, detail: ErrorDetail) {
    const value = simplify(detail.value);
    const found = value === undefined ? "" : ` (found ${JSON.stringify(value)})`;
    const field = detail.path ? `${detail.path}: ` : "";
    super(printable(`${field}${problem}${found}; expected ${detail.expected}${place(detail)}`));
    this.code = code;
    this.path = detail.path ?? "";
    this.value = value;
    this.expected = detail.expected;
    this.offset = detail.offset;
    this.line = detail.line;
    this.#problem = problem;
  }

  /** The same error, with what an outer layer knows of where it lies. */
  at(where: Partial<Pick<ErrorDetail, "path" | "expected" | "offset" | "line">>): TariffError {
    const { path, value, expected, offset, line } = this;
    const detail = { path, value, expected, offset, line, ...where };
    return new TariffError(this.code, this.#problem, detail);
  }

  toJSON(): ErrorDetail & { code: ErrorCode; message: string } {
    const { code, message, path, value, expected, offset, line } = this;
    return { code, message, path, value, expected, offset, line };
  }
}

function place({ offset, line }: ErrorDetail): string {
  if (line !== undefined) return `, at line ${line}`;
  return offset === undefined ? "" : `, at octet ${offset}`;
}

function simplify(value: unknown): TariffError["value"] {
  if (value === undefined || typeof value === "boolean") return value;
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (Array.isArray(value)) return "a list";
  if (typeof value === "function") return "a function";
  if (typeof value === "object" && value !== null) return "an object";
  return excerpt(String(value));
}

export function excerpt(text: string): string {
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

/** Keeps a peer's text on one line, and from steering a terminal. */
export function printable(text: string): string {
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (char) => `\\u${(char.codePointAt(0) as number).toString(16).padStart(4, "0")}`,
  );
}

/** Prefixes an error's path as it unwinds, so that a walk that succeeds builds no paths. */
export function within(part: string | number, error: unknown): unknown {
  if (!(error instanceof TariffError)) return error;
  const rest = error.path === "" || error.path.startsWith("[") ? error.path : `.${error.path}`;
  return error.at({ path: (typeof part === "number" ? `[${part}]` : part) + rest });
}

export function joinPath(path: string, name: string): string {
  return path === "" ? name : `${path}.${name}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Keeps the promise that only a TariffError leaves the library. */
export function asTariffError(error: unknown): TariffError {
  if (error instanceof TariffError) return error;
  return new TariffError("internal", `unexpected failure: ${messageOf(error)}`, {
    expected: "no failure; please report this input",
  });
}

/** Runs a step whose refusal is a result rather than an exception. */
export function attempt<T>(step: () => T): T | TariffError {
  try {
    return step();
  } catch (error) {
    if (error instanceof TariffError) return error;
    throw error;
  }
}

export function guarded<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw asTariffError(error);
  }
}
