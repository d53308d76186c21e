// ITU ISUP framing (Q.763), from the circuit identification code on.
import { TariffError } from "../../../base/error.js";

/** The signalling information field's 272 octets, less the routing label. */
export const MAX_ISUP_OCTETS = 268;

/** The code of the application transport parameter. */
export const APP = 0x78;

interface Layout {
  code: number;
  /** Octets in the mandatory fixed part. */
  fixed: number;
  /** Mandatory variable parameters. */
  variable: number;
  optional: "none" | "without-app" | "with-app";
}

const layout = (code: number, fixed: number, variable: number, optional: Layout["optional"]): Layout => ({
  code,
  fixed,
  variable,
  optional,
});

const LAYOUTS = {
  IAM: layout(0x01, 5, 1, "with-app"),
  SAM: layout(0x02, 0, 1, "without-app"),
  INR: layout(0x03, 2, 0, "without-app"),
  INF: layout(0x04, 2, 0, "without-app"),
  COT: layout(0x05, 1, 0, "none"),
  ACM: layout(0x06, 2, 0, "with-app"),
  CON: layout(0x07, 2, 0, "with-app"),
  FOT: layout(0x08, 0, 0, "without-app"),
  ANM: layout(0x09, 0, 0, "with-app"),
  REL: layout(0x0c, 0, 1, "without-app"),
  SUS: layout(0x0d, 1, 0, "without-app"),
  RES: layout(0x0e, 1, 0, "without-app"),
  RLC: layout(0x10, 0, 0, "without-app"),
  CCR: layout(0x11, 0, 0, "none"),
  RSC: layout(0x12, 0, 0, "none"),
  BLO: layout(0x13, 0, 0, "none"),
  UBL: layout(0x14, 0, 0, "none"),
  BLA: layout(0x15, 0, 0, "none"),
  UBA: layout(0x16, 0, 0, "none"),
  GRS: layout(0x17, 0, 1, "none"),
  CGB: layout(0x18, 1, 1, "none"),
  CGU: layout(0x19, 1, 1, "none"),
  CGBA: layout(0x1a, 1, 1, "none"),
  CGUA: layout(0x1b, 1, 1, "none"),
  FAR: layout(0x1f, 1, 0, "without-app"),
  FAA: layout(0x20, 1, 0, "without-app"),
  FRJ: layout(0x21, 1, 1, "without-app"),
  LPA: layout(0x24, 0, 0, "none"),
  GRA: layout(0x29, 0, 1, "none"),
  CQM: layout(0x2a, 0, 1, "none"),
  CQR: layout(0x2b, 0, 2, "none"),
  CPG: layout(0x2c, 1, 0, "with-app"),
  USR: layout(0x2d, 0, 1, "without-app"),
  UCIC: layout(0x2e, 0, 0, "none"),
  CFN: layout(0x2f, 0, 1, "without-app"),
  OLM: layout(0x30, 0, 0, "none"),
  NRM: layout(0x32, 0, 0, "without-app"),
  FAC: layout(0x33, 0, 0, "without-app"),
  UPT: layout(0x34, 0, 0, "without-app"),
  UPA: layout(0x35, 0, 0, "without-app"),
  IDR: layout(0x36, 0, 0, "without-app"),
  IRS: layout(0x37, 0, 0, "without-app"),
  SGM: layout(0x38, 0, 0, "without-app"),
  LOP: layout(0x40, 0, 0, "without-app"),
  APM: layout(0x41, 0, 0, "with-app"),
  PRI: layout(0x42, 0, 0, "with-app"),
};

export type IsupType = keyof typeof LAYOUTS;
const TYPES = new Map(Object.entries(LAYOUTS).map(([type, { code }]) => [code, type as IsupType]));

export interface Parameter {
  code: number;
  value: Uint8Array;
}

export interface IsupMessage {
  cic: number;
  type: IsupType;
  fixed: Uint8Array;
  variable: Uint8Array[];
  optional: Parameter[];
}

const NO_OCTETS = new Uint8Array();

export function isupMessage(cic: number, type: IsupType, parts: Partial<IsupMessage> = {}): IsupMessage {
  const { fixed = NO_OCTETS, variable = [], optional = [] } = parts;
  return { cic, type, fixed, variable, optional };
}

export function takesApp(type: IsupType): boolean {
  return LAYOUTS[type].optional === "with-app";
}

export function codeOf(type: IsupType): number {
  return LAYOUTS[type].code;
}

export function typeOf(octets: Uint8Array): IsupType | undefined {
  return TYPES.get(octets[2] ?? 0);
}

export function optionalOf({ optional }: IsupMessage, code: number): Uint8Array | undefined {
  for (const parameter of optional) if (parameter.code === code) return parameter.value;
  return undefined;
}

/** The top four bits are spare. */
export function cicOf(octets: Uint8Array): number {
  return ((octets[0] ?? 0) | ((octets[1] ?? 0) << 8)) & 0x0fff;
}

function broken(problem: string, offset: number): TariffError {
  return new TariffError("malformed", problem, {
    expected: "one whole ISUP message, from its CIC on",
    offset,
  });
}

const cutShort = (octets: Uint8Array): TariffError => broken("the ISUP message is cut short", octets.length);

