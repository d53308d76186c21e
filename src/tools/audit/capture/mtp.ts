// From an SS7 link or an adaptation layer to the MTP3 messages on it, each once.
import { TariffError } from "../../../base/error.js";
import {
  CLASS,
  fitsMtp2,
  readM2pa,
  readM2ua,
  readM3ua,
  readMtp2,
  readMtp3,
  type SignalUnit,
} from "../../../protocol/ss7.js";
import { BoundedMap, hashOf } from "./bounded.js";
import { type Census, UPKEEP } from "./census.js";
import type { Place } from "./listener.js";
import type { UserParts } from "./user-part.js";

export type MtpLayer = "mtp2" | "mtp2-extended" | "mtp3" | "m3ua" | "m2ua" | "m2pa";

/** Longer than T7, after which a link that still retransmits has failed (Q.703, 12.3). */
const RETRANSMISSION_MS = 3000;
const MAX_TRUST = 16;
const SLOT_BITS = 14;
const LAYERS = new Map<number, MtpLayer>([
  [CLASS.m3ua, "m3ua"],
  [CLASS.m2ua, "m2ua"],
  [CLASS.m2pa, "m2pa"],
]);
/** The other message classes, from IANA's registry. */
const CLASSES = new Map<number, string>([
  ...[0, 2, 3, 4, 9, 10].map((code) => [code, UPKEEP.sigtran] as const),
  [5, "IUA"],
  [7, "SUA"],
  [8, "SUA"],
  [14, "V5UA"],
]);

/** Whether the octets at `at` begin like a message of an adaptation layer. */
export function isSigtran(data: Buffer, at = 0): boolean {
  if (at + 8 > data.length || data[at] !== 1 || data.readUInt16BE(at + 4) !== 0) return false;
  const code = data[at + 2] as number;
  return (LAYERS.has(code) || CLASSES.has(code)) && data[at + 1] === 0 && (data[at + 3] as number) <= 20;
}

export class MtpReader {
  /** Units that the line damaged. Their receiver asks for them again. */
  damaged = 0;
  private readonly users: UserParts;
  private readonly census: Census;
  /** The last message under each routing label and sequence number, and its time. */
  private readonly hashes = new Float64Array(2 ** SLOT_BITS);
  private readonly times = new Float64Array(2 ** SLOT_BITS);
  /** The form of the last unit that fitted only one. */
  private extended = false;
  /** Above 0 for a link whose units end in an FCS, as against none or a probe's own two octets. */
  private readonly trust = new BoundedMap<string, number>(4096);

  constructor(users: UserParts, census: Census) {
    this.users = users;
    this.census = census;
  }

  /** By its class, since a payload identifier is often zero or another layer's. */
  sigtran(message: Buffer, path: string, place: Place): void {
    const layer = LAYERS.get(message[2] as number);
    if (layer) this.read(layer, message, path, place);
    else this.census.passOver(CLASSES.get(message[2] as number) ?? "SIGTRAN", place);
  }

  read(layer: MtpLayer, octets: Buffer, path: string, place: Place): void {
    try {
      if (layer === "mtp3") this.users.read(readMtp3(octets), path, place);
      else if (layer === "m2pa") this.unit(readM2pa(octets), UPKEEP.linkStatus, path, place);
      else if (layer === "m3ua" || layer === "m2ua") {
        const routed = layer === "m3ua" ? readM3ua(octets) : readM2ua(octets);
        if (routed) this.users.read(routed, path, place);
        else this.census.passOver(UPKEEP.sigtran, place);
      } else this.mtp2(octets, layer === "mtp2-extended", path, place);
    } catch (error) {
      if (!(error instanceof TariffError) || error.code !== "malformed") throw error;
      this.census.unreadable(`broken ${layer.slice(0, 4).toUpperCase()}`, place, error.message);
    }
  }

  private mtp2(octets: Buffer, declaredExtended: boolean, path: string, place: Place): void {
    const extended = fitsMtp2(octets, true);
    if (extended !== fitsMtp2(octets)) this.extended = extended;
    const unit = readMtp2(octets, declaredExtended || (extended && this.extended));
    const trust = this.trust.get(path) ?? 0;
    const next = unit.fcs === "right" ? Math.min(trust + 1, MAX_TRUST) : Math.max(trust - 1, -MAX_TRUST);
    if (next !== trust) this.trust.set(path, unit.fcs === "none" ? -MAX_TRUST : next);
    if (trust > 0 && (unit.fcs === "wrong" || unit.fcs === "unknown")) {
      if (unit.msu) this.damaged++;
      this.census.passOver("MTP2 with a wrong FCS", place);
      return;
    }
    this.unit(unit, unit.kind === "FISU" ? UPKEEP.fisu : UPKEEP.lssu, path, place);
  }

  private unit({ sequence, msu }: SignalUnit, otherwise: string, path: string, place: Place): void {
    const routed = msu && readMtp3(msu);
    if (!msu || !routed) this.census.passOver(otherwise, place);
    else if (this.isRepeat(sequence, msu, place.time)) this.census.passOver(UPKEEP.repeat, place);
    else this.users.read(routed, path, place);
  }

  /** A label keeps to one link, so it stands for the link where the capture does not name that. */
  private isRepeat(sequence: number, msu: Buffer, time: number): boolean {
    const slot =
      ((Math.imul(msu.readUInt32LE(1), 0x9e37_79b1) >>> (32 - SLOT_BITS)) + sequence) % 2 ** SLOT_BITS;
    const hash = hashOf(msu) + sequence;
    const repeated =
      this.hashes[slot] === hash && Math.abs(time - (this.times[slot] as number)) <= RETRANSMISSION_MS;
    this.hashes[slot] = hash;
    this.times[slot] = time;
    return repeated;
  }
}
