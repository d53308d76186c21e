// Sorts the messages of a capture into legs, and says when each is over.

import { attempt, TariffError } from "../../base/error.js";
import { parseIsup } from "../../protocol/isup/wire/message.js";
import { header } from "../../protocol/sip/wire/headers.js";
import { cseqOf, parseSip, tagOf } from "../../protocol/sip/wire/message.js";
import { showsChargingApp } from "../../tariff/carrier/isup/app.js";
import { BoundedMap, hashOf, Recent } from "./capture/bounded.js";
import type { CircuitMessage, Hop, Listener, Place } from "./capture/listener.js";
import { IsupTrack } from "./isup-track.js";
import { type End, Leg } from "./leg.js";
import type { TrackSettings } from "./selection.js";
import { SipCall } from "./sip-call.js";

/** Calls in progress at once, on each protocol. Beyond it the oldest is judged as far as it went. */
const MAX_LIVE = 5000;
/** Released SIP calls that still take their last responses and retransmissions. */
const MAX_CLOSING = 250;
const CALL_METHODS = ["INVITE", "ACK", "PRACK", "INFO", "UPDATE", "CANCEL", "BYE"];
const CALL_TYPES = ["IAM", "ACM", "CON", "ANM", "CPG", "APM", "PRI", "REL"];
/** An STP relays within this time. */
const RELAY_MS = 2000;
const CIRCUITS = 2 ** 32;

/** Two signalling points, the lower point code first. */
interface Relation {
  id: number;
  ends: [End, End];
  /** A bit for each of the two that has been heard. */
  heard: number;
  twoWay: boolean;
}

const endOf = (pointCode: number): End => ({ name: String(pointCode), node: String(pointCode) });

export class Tracker implements Listener {
  /** When each protocol was first and last seen, since one may be captured for longer than the other. */
  readonly spans = { isup: { from: Number.NaN, to: Number.NaN }, sip: { from: Number.NaN, to: Number.NaN } };
  /** Whether the capture has calls on circuits, and calls on SIP. */
  readonly carried = { isup: false, sip: false };
  evicted = 0;
  private readonly settings: TrackSettings;
  private readonly closed: (leg: Leg) => void;
  private readonly circuits = new BoundedMap<number, IsupTrack>(MAX_LIVE, (track) => {
    this.evict(track);
    this.closeIsup(track);
  });
  private readonly dialogs = new BoundedMap<string, SipCall>(MAX_LIVE, (call) => {
    for (const track of call.tracks) this.evict(track);
    this.closeSip(call);
  });
  private readonly closing = new BoundedMap<string, SipCall>(MAX_CLOSING, (call) => this.closeSip(call));
  private readonly forgotten = new Recent(50_000);
  /** Each with its time and its path. */
  private readonly relayed = new Recent(4096, 2);
  private readonly paths = new BoundedMap<string, number>(4096);
  private readonly relations = new BoundedMap<number, Relation>(65_536);
  private related = 0;

  constructor(settings: TrackSettings, closed: (leg: Leg) => void) {
    this.settings = settings;
    this.closed = closed;
  }

  isup({ from: opc, to: dpc, cic, payload }: CircuitMessage, path: string, place: Place): string | undefined {
    this.note("isup", place);
    const relation = this.relationOf(opc, dpc);
    const { id, ends } = relation;
    const [from, to] = opc <= dpc ? [ends[0], ends[1]] : [ends[1], ends[0]];
    const key = id * CIRCUITS + cic;
    if (
      this.isRelayed(
        hashOf(payload, 0, payload.length, (key % 2 ** 50) * 2 + Number(opc <= dpc)),
        path,
        place.time,
      )
    )
      return;
    const message = attempt(() => parseIsup(payload));
    if (message instanceof TariffError) {
      if (showsChargingApp(payload))
        this.circuits.get(key)?.broken({ ...place, from: from.name, label: "ISUP" }, message.message);
      return message.message;
    }
    if (!message) return;
    if (message.type === "IAM") this.endCircuit(key);
    if (message.type === "GRS")
      for (let index = 0; index <= (message.variable[0]?.[0] ?? 0); index++)
        this.endCircuit(key + index, place);
    let track = this.circuits.get(key);
    if (!track && CALL_TYPES.includes(message.type)) {
      const leg = new Leg("isup", `${ends[0].name}-${ends[1].name} CIC ${cic}`, place, from, to);
      leg.link = relation;
      track = new IsupTrack(leg, this.settings);
      this.circuits.set(key, track);
      this.carried.isup = true;
    }
    track?.read(message, from.name, to.name, place);
    if (message.type === "RLC") this.endCircuit(key);
    return undefined;
  }

