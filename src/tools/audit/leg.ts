// One call as one hop shows it, kept until it can be judged.
import { attempt, TariffError } from "../../base/error.js";
import { readBer } from "../../tariff/codec/ber/read.js";
import { readSender } from "../../tariff/codec/ber/sender.js";
import { readXml } from "../../tariff/codec/xml/read.js";
import { dropExtensions } from "../../tariff/convert/losses.js";
import { bodyOf, identifierText, isTariff, kindOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage, Identifier } from "../../tariff/model/messages.js";
import type { Agreement } from "../../tariff/model/profile.js";
import type { RuleName } from "../../tariff/rules/reasons.js";
import type { Place } from "./capture/listener.js";

export interface Step extends Place {
  /** One of the leg's two ends: `Leg.caller` says which is which. */
  from: string;
  /** The message alone. What it carries is added when the ladder is drawn. */
  label: string;
}

/** A Charging ASE message or a tariff body, as it was seen. */
export class Sighting implements Place {
  readonly frame: number;
  readonly time: number;
  readonly from: string;
  content: ChargingMessage | TariffError;
  /** It was seen before the answer, if the capture holds that. */
  early: boolean;
  /** For an unreadable ISUP request: `network/reference` of its sender, if that much can be read. */
  sender: string | undefined = undefined;
  readonly carrier: Step;
  /** A CRGA, or the final response to a SIP request. */
  reply: (Place & { accepted: boolean; status?: number; receiver?: Identifier }) | undefined = undefined;
  /** It is of a fork that never answered, or of an INVITE that was tried again, and costs nothing. */
  idle = false;
  broke: RuleName | undefined = undefined;
  counted = false;
  /** The same message on the next leg toward the caller, and toward the callee. */
  up: Sighting | undefined = undefined;
  down: Sighting | undefined = undefined;
  /** It follows a STOP, so SIP is rightly told something else, or nothing yet. */
  retold = false;

  constructor(step: Step, content: Sighting["content"], early: boolean) {
    this.frame = step.frame;
    this.time = step.time;
    this.from = step.from;
    this.carrier = step;
    this.content = content;
    this.early = early;
  }
}

/** One end of a hop. */
export interface End {
  /** A point code, or `address:port`. */
  name: string;
  /** What stays the same over its connections: a point code or an address. */
  node: string;
}

/** BER or XML. */
interface Body {
  body: Uint8Array;
  charset?: string | undefined;
}

const MAX_STEPS = 500;
export const MAX_SIGHTINGS = 2000;
const NONE: readonly string[] = [];
const UNREAD = new TariffError("incomplete", "the body has not been read", { expected: "Leg.decode" });

export class Leg {
  readonly protocol: "isup" | "sip";
  readonly name: string;
  readonly first: Place;
  last: Place;
  /** The caller's side and the callee's. Which is which is a guess until `caller` is known. */
  up: End;
  down: End;
  /** On SIP and SIP-I. */
  callId: string | undefined = undefined;
  /** The Via entries of its INVITE, which grow by one at each proxy. */
  vias = 0;
  /** The capture holds the IAM or the INVITE. */
  begun = false;
  caller: string | undefined = undefined;
  calling: string | undefined = undefined;
  called: string | undefined = undefined;
  /** Those that the call was redirected from or to. */
  otherNumbers: readonly string[] = NONE;
  /** Where a 3xx or a REL told the caller to try instead. */
  sentOnTo: string[] | undefined = undefined;
  answer: Place | undefined = undefined;
  release: Place | undefined = undefined;
  cause: number | undefined = undefined;
  status: number | undefined = undefined;
  steps: Step[] = [];
  readonly sightings: Sighting[] = [];
  /** Where one hop carries both XML and ISUP, the other leg that the same messages make. */
  twin: Leg | undefined = undefined;
  /** It need not carry the other leg's tariffs: it gives advice of charge, is SIP-I, or was cut off. */
  exempt = false;
  /** The first message whose tariff was past the limit. */
  overflow: Place | undefined = undefined;
  /** Whether the capture holds what each end sends, on this call or another. */
  link = BOTH_WAYS;
  /** Bodies that are read only if the call turns out to be wanted. */
  private unread: (Body & { sighting: Sighting; agreement: Agreement })[] | undefined = undefined;
  private currency: string | undefined = undefined;

