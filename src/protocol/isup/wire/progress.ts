// The messages that tell of a call's progress (Q.763): ACM, CON and CPG.
import { type IsupMessage, isupMessage, optionalOf, writeIsup } from "./message.js";

const PARAMETER = { cause: 0x12, backwardOptions: 0x29, uidAction: 0x74 };
const EVENT = { alerting: 1, progress: 2, inBand: 3 };

const inBandIndicator = (inBand: boolean): IsupMessage["optional"] =>
  inBand ? [{ code: PARAMETER.backwardOptions, value: Uint8Array.of(1) }] : [];

/** An ACM or CON: charge, an ordinary subscriber, interworking met. */
export function complete(cic: number, type: "ACM" | "CON", ringing: boolean, inBand = false): Uint8Array {
  const fixed = Uint8Array.of(0x12 | (ringing ? 0x04 : 0), 0x01);
  return writeIsup(isupMessage(cic, type, { fixed, optional: inBandIndicator(inBand) }));
}

export function progress(cic: number, ringing: boolean, inBand = false): Uint8Array {
  const fixed = Uint8Array.of(ringing ? EVENT.alerting : inBand ? EVENT.inBand : EVENT.progress);
  return writeIsup(isupMessage(cic, "CPG", { fixed, optional: inBandIndicator(inBand) }));
}

export function isRinging({ type, fixed }: IsupMessage): boolean {
  const first = fixed[0] ?? 0;
  return type === "ACM" ? (first & 0x0c) === 0x04 : (first & 0x7f) === EVENT.alerting;
}

/** Of an ACM or a CPG: which ways the circuit carries sound before answer (TS 29.163, 7.2.3.1.4A). */
export function inBandOf(message: IsupMessage): "both" | "backward" | undefined {
  const { type, fixed } = message;
  const isSet = (code: number): boolean => ((optionalOf(message, code)?.[0] ?? 0) & 1) === 1;
  if (isSet(PARAMETER.uidAction)) return "both";
  // A cause comes with its announcement.
  const announces = type === "CPG" && ((fixed[0] ?? 0) & 0x7f) === EVENT.inBand;
  const hasCause = optionalOf(message, PARAMETER.cause) !== undefined;
  return isSet(PARAMETER.backwardOptions) || announces || hasCause ? "backward" : undefined;
}

/** Of an ACM: the call goes on beyond the end of ISUP, where whatever is said is said in band. */
export function leavesIsup({ type, fixed }: IsupMessage): boolean {
  return type === "ACM" && ((fixed[1] ?? 0) & 0x04) === 0;
}
