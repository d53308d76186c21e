// The messages of a basic call (Q.763).
import { CAUSE, writeCause } from "./causes.js";
import { type IsupMessage, type IsupType, isupMessage, optionalOf, writeIsup } from "./message.js";
import {
  type CallingNumber,
  isRestricted,
  numberFrom,
  type PartyNumber,
  type PresentedNumber,
  readAdditional,
  readCalling,
  WITHHELD,
  writeAdditional,
  writeCalling,
} from "./numbers.js";
import {
  type AddressingMethod,
  dialledOf,
  type Portability,
  readCalled,
  writeCalled,
} from "./portability.js";
import { type Redirection, readRedirection, writeRedirection } from "./redirection.js";

export interface Parties {
  called: PartyNumber;
  calling: CallingNumber | undefined;
  /** The caller is restricted, and has no digits. */
  withheld?: true | undefined;
  /** The number that the caller presents in place of the line's: a generic number (3.26). */
  additional?: PresentedNumber | undefined;
  /** The calling party's category (3.11). Default: an ordinary subscriber. */
  category?: number;
  portability?: Portability;
  redirection?: Redirection;
}

export interface IamOptions {
  /** Ends the number with that signal. */
  st?: boolean;
  /** Asks for 64 kbit/s unrestricted in place of 3.1 kHz audio. */
  data?: boolean;
  /** The transmission medium requirement itself, in place of what `data` gives. */
  medium?: number | undefined;
  /** Where a routing number goes. */
  addressing?: AddressingMethod;
}

export const CATEGORY = { ordinary: 0x0a, test: 0x0d } as const;
const PARAMETER = {
  forwardOptions: 0x08,
  category: 0x09,
  callingNumber: 0x0a,
  userService: 0x1d,
  mcidResponse: 0x3c,
  genericNumber: 0xc0,
};
const MEDIUM = { speech: 0, unrestricted: 2, audio: 3 };
const ECHO_DEVICE = 0x10;
/** Interworking met, and ISUP not required all the way (TS 29.163, 7.2.3.1.2.3). */
const FORWARD_INDICATORS = [0x48, 0x00];

export function iam(...given: Parameters<typeof iamMessage>): Uint8Array {
  return writeIsup(iamMessage(...given));
}

export function iamMessage(
  cic: number,
  { called, calling, withheld, additional, category = CATEGORY.ordinary, portability, redirection }: Parties,
  { st = false, data = false, medium = mediumFor(data), addressing = "routingNumber" }: IamOptions = {},
): IsupMessage {
  const { number, optional } = writeCalled(called, portability, { method: addressing, st });
  const caller = calling ? writeCalling(calling) : withheld && WITHHELD;
  return isupMessage(cic, "IAM", {
    fixed: Uint8Array.of(data ? 0 : ECHO_DEVICE, ...FORWARD_INDICATORS, category, medium),
    variable: [number],
    optional: [
      ...(caller ? [{ code: PARAMETER.callingNumber, value: caller }] : []),
      ...(additional ? [{ code: PARAMETER.genericNumber, value: writeAdditional(additional) }] : []),
      ...(redirection ? writeRedirection(redirection) : []),
      ...optional,
    ],
  });
}

export function categoryOf({ fixed }: IsupMessage): number | undefined {
  return fixed[3];
}

/** `signals` is the whole number, where SAMs have added to the IAM's. For `routingDigits` see readCalled. */
export function partiesOf(message: IsupMessage, signals?: string, routingDigits = 0): Parties | undefined {
  const dialled = dialledOf(message);
  const called = numberFrom(dialled.nature, signals ?? dialled.signals);
  const caller = optionalOf(message, PARAMETER.callingNumber);
  const calling = readCalling(caller);
  if (!called) return undefined;
  const ported = readCalled(message, called, routingDigits);
  let additional: Parties["additional"];
  for (const { code, value } of message.optional)
    if (code === PARAMETER.genericNumber) additional ??= readAdditional(value);
  return {
    called: ported.called,
    portability: ported.portability,
    calling,
    withheld: (!calling && isRestricted(caller)) || undefined,
    additional,
    category: categoryOf(message),
    redirection: readRedirection(message),
  };
}

/** Of an IAM: which circuit is checked before the call may go on (3.35). */
export function continuityOf({ fixed }: IsupMessage): "this" | "previous" | undefined {
  return ([undefined, "this", "previous"] as const)[((fixed[0] ?? 0) >> 2) & 3];
}

/** Of an IAM: an SGM is to follow (3.38). */
export function isSegmented(message: IsupMessage): boolean {
  return ((optionalOf(message, PARAMETER.forwardOptions)?.[0] ?? 0) & 0x04) !== 0;
}

/** Of an IAM: its transmission medium requirement (3.54). */
export const mediumOf = (message: IsupMessage): number | undefined => message.fixed[4];
/** That of our own IAM. */
export const mediumFor = (data: boolean): number => (data ? MEDIUM.unrestricted : MEDIUM.audio);

/** Of an IAM: both its medium and its user service are speech or 3.1 kHz audio (3.54 and 3.57). */
export function isSpeech(message: IsupMessage): boolean {
  const medium = mediumOf(message);
  const capability = (optionalOf(message, PARAMETER.userService)?.[0] ?? 0) & 0x1f;
  return (medium === MEDIUM.speech || medium === MEDIUM.audio) && (capability === 0 || capability === 0x10);
}

export function plain(cic: number, type: IsupType): Uint8Array {
  return writeIsup(isupMessage(cic, type));
}

/** 3.28 and 3.29: what was asked for, or that it is not available. */
function information({ cic, fixed: [asked = 0] }: IsupMessage, parties: Parties | undefined): IsupMessage {
  const answer = isupMessage(cic, "INF");
  let given = 0;
  if (asked & 0x08 && parties) {
    given |= 0x20;
    answer.optional.push({
      code: PARAMETER.category,
      value: Uint8Array.of(parties.category ?? CATEGORY.ordinary),
    });
  }
  if (asked & 0x01) {
    given |= parties?.calling ? 0x03 : 0x01;
    if (parties?.calling)
      answer.optional.push({ code: PARAMETER.callingNumber, value: writeCalling(parties.calling) });
  }
  return { ...answer, fixed: Uint8Array.of(given, 0) };
}

/** The answer to a question within a call, if the message is one. `parties` are those of our own IAM. */
export function answerTo(message: IsupMessage, parties: Parties | undefined): Uint8Array | undefined {
  const { cic, type, fixed } = message;
  if (type === "INR") return writeIsup(information(message, parties));
  // We have neither malicious call identification nor user-to-user signalling, and say so.
  if (type === "IDR")
    return writeIsup(
      isupMessage(cic, "IRS", { optional: [{ code: PARAMETER.mcidResponse, value: Uint8Array.of(0) }] }),
    );
  if (type === "FAR")
    return writeIsup(
      isupMessage(cic, "FRJ", { fixed, variable: [writeCause(CAUSE.facilityNotImplemented)] }),
    );
  return undefined;
}
