// One call as one protocol shows it, kept until it can be judged.
import type { TariffError } from "../base/error.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import type { RuleName } from "../rules/reasons.js";
import type { Place } from "./capture/signalling.js";

export interface Step extends Place {
  /** One of the leg's two ends: `Leg.caller` says which is which. */
  from: string;
  label: string;
}

/** A Charging ASE message or a tariff body, as it was seen. */
export interface Sighting extends Step {
  content: ChargingMessage | TariffError;
  /** For an unreadable ISUP request: `network/reference` of its sender, if that much can be read. */
  sender?: string | undefined;
  /** It was seen before the answer, if the capture holds that. */
  early: boolean;
  /** The request that carried it, for its response to find it by. */
  transaction?: string;
  /** A CRGA, or the final response to an INFO. */
  reply?: Place & { accepted: boolean; status?: number; receiver?: Identifier };
  broke?: RuleName | undefined;
  counted?: boolean;
  partner?: Sighting;
  /** A gateway made it from a START or a STOP. */
  derived?: boolean;
  /** It follows a STOP, so SIP is rightly told something else, or nothing yet. */
  retold?: boolean;
}

const MAX_STEPS = 500;
const MAX_SIGHTINGS = 2000;

export class Leg {
  readonly protocol: "isup" | "sip";
  readonly name: string;
  readonly first: Place;
  last: Place;
  /** The capture holds the IAM or the INVITE. */
  begun = false;
  caller: string | undefined;
  calling: string | undefined;
  called: string | undefined;
  answer: Place | undefined;
  release: Place | undefined;
  readonly steps: Step[] = [];
  readonly sightings: Sighting[] = [];
  /** In SIP-I, the other leg that the same messages carry. */
  twin: Leg | undefined;
  /** It need not carry the other leg's tariffs: it gives advice of charge, is SIP-I, or was cut off. */
  exempt = false;
  overflowed = false;
  /** Whether the capture holds what the other end sends, too. */
  twoWay: () => boolean = () => true;

  constructor(protocol: "isup" | "sip", name: string, place: Place) {
    this.protocol = protocol;
    this.name = name;
    this.first = place;
    this.last = place;
  }

  /** False where the times are made up, as text2pcap's microsecond steps are. */
  get timed(): boolean {
    return this.last.time - this.first.time >= 1;
  }

  step(step: Step): void {
    this.last = step;
    if (this.steps.length < MAX_STEPS) this.steps.push(step);
  }

  sight(step: Step, content: Sighting["content"], more: Partial<Sighting> = {}): void {
    this.overflowed ||= this.sightings.length >= MAX_SIGHTINGS;
    const { frame, time, from, label } = step;
    if (!this.overflowed)
      this.sightings.push({ frame, time, from, label, content, early: !this.answer, ...more });
  }
}