/** Exactly one message. Undefined for a type whose layout we do not know; no such type takes an APP. */
export function parseIsup(octets: Uint8Array): IsupMessage | undefined {
  const read = readIsup(octets);
  if (!read) return undefined;
  const { message, end } = read;
  if (end > octets.length) throw cutShort(octets);
  // Padding is harmless. Anything else could be a second message, with a tariff in it.
  for (let at = end; at < octets.length; at++)
    if (octets[at] !== 0) throw broken("octets follow the ISUP message", end);
  return message;
}

function octetAt(octets: Uint8Array, at: number): number {
  if (at < octets.length) return octets[at] as number;
  throw cutShort(octets);
}

/** Where a pointer leads. */
function follow(octets: Uint8Array, pointer: number, pointersEnd: number): number {
  const at = pointer + octetAt(octets, pointer);
  if (at >= pointersEnd) return at;
  throw broken("a pointer points among the pointers", pointer);
}

/** The value whose length octet is at `at`. */
function valueAt(octets: Uint8Array, at: number): Uint8Array {
  const end = at + 1 + octetAt(octets, at);
  if (end > octets.length) throw cutShort(octets);
  return octets.subarray(at + 1, end);
}

/**
 * Throws only on the format errors of Q.764, 2.9.5. `end` is where the message ends, which is past
 * the octets where they lack the last zero.
 */
export function readIsup(
  octets: Uint8Array,
  type = typeOf(octets),
): { message: IsupMessage; end: number } | undefined {
  if (octets.length < 3) throw cutShort(octets);
  if (type === undefined) return undefined;
  const { fixed, variable, optional } = LAYOUTS[type];
  const message: IsupMessage = {
    cic: cicOf(octets),
    type,
    fixed: octets.subarray(3, 3 + fixed),
    variable: [],
    optional: [],
  };
  const pointersEnd = 3 + fixed + variable + (optional === "none" ? 0 : 1);
  let end = pointersEnd;
  // libss7 sends its INR without the pointer to the optional part.
  if (end - (optional !== "none" && variable === 0 ? 1 : 0) > octets.length) throw cutShort(octets);
  for (let index = 0; index < variable; index++) {
    const at = follow(octets, 3 + fixed + index, pointersEnd);
    const value = valueAt(octets, at);
    message.variable.push(value);
    end = Math.max(end, at + 1 + value.length);
  }
  if (optional !== "none" && octets[pointersEnd - 1]) {
    let at = follow(octets, pointersEnd - 1, pointersEnd);
    // The pointer itself must lead into the message.
    if (at >= octets.length) throw cutShort(octets);
    while (octets[at]) {
      const value = valueAt(octets, at + 1);
      message.optional.push({ code: octets[at] as number, value });
      at += 2 + value.length;
    }
    end = Math.max(end, at + 1);
  }
  return { message, end };
}

/**
 * The `end` that `readIsup` gives a message whose CIC is at `start`, without taking it apart or
 * throwing: -1 for a format error, and NaN for a type whose layout we do not know.
 */
export function isupEnd(octets: Uint8Array, start: number): number {
  if (start + 3 > octets.length) return -1;
  const type = TYPES.get(octets[start + 2] as number);
  if (type === undefined) return Number.NaN;
  const { fixed, variable, optional } = LAYOUTS[type];
  const first = start + 3 + fixed;
  const pointersEnd = first + variable + (optional === "none" ? 0 : 1);
  if (pointersEnd - (optional !== "none" && variable === 0 ? 1 : 0) > octets.length) return -1;
  let end = pointersEnd;
  for (let pointer = first; pointer < pointersEnd; pointer++) {
    const isOptional = pointer === first + variable;
    if (isOptional && !octets[pointer]) break;
    let at = pointer + (octets[pointer] as number);
    if (at < pointersEnd || at >= octets.length) return -1;
    if (isOptional) while (octets[at]) at += 2 + (octets[at + 1] ?? 0);
    else at += 1 + (octets[at] as number);
    if (at > octets.length) return -1;
    end = Math.max(end, isOptional ? at + 1 : at);
  }
  return end;
}

/** A code, a length and three octets of header. */
const LEAST_APP = 5;

/** Whether an APP could lie in the octets past a message's `end`. */
export function trailerMayHideApp(octets: Uint8Array, end: number): boolean {
  for (let at = end; at <= octets.length - LEAST_APP; at++) if (octets[at] === APP) return true;
  return false;
}

/** Writes a value behind its length, and returns where it ends. */
function put(octets: Uint8Array, at: number, value: Uint8Array): number {
  octets[at] = value.length;
  octets.set(value, at + 1);
  return at + 1 + value.length;
}

export function writeIsup({ cic, type, fixed, variable, optional }: IsupMessage): Uint8Array {
  const layout = LAYOUTS[type];
  const pointers = variable.length + (layout.optional === "none" ? 0 : 1);
  let length = 3 + fixed.length + pointers + (optional.length > 0 ? 1 : 0);
  for (const value of variable) length += 1 + value.length;
  for (const { value } of optional) length += 2 + value.length;
  const octets = new Uint8Array(length);
  octets[0] = cic & 0xff;
  octets[1] = cic >> 8;
  octets[2] = layout.code;
  octets.set(fixed, 3);
  let pointer = 3 + fixed.length;
  let at = pointer + pointers;
  for (const value of variable) {
    octets[pointer] = at - pointer;
    pointer++;
    at = put(octets, at, value);
  }
  if (pointers > variable.length && optional.length > 0) octets[pointer] = at - pointer;
  for (const { code, value } of optional) {
    octets[at++] = code;
    at = put(octets, at, value);
  }
  return octets;
}
