// The leg of a call that an exchange has made.
import type { CallVector } from "../../../billing/charging-vector.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { isNumber, withoutSt } from "../../../protocol/isup/wire/numbers.js";
import {
  isSpeech,
  mediumOf,
  type Parties,
  partiesOf,
  plain,
} from "../../../protocol/isup/wire/parameters.js";
import { dialledOf } from "../../../protocol/isup/wire/portability.js";
import { complete, progress } from "../../../protocol/isup/wire/progress.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import type { CallerLeg, LegEvent, LegUser, Refusal } from "../../call/leg.js";
import type { Pdu, Progress } from "../../call/states.js";
import type { TrunkUser } from "../trunk.js";
import { IsupLeg, received, sending } from "./leg.js";
import type { IsupLink } from "./link.js";
import { hasDigits, Overlap, type OverlapUser } from "./overlap.js";

const NOBODY: Parties = { called: { nature: "unknown", digits: "" }, calling: undefined };

export interface IncomingLink extends IsupLink {
  /** In SIP-I, the Call-ID. */
  readonly callId?: string;
  /** In place of `attach`. */
  refuse(cause: number): void;
}

/** A call as it has come in. */
export interface Arrival {
  /** The IAM that the call goes by. */
  iam: IsupMessage;
  /** The IAM that the tariff procedures get. In SIP-I that is the one in the body, before the headers have had their say. */
  octets: Uint8Array;
  parsed: IsupMessage;
  invite?: SipMessage;
  vector: CallVector | undefined;
}

export class IsupCaller extends IsupLeg implements CallerLeg, OverlapUser {
  readonly vector: CallVector | undefined;
  /** Until `start`. */
  private arrival: Arrival | undefined;
  /** Until the exchange has had an ACM or the answer. */
  private overlap: Overlap | undefined = undefined;
  private hasSentAcm = false;

  constructor(node: TrunkUser, link: IncomingLink, arrival: Arrival) {
    super(node, link);
    this.arrival = arrival;
    this.vector = arrival.vector;
  }

  get invite(): SipMessage | undefined {
    return this.arrival?.invite;
  }

  get confirmsAnswer(): boolean {
    return this.circuit === undefined;
  }

  get parties(): Parties {
    const iam = this.overlap?.data.iam;
    return (iam && partiesOf(iam)) ?? NOBODY;
  }

  check(): Refusal | undefined {
    const { iam } = this.arrival as Arrival;
    // Where the SDP passes through, the two parties settle the bearer.
    if (this.circuit !== undefined && !isSpeech(iam)) return { cause: CAUSE.bearerNotImplemented };
    const canDial = this.node.settings.isup.overlap || isNumber(withoutSt(dialledOf(iam).signals));
    return canDial ? undefined : { cause: CAUSE.invalidNumber };
  }

  refuse({ cause }: Refusal): object {
    const link = this.link as IncomingLink;
    link.refuse(cause);
    this.node.unmatched((this.arrival as Arrival).octets);
    return { cic: this.cic, sipICallId: link.callId };
  }

  override attach(call: LegUser): void {
    super.attach(call);
    const { iam } = this.arrival as Arrival;
    call.label.facts.transmissionMedium = mediumOf(iam);
    this.overlap = new Overlap(iam, this.node.settings.isup, this, call.clock);
  }

  /** A tariff in the IAM is acknowledged at once, however long the INVITE has to wait. */
  start(): void {
    const { octets, parsed } = this.arrival as Arrival;
    this.arrival = undefined;
    this.link.attach(this);
    this.call.interwork(received(octets, parsed));
    this.overlap?.signal("start");
  }

  override send(event: LegEvent): void {
    if (event.type === "setup") this.overlap?.signal("setup");
    else if (event.type === "progress") this.report(event);
    else if (event.type === "answer") this.answer(event.pdu);
    else {
      if (event.type === "clear") this.stopOverlap();
      super.send(event);
    }
  }

  override record(): object {
    const { overlap, hasSentAcm } = this;
    return { ...super.record(), hasSentAcm, overlap: overlap && { ...overlap.snapshot(), ...overlap.data } };
  }

  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void {
    this.call.interwork(received(octets, message));
    if (!message) return;
    if (this.overlap) this.overlap.receive(message);
    else if (message.type === "SAM" && hasDigits(message)) this.moreDigits();
    this.withinCall(message);
  }

  /** An incoming leg is never tried again. */
  isupRetry(): void {}

  addressed(parties: Parties): void {
    this.call.receive(this, { type: "address", parties });
  }

  misdialled(why: string): void {
    this.isupFailed(CAUSE.invalidNumber, why);
  }

  moreDigits(): void {
    if (this.node.settings.isup.overlap)
      this.call.warn("ignored digits that came after the end of the number");
    else this.misdialled("a SAM brought more digits, and isup.overlap is not set");
  }

  earlyAcm(): void {
    if (this.call.state === "answering") return;
    this.hasSentAcm = true;
    this.call.interwork(sending(complete(this.cic, "ACM", false)));
  }

  private report({ pdu, isAlerting, inBand, isRepeat }: Progress): void {
    const { cic, hasSentAcm } = this;
    this.hasSentAcm = true;
    this.stopOverlap();
    if (hasSentAcm && isRepeat) this.call.interwork(pdu);
    else if (hasSentAcm) this.call.interwork([pdu, sending(progress(cic, isAlerting, inBand !== undefined))]);
    else this.call.interwork([pdu, sending(complete(cic, "ACM", isAlerting, inBand !== undefined))]);
  }

  private answer(pdu: Pdu | undefined): void {
    const { call, cic } = this;
    const answer = sending(this.hasSentAcm ? plain(cic, "ANM") : complete(cic, "CON", true));
    this.stopOverlap();
    call.receive(this, { type: "answer" });
    call.interwork(pdu ? [pdu, answer] : answer);
    call.receive(this, { type: "connect" });
  }

  private stopOverlap(): void {
    this.overlap?.signal("stop");
    this.overlap = undefined;
  }
}
