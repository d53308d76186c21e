// What the readers of a paste hand to each other.
import { showsTariff, type TariffBody } from "../../tariff/carrier/sip/tariff-body.js";

/** What octets may begin with. Of two readings that fit, the earlier is taken. */
export const LAYERS = [
  "ber",
  "m3ua",
  "m2ua",
  "m2pa",
  "frame",
  "isup",
  "mtp3",
  "mtp2",
  "isup-no-cic",
  "app",
] as const;
export type Layer = (typeof LAYERS)[number];
export const FROM = [...LAYERS, "sip", "sip-i"] as const;
export type From = (typeof FROM)[number];

/** One ISUP message, or as much as the paste shows of it. */
export interface Signal {
  type?: string | undefined;
  cic?: number | undefined;
  /** The point codes of its sender and its receiver. */
  route?: [number, number] | undefined;
  /** The values of its APPs of the charging context. */
  apps: Uint8Array[];
  /** Charging ASE octets that were shown without their APP. */
  ber?: Uint8Array;
  /** What it shares with its retransmissions, where the link numbers its messages. */
  key?: string;
  line: number;
}

/** All that a paste holds. */
export interface Content {
  signals: Signal[];
  sip: Buffer[];
  bodies: TariffBody[];
}

export const contentOf = (parts: Partial<Content>): Content => ({
  signals: [],
  sip: [],
  bodies: [],
  ...parts,
});

/** One tariff message, not yet decoded: it has a `ber` or an `xml`. */
export interface Found {
  ber?: Uint8Array;
  xml?: TariffBody;
  /** Of the message that it was in. */
  cic?: number | undefined;
  /** The name of its call, where the paste shows one. */
  call?: string | undefined;
  /** Why it charges nothing. */
  futile?: string | undefined;
}

/** The start of a Charging ASE message, or of the APP around one, in hex. */
const CHARGING = /a[0-4](?:..|81..|82....)8002(?:0[0-7])|78..838[0-3]|838[0-3]c0a[0-4]/g;

export function showsBer(digits: string): boolean {
  return digits.toLowerCase().search(CHARGING) >= 0;
}

export function hasBer(octets: Buffer): boolean {
  return [...octets.toString("hex").matchAll(CHARGING)].some(({ index }) => index % 2 === 0);
}

/** For octets that cannot be taken apart: whether a tariff may be lost in them. */
export function mayHoldTariff(octets: Buffer): boolean {
  return showsTariff(octets) || hasBer(octets);
}
