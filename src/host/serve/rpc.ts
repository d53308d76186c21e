// JSON-RPC 2.0: a line in, a line out. The clauses are those of its specification.

import { messageOf } from "../../base/error.js";
import { isRecord } from "../../base/settings.js";
import { faultOf, RPC, RpcError } from "./errors.js";

export const MAX_BATCH = 1000;

/** `heard` is false for a notification, whose result nobody gets. */
export type Method = (params: unknown, heard: boolean) => unknown;

export interface Responder {
  methods: ReadonlyMap<string, Method>;
  /** Told of a notification that failed, since no response may say so (4.1). */
  warn(message: string): void;
}

const ESCAPE = /\\(?:\\|u0000|ud[89a-f])/g;

/**
 * An error may quote a peer's NUL, or half of a surrogate pair. Many JSON libraries would refuse the whole
 * line, and its effects with it, so such an escape is spelt out as text.
 */
function jsonOf(value: unknown): string {
  const json = JSON.stringify(value);
  return json.includes("\\u")
    ? json.replace(ESCAPE, (found) => (found[1] === "u" ? `\\${found}` : found))
    : json;
}

export const failure = (error: unknown, id = "null"): string =>
  `{"jsonrpc":"2.0","id":${id},"error":${jsonOf(faultOf(error))}}`;

const invalid = (path: string, value: unknown, expected: string): RpcError =>
  new RpcError(RPC.request, "invalid-request", "invalid request", { path, value, expected });

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

/** The same JSON with each number as its text, because a double cannot hold a host's 64-bit id. */
const withNumbersAsText = (line: string): unknown =>
  JSON.parse(line.replace(TOKEN, (token, number) => (number ? `"${token}"` : token)));

function respond({ methods, warn }: Responder, request: unknown, idText: () => string): string | undefined {
  if (!isRecord(request)) return failure(invalid("", request, "an object"));
  const { jsonrpc, id, method, params = {} } = request;
  if (id !== undefined && id !== null && typeof id !== "string" && typeof id !== "number")
    return failure(invalid("id", id, "a string, a number or null"));
  const echo = typeof id === "number" && !Number.isSafeInteger(id) ? idText() : JSON.stringify(id ?? null);
  if (jsonrpc !== "2.0") return failure(invalid("jsonrpc", jsonrpc, '"2.0"'), echo);
  if (typeof method !== "string") return failure(invalid("method", method, "a string"), echo);
  if (typeof params !== "object" || params === null)
    return failure(invalid("params", params, "an object"), echo);
  try {
    const run = methods.get(method);
    if (!run) {
      const detail = { path: "method", value: method, expected: `one of ${[...methods.keys()].join(", ")}` };
      throw new RpcError(RPC.method, "unknown-method", "no such method", detail);
    }
    const result = run(params, id !== undefined);
    return id === undefined ? undefined : `{"jsonrpc":"2.0","id":${echo},"result":${jsonOf(result)}}`;
  } catch (error) {
    if (id !== undefined) return failure(error, echo);
    warn(`a notification failed: ${faultOf(error).message}`);
    return undefined;
  }
}

/** Never throws. Undefined where nothing is to be said: for a blank line, or notifications alone. */
export function answer(responder: Responder, given: string): string | undefined {
  // This takes off a BOM and a CR too.
  const line = given.trim();
  if (line === "") return undefined;
  let parsed: unknown;
  try {
    parsed = JSON.parse(line);
  } catch (error) {
    const problem = `broken JSON: ${messageOf(error)}`;
    return failure(new RpcError(RPC.parse, "malformed", problem, { expected: "one whole request a line" }));
  }
  type Spelt = { id: string };
  if (!Array.isArray(parsed)) return respond(responder, parsed, () => (withNumbersAsText(line) as Spelt).id);
  if (parsed.length === 0) return failure(invalid("", undefined, "a batch that is not empty"));
  if (parsed.length > MAX_BATCH) {
    const detail = { value: parsed.length, expected: `${MAX_BATCH} requests at most` };
    return failure(new RpcError(RPC.request, "limit-exceeded", "the batch is too long", detail));
  }
  let spelt: Spelt[] | undefined;
  const responses = parsed.flatMap(
    (request, index) =>
      respond(responder, request, () => {
        spelt ??= withNumbersAsText(line) as Spelt[];
        return (spelt[index] as Spelt).id;
      }) ?? [],
  );
  return responses.length > 0 ? `[${responses.join(",")}]` : undefined;
}
