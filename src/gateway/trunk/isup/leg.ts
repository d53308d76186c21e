// What a leg that speaks ISUP does in either direction, on a circuit or in SIP-I.
import { BEYOND_INTERWORKING, CAUSE, type Cause, causeOf, rel } from "../../../protocol/isup/wire/causes.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { answerTo, type Parties } from "../../../protocol/isup/wire/parameters.js";
import type { Delivery, Leg, LegEvent, LegUser } from "../../call/leg.js";
import { isEnding, isUnanswered, type Pdu } from "../../call/states.js";
import type { TrunkUser } from "../trunk.js";
import type { IsupLink, IsupLinkUser } from "./link.js";
import { Suspension } from "./suspension.js";

export const received = (message: Uint8Array, parsed: IsupMessage | undefined): Pdu => ({
  type: "isupReceived",
  message,
  parsed,
});

export const sending = (message: Uint8Array, parsed?: IsupMessage): Pdu => ({
  type: "isupSending",
  message,
  parsed,
});

export abstract class IsupLeg implements Leg, IsupLinkUser {
  readonly side = "isup";
  call!: LegUser;
  protected readonly node: TrunkUser;
  protected link: IsupLink;
  /** Made at the first SUS, which on most calls never comes. */
  private suspension: Suspension | undefined = undefined;

  constructor(node: TrunkUser, link: IsupLink) {
    this.node = node;
    this.link = link;
  }

  abstract isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void;
  abstract isupRetry(): void;

  get circuit(): number | undefined {
    return this.link.circuit;
  }

  protected get cic(): number {
    return this.link.circuit ?? 0;
  }

  attach(call: LegUser): void {
    this.call = call;
    call.label.cic = this.cic;
    call.label.facts.trunkGroup = this.node.settings.isup.trunkGroup;
  }

  send(event: LegEvent): void {
    if (event.type === "clear") this.clear(event.cause);
    else if (event.type === "release") this.release(event.cause);
  }

  carry(delivery: Delivery): void {
    if (delivery.type === "sendIsup") this.link.send(delivery.message);
  }

  record(): object {
    return { link: this.link.record(), suspension: this.suspension?.snapshot() };
  }

  // From the link.

  isupEnded(cause: number, given?: Cause): void {
    this.call.label.facts.isupCause ??= given ?? { value: cause };
    this.call.receive(this, { type: "release", cause, status: this.node.causes.statusOf(cause, given) });
  }

  isupFailed(cause: number, why?: string): void {
    this.call.receive(this, { type: "fail", cause, why });
  }

  isupLost(message: Uint8Array, forGood: boolean): void {
    this.call.interwork({ type: "isupLost", message, forGood });
  }

  isupUnconfirmed(message: Uint8Array): void {
    this.call.interwork({ type: "isupUnconfirmed", message });
  }

  isupConfirmed(isConfirmed: boolean): void {
    this.call.receive(this, { type: "confirm", isConfirmed });
  }

  isupRedirected(uri: string): void {
    this.call.receive(this, { type: "retry", uri });
  }

  /** A message that is the same in either direction. `parties` are those of our own IAM. */
  protected withinCall(message: IsupMessage, parties?: Parties): void {
    const { call } = this;
    const answer = answerTo(message, parties);
    if (answer) this.link.send(answer);
    else if (message.type === "RES") this.suspension?.resume();
    else if (message.type === "CFN")
      call.warn("the exchange did not understand a message (CFN)", { cause: causeOf(message)?.value });
    else if (message.type === "SUS" && !isUnanswered(call.state) && !isEnding(call.state)) {
      this.suspension ??= new Suspension(this.node.settings.isup, this, call.clock);
      this.suspension.suspend(message);
    }
  }

  notResumed(): void {
    this.isupFailed(CAUSE.timerExpiry, "it was suspended, and was not resumed in time");
  }

  private clear(cause: number): void {
    const { facts } = this.call.label;
    // Without an IAM there is no ISUP release.
    if (facts.transmissionMedium !== undefined)
      facts.isupCause ??= { value: cause, location: BEYOND_INTERWORKING };
    this.suspension?.resume();
  }

  private release(cause: number): void {
    const { link } = this;
    if (link.holdsAnswer) this.isupConfirmed(false);
    if (link.isOpen) this.call.interwork(sending(rel(this.cic, cause)));
    for (const message of link.unconfirmed) this.isupUnconfirmed(message);
  }
}
