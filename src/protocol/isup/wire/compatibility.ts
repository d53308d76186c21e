// What an end node does with a message or a parameter that it does not know (Q.764, 2.9.5.3, as recalled).
import { attempt, TariffError } from "../../../base/error.js";
import { CAUSE, writeCause } from "./causes.js";
import {
  codeOf,
  type IsupMessage,
  type IsupType,
  isupMessage,
  optionalOf,
  readIsup,
  writeIsup,
} from "./message.js";

export const MESSAGE_COMPATIBILITY = 0x38;
export const PARAMETER_COMPATIBILITY = 0x39;

/** The codes of Q.763's table 5, as ranges. A parameter of the standard is known, even if we do not map it. */
const KNOWN = new Set(
  "01-13 15-16 18 1a 1d-1e 20-40 43-45 4b-4e 5b 65-66 6e-75 77-7d 7f 81-82 84-8f 96 a6 a8 c0-c1"
    .split(" ")
    .map((range) => range.split("-").map((code) => Number.parseInt(code, 16)))
    .flatMap(([first = 0, last = first]) =>
      Array.from({ length: last - first + 1 }, (_, index) => first + index),
    ),
);

/** Messages of services that we lack. They are discarded, unless they bring other instructions. */
export const UNUSED_TYPES = [
  "FOT",
  "FAA",
  "FRJ",
  "USR",
  "NRM",
  "FAC",
  "IRS",
  "LOP",
] as const satisfies IsupType[];
/** Never the cause of a release or a CFN, which could then go to and fro for ever. */
const EXEMPT: readonly IsupType[] = ["REL", "RLC", "CFN"];

/** The gravest first. */
const ACTIONS = ["release", "discardMessage", "discardParameter"] as const;
const [RELEASE, NOTIFY, DISCARD_MESSAGE, DISCARD] = [0x02, 0x04, 0x08, 0x10];

export interface Verdict {
  action: (typeof ACTIONS)[number];
  /** Whether a CFN is due. A REL needs none. */
  notify: boolean;
  cause: number;
  /** The codes that we did not know. */
  diagnostics: number[];
}

/** Each entry is a parameter's code, then instruction octets up to one with 80 set. This is the first. */
export function instructionFor(entries: Uint8Array | undefined, code: number): number | undefined {
  for (let at = 0; entries && at < entries.length; at++) {
    if (entries[at++] === code) return entries[at];
    while ((entries[at] ?? 0x80) < 0x80) at++;
  }
  return undefined;
}

function onMessage(code: number, instruction = NOTIFY | DISCARD_MESSAGE): Verdict {
  // Nothing can be passed on, so the last resort applies.
  const releases = instruction & RELEASE || !(instruction & (DISCARD_MESSAGE | DISCARD));
  const notify = !releases && (instruction & NOTIFY) !== 0;
  return {
    action: releases ? "release" : "discardMessage",
    notify,
    cause: CAUSE.unknownMessage,
    diagnostics: [code],
  };
}

function onParameter(instruction: number): Verdict["action"] {
  if (instruction & RELEASE) return "release";
  if (instruction & DISCARD_MESSAGE) return "discardMessage";
  return instruction & DISCARD ? "discardParameter" : (ACTIONS[(instruction >> 5) & 3] ?? "release");
}

/** A message that is newer than we are has only an optional part, as FAC has. */
export function judgeUnknown(octets: Uint8Array): Verdict {
  const read = attempt(() => readIsup(octets, "FAC"));
  const instructions =
    read && !(read instanceof TariffError) ? optionalOf(read.message, MESSAGE_COMPATIBILITY) : [];
  return onMessage(octets[2] as number, instructions?.[0]);
}

/** Undefined where all of the message is known. */
export function judgeKnown(message: IsupMessage): Verdict | undefined {
  const { type, optional } = message;
  if ((UNUSED_TYPES as readonly IsupType[]).includes(type))
    return onMessage(codeOf(type), optionalOf(message, MESSAGE_COMPATIBILITY)?.[0] ?? DISCARD_MESSAGE);
  if (optional.every(({ code }) => KNOWN.has(code)) || EXEMPT.includes(type)) return undefined;
  const entries = optionalOf(message, PARAMETER_COMPATIBILITY);
  const unknown = [...new Set(optional.map(({ code }) => code))]
    .filter((code) => !KNOWN.has(code))
    .map((code) => ({ code, instruction: instructionFor(entries, code) ?? NOTIFY | DISCARD }));
  const action = ACTIONS.find((one) => unknown.some(({ instruction }) => onParameter(instruction) === one));
  const deciding = unknown.filter(({ instruction }) => onParameter(instruction) === action);
  const notified = action === "release" ? [] : deciding.filter(({ instruction }) => instruction & NOTIFY);
  const codes = (notified.length > 0 ? notified : deciding).map(({ code }) => code);
  return {
    action: action as Verdict["action"],
    notify: notified.length > 0,
    cause: action === "discardMessage" ? CAUSE.messageDiscarded : CAUSE.unknownParameter,
    diagnostics: codes,
  };
}

/** Whether a message brings instructions of its own, for itself or for a parameter. */
export function isInstructed(octets: Uint8Array): boolean {
  const read = attempt(() => readIsup(octets) ?? readIsup(octets, "FAC"));
  const optional = read && !(read instanceof TariffError) ? read.message.optional : [];
  return optional.some(({ code }) => code === MESSAGE_COMPATIBILITY || code === PARAMETER_COMPATIBILITY);
}

export function confusion(cic: number, { cause, diagnostics }: Verdict): Uint8Array {
  return writeIsup(isupMessage(cic, "CFN", { variable: [writeCause(cause, diagnostics)] }));
}
