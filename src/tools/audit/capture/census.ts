// What a capture held: what was read, what was passed over, and what could not be read.
import type { Finding } from "../types.js";
import type { Place } from "./listener.js";

/** Signalling's own upkeep: passed over, and understood all the same. */
export const UPKEEP = {
  tcp: "TCP control",
  sctp: "SCTP control",
  sigtran: "SIGTRAN management",
  linkStatus: "M2PA status",
  fisu: "MTP2 FISU",
  lssu: "MTP2 LSSU",
  keepAlive: "keep-alive",
  repeat: "retransmission",
  webSocket: "WebSocket control",
} as const;
/** A call's media holds no tariff, so nothing is missed in it. */
const UNDERSTOOD = new Set<string>([...Object.values(UPKEEP), "RTP", "RTCP"]);
const FIRST_FRAMES = 10;
/** Names may hold a number from the capture, such as a link type. */
const MAX_KINDS = 100;

interface Tally {
  packets: number;
  lastFrame: number;
  frames: number[];
  time: number;
  reason: string | undefined;
}

export class Census {
  notUnderstood = 0;
  private lastNotUnderstood = 0;
  private readonly messages = { ISUP: 0, BICC: 0, SIP: 0 };
  private readonly passed = new Map<string, Tally>();
  private readonly unread = new Map<string, Tally>();

  get read(): Record<string, number> {
    return Object.fromEntries(Object.entries(this.messages).filter(([, count]) => count > 0));
  }

  /** The most frequent first. */
  get passedOver(): Record<string, number> {
    const counts = Array.from(this.passed, ([name, { packets }]) => [name, packets] as const);
    return Object.fromEntries(counts.sort((a, b) => b[1] - a[1]));
  }

  /** `problem` is the listener's answer. */
  message(protocol: "ISUP" | "BICC" | "SIP", place: Place, problem: string | undefined): void {
    if (problem === undefined) this.messages[protocol]++;
    else this.unreadable(`broken ${protocol}`, place, problem);
  }

  passOver(name: string, place: Place): void {
    tally(this.passed, name, place, undefined);
    if (!UNDERSTOOD.has(name)) this.miss(place);
  }

  unreadable(name: string, place: Place, reason?: string): void {
    tally(this.unread, name, place, reason);
    this.miss(place);
  }

  findings(callsSeen: number): Finding[] {
    if (callsSeen === 0 && this.unread.size === 0) {
      const held = Object.keys({ ...this.read, ...this.passedOver }).slice(0, 8);
      const what = held.length > 0 ? `It has: ${held.join(", ")}` : "It has no whole packet";
      const message = `the capture has no ISUP, BICC or SIP of any call, so nothing was checked. ${what}`;
      return [{ code: "no-signalling", call: 0, frames: [], clause: "", message }];
    }
    return Array.from(this.unread, ([name, { packets, frames, time, reason }]) => ({
      code: "unreadable-signalling",
      call: 0,
      frames,
      clause: "",
      message: `${packets} packet(s) could not be read, and any tariff in them is unchecked: ${name}${reason ? ` (${reason})` : ""}`,
      time: new Date(time).toISOString(),
    }));
  }

  private miss({ frame }: Place): void {
    if (frame !== this.lastNotUnderstood) this.notUnderstood++;
    this.lastNotUnderstood = frame;
  }
}

function tally(table: Map<string, Tally>, name: string, place: Place, reason: string | undefined): void {
  const kind = table.size < MAX_KINDS || table.has(name) ? name : "other kinds";
  let entry = table.get(kind);
  if (!entry) {
    entry = { packets: 0, lastFrame: 0, frames: [], time: place.time, reason };
    table.set(kind, entry);
  }
  if (entry.lastFrame === place.frame) return;
  entry.lastFrame = place.frame;
  if (entry.packets++ < FIRST_FRAMES) entry.frames.push(place.frame);
}