  sip(octets: Buffer, place: Place, { from, to }: Hop): string | undefined {
    // A wrong Content-Length must not hide a body from the audit.
    const strict = attempt(() => parseSip(octets));
    const message = strict instanceof TariffError ? attempt(() => parseSip(octets, [])) : strict;
    if (message instanceof TariffError) return message.message;
    const callId = header(message.headers, "call-id");
    const cseq = cseqOf(message);
    if (!callId || !cseq) return "it has no Call-ID or no CSeq";
    this.note("sip", place);
    if (message.status === 100) return undefined;
    const live = this.dialogs.get(callId);
    let call = live ?? this.closing.get(callId);
    if (call && !live && call.isReused(message, from, to, place)) {
      this.closing.delete(callId);
      this.closeSip(call);
      call = undefined;
    }
    const known = call !== undefined;
    if (!call) {
      if (!CALL_METHODS.includes(cseq.method)) return undefined;
      // A call that is over takes no late retransmission; but it may be tried again, or show on a later probe.
      const opens = message.method === "INVITE" && tagOf(message, "to") === undefined;
      if (!opens && this.forgotten.has(hashOf(callId))) return undefined;
      call = new SipCall(callId, message, this.settings);
      this.carried.sip = true;
    }
    // The table's own text, since the message's would keep the whole message in memory.
    const method = CALL_METHODS.find((name) => name === cseq.method) ?? cseq.method;
    call.read(message, cseq.number, method, from, to, place);
    if (call.tracks.some(({ inner }) => inner)) this.note("isup", place);
    const { released } = call;
    if (known && released === !live) return undefined;
    (released ? this.dialogs : this.closing).delete(callId);
    (released ? this.closing : this.dialogs).set(call.callId, call);
    return undefined;
  }

  end(): void {
    for (const track of this.circuits.values()) this.closeIsup(track);
    for (const call of [...this.closing.values(), ...this.dialogs.values()]) this.closeSip(call);
  }

  private relationOf(opc: number, dpc: number): Relation {
    const [low, high] = [Math.min(opc, dpc), Math.max(opc, dpc)];
    const key = low * 2 ** 24 + high;
    let relation = this.relations.get(key);
    if (!relation) {
      relation = { id: this.related++ % 2 ** 20, ends: [endOf(low), endOf(high)], heard: 0, twoWay: false };
      this.relations.set(key, relation);
    }
    relation.heard |= (opc === low ? 1 : 0) | (opc === high ? 2 : 0);
    relation.twoWay = relation.heard === 3;
    return relation;
  }

  private note(protocol: "isup" | "sip", { time }: Place): void {
    const span = this.spans[protocol];
    span.from = time > span.from ? span.from : time;
    span.to = time < span.to ? span.to : time;
  }

  /** The same message again on another association is an STP passing it on. On the same one it is new. */
  private isRelayed(key: number, path: string, time: number): boolean {
    const { relayed, paths } = this;
    if (!paths.has(path)) paths.set(path, hashOf(path));
    const id = paths.get(path) as number;
    if (Math.abs(time - relayed.get(key, 0)) <= RELAY_MS && relayed.get(key, 1) !== id) return true;
    relayed.add(key, time, id);
    return false;
  }

  private evict({ leg }: { leg: Leg }): void {
    this.evicted++;
    leg.exempt = true;
  }

  private endCircuit(key: number, reset?: Place): void {
    const track = this.circuits.get(key);
    if (!track) return;
    this.circuits.delete(key);
    track.leg.release ??= reset;
    this.closeIsup(track);
  }

  private closeIsup(track: IsupTrack): void {
    track.finish();
    this.closed(track.leg);
  }

  private closeSip({ callId, tracks }: SipCall): void {
    this.forgotten.add(hashOf(callId));
    for (const track of tracks) for (const leg of track.finish()) this.closed(leg);
  }
}