  constructor(protocol: "isup" | "sip", name: string, place: Place, up: End, down: End) {
    this.protocol = protocol;
    this.name = name;
    this.first = place;
    this.last = place;
    this.up = up;
    this.down = down;
  }

  /** False where the times are made up, as text2pcap's microsecond steps are. */
  get timed(): boolean {
    return this.last.time - this.first.time >= 1;
  }

  get overflowed(): boolean {
    return this.overflow !== undefined;
  }

  get decoded(): boolean {
    return this.unread === undefined;
  }

  step(step: Step): void {
    this.last = step;
    if (this.steps.length < MAX_STEPS) this.steps.push(step);
  }

  sight(step: Step, content: Sighting["content"]): Sighting {
    const sighting = new Sighting(step, content, !this.answer);
    if (this.sightings.length < MAX_SIGHTINGS) this.sightings.push(sighting);
    else this.overflow ??= step;
    return sighting;
  }

  sightBody(step: Step, { body, charset }: Body, agreement: Agreement, later: boolean): void {
    const sighting = this.sight(step, UNREAD);
    if (this.overflowed) return;
    this.unread ??= [];
    this.unread.push({ sighting, body: later ? Buffer.from(body) : body, charset, agreement });
    if (!later) this.decode();
  }

  answerAt(step: Step): void {
    this.answer ??= step;
    for (const sighting of this.sightings) this.settle(sighting);
  }

  decode(): void {
    for (const { sighting, body, charset, agreement } of this.unread ?? []) {
      const content = attempt(() =>
        this.protocol === "isup"
          ? checkExtensions(readBer(body, { agreement, notes: [] }))
          : readXml(body, { agreement, notes: [], callCurrency: this.currency, padded: true, charset }),
      );
      sighting.content = content;
      if (content instanceof TariffError) {
        const sender = this.protocol === "isup" ? readSender(body) : undefined;
        sighting.sender = sender && identifierText(sender);
      } else if (isTariff(content)) this.currency ??= bodyOf(content).currency;
      this.settle(sighting);
    }
    this.unread = undefined;
  }

  /** In the ANM or the 200, a tariff comes just before the answer, and anything else just after it. */
  private settle(sighting: Sighting): void {
    const { carrier, content } = sighting;
    if (carrier === this.answer && !(content instanceof TariffError) && !content.crgt) sighting.early = false;
  }
}

/** Throws for an extension that must not be ignored. */
function checkExtensions(message: ChargingMessage): ChargingMessage {
  const kind = kindOf(message);
  if (kind !== "crga") dropExtensions(kind, message[kind]?.extensions ?? [], []);
  return message;
}

const BOTH_WAYS = { twoWay: true };

/** Whether both are between the same two nodes, and lead the same way as far as that is known. */
export function sameHop(a: Leg, b: Leg): boolean {
  if (a.protocol !== b.protocol) return false;
  if (a.up.node === b.up.node && a.down.node === b.down.node) return true;
  return !(a.begun && b.begun) && a.up.node === b.down.node && a.down.node === b.up.node;
}

export const leadsTo = (a: Leg, b: Leg): boolean => a.down.node === b.up.node;

/** Both leave the same node or reach the same node, so neither is on the other's way. */
export const abreast = (a: Leg, b: Leg): boolean => a.up.node === b.up.node || a.down.node === b.down.node;

export const carriageOf = ({ protocol, callId }: Leg): "isup" | "sip" | "sip-i" =>
  protocol === "isup" && callId !== undefined ? "sip-i" : protocol;
