// What an MTP3 user's message is: ITU ISUP or BICC to read, another variant to name, or no call signalling.

import { cicOf, isupEnd, trailerMayHideApp } from "../../../protocol/isup/wire/message.js";
import { type Routed, SERVICE } from "../../../protocol/ss7.js";
import { showsChargingApp } from "../../../tariff/carrier/isup/app.js";
import { BoundedMap } from "./bounded.js";
import type { Census } from "./census.js";
import type { Listener, Place } from "./listener.js";

const IAM = 0x01;
const RLC = 0x10;
/** IAM, ACM, CON, ANM, REL, RLC, CPG and APM: the types by which a variant is told. */
const TELLING = [IAM, 0x06, 0x07, 0x09, 0x0c, RLC, 0x2c, 0x41];
/** CRA, CRM, CVR, CVT and EXM, which only T1.113 has. */
const ANSI_TYPES = [0xe9, 0xea, 0xeb, 0xec, 0xed];
/** JT-Q763's charge message. */
const JAPANESE_CHG = 0xfe;
/** What a probe leaves after a message: check bits, or padding. */
const MAX_TRAILER = 4;
const MAX_ITU_POINT_CODE = 0x3fff;
const VARIANT = {
  ansi: "ANSI ISUP",
  wide: "ISUP under an ANSI or Chinese routing label",
  japanese: "Japanese ISUP",
};
/** By service indicator (Q.704, 14.2.1). */
const NO_CALLS = new Map([
  [0, "SS7 management"],
  [1, "SS7 management"],
  [2, "SS7 management"],
  [SERVICE.sccp, "SCCP"],
  [8, "MTP testing"],
  [12, "ALCAP"],
  [14, "H.248"],
]);
const OTHER_CALLS = new Map([
  [SERVICE.tup, "TUP"],
  [9, "broadband ISUP"],
  [10, "satellite ISUP"],
]);

/**
 * T1.113's IAM has one fixed octet less and one pointer more, to the user service information. Read
 * as ITU's it is well formed, with a gap of just that parameter before the called number.
 */
function isAnsiIam(octets: Buffer, at: number): boolean {
  const length = octets[at + 10] ?? 0;
  const pointers = octets[at + 7] === 3 && octets[at + 8] === 3 + length && octets[at + 9] !== 1;
  return octets[at + 2] === IAM && pointers && length >= 2 && at + 12 + length < octets.length;
}

function isWholeAt(msu: Buffer, at: number): boolean {
  return TELLING.includes(msu[at + 2] ?? 0) && isupEnd(msu, at) === msu.length;
}

/** Nothing in a message says how long its label is. ANSI's and China's have 7 octets, and Japan's 5. */
function variantByLabel(msu: Buffer): string | undefined {
  // T1.113's RLC is its type alone.
  if (isAnsiIam(msu, 8) || (msu.length === 11 && msu[10] === RLC)) return VARIANT.ansi;
  if (isWholeAt(msu, 8)) return VARIANT.wide;
  return isWholeAt(msu, 6) ? VARIANT.japanese : undefined;
}

const relationOf = (opc: number, dpc: number): number => Math.min(opc, dpc) * 2 ** 24 + Math.max(opc, dpc);

export class UserParts {
  private readonly listener: Listener;
  private readonly census: Census;
  /** What two points have been seen to speak, since a short message fits several variants. */
  private readonly variants = new BoundedMap<number, string>(4096);
  private readonly itu = new BoundedMap<number, true>(4096);

  constructor(listener: Listener, census: Census) {
    this.listener = listener;
    this.census = census;
  }

  read(routed: Routed, path: string, place: Place): void {
    const { service, payload } = routed;
    if (service === SERVICE.isup) this.isup(routed, path, place);
    else if (service === SERVICE.bicc) {
      // Q.1902.3: the call instance code has four octets.
      if (payload.length < 5) this.census.message("BICC", place, "it is cut short");
      else this.hand("BICC", routed, isupEnd(payload, 2) - 2, path, place);
    } else {
      const calls = OTHER_CALLS.get(service);
      if (calls) this.census.unreadable(calls, place);
      else this.census.passOver(NO_CALLS.get(service) ?? `MTP3 service ${service}`, place);
    }
  }

  private isup(routed: Routed, path: string, place: Place): void {
    const end = isupEnd(routed.payload, 0);
    const variant = this.variantOf(routed, end);
    if (variant) this.census.unreadable(variant, place);
    else this.hand("ISUP", routed, end, path, place);
  }

  private variantOf({ opc, dpc, payload, msu }: Routed, end: number): string | undefined {
    const relation = relationOf(opc, dpc);
    const type = payload[2] ?? 0;
    const fits =
      end > 0 && end <= payload.length && payload.length - end <= MAX_TRAILER && TELLING.includes(type);
    let variant: string | undefined;
    if (isAnsiIam(payload, 0)) variant = VARIANT.ansi;
    else if (fits && type === IAM) this.variants.delete(relation);
    else if (this.itu.has(relation)) return undefined;
    else if (msu) variant = fits ? undefined : variantByLabel(msu);
    else if (Math.max(opc, dpc) > MAX_ITU_POINT_CODE) {
      if (ANSI_TYPES.includes(type)) return VARIANT.ansi;
      if (type === JAPANESE_CHG) return VARIANT.japanese;
    }
    if (variant) {
      this.itu.delete(relation);
      if (!this.variants.has(relation)) this.variants.set(relation, variant);
    }
    variant = this.variants.get(relation);
    if (!variant && msu && fits && type === IAM) this.itu.set(relation, true);
    return variant;
  }

  private hand(name: "ISUP" | "BICC", routed: Routed, end: number, path: string, place: Place): void {
    const { census } = this;
    let payload = name === "BICC" ? routed.payload.subarray(2) : routed.payload;
    if (Number.isNaN(end)) {
      // Such as a pass-along message, which holds another.
      if (showsChargingApp(payload)) census.unreadable(`a tariff in ${name} of an unknown type`, place);
      else census.passOver(`${name} of a national or unknown type`, place);
      return;
    }
    if (end > 0 && end < payload.length) {
      if (trailerMayHideApp(payload, end)) census.unreadable(`octets after an ${name} message`, place);
      payload = payload.subarray(0, end);
    }
    const cic = name === "BICC" ? routed.payload.readUInt32LE(0) : cicOf(payload);
    const message = { name, from: routed.opc, to: routed.dpc, cic, payload };
    const problem = this.listener.isup(message, path, place);
    census.message(name, place, problem ?? (end < 0 ? "its pointers or lengths are wrong" : undefined));
  }
}
