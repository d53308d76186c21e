// What an ISUP leg inside SIP does in either direction (TS 29.235, clause 7; Q.1912.5, profile C, as recalled).
import { Machine } from "../../../base/machine.js";
import type { Pending } from "../../../base/pending.js";
import { CallVector } from "../../../billing/charging-vector.js";
import { CAUSE, causeOf, rel } from "../../../protocol/isup/wire/causes.js";
import { APP, type IsupMessage, optionalOf, parseIsup, typeOf } from "../../../protocol/isup/wire/message.js";
import { plain } from "../../../protocol/isup/wire/parameters.js";
import type { SipAgent } from "../../../protocol/sip/agent.js";
import type { Reply, Result } from "../../../protocol/sip/dialog/states.js";
import type { LegUser, PeerEnding, SipLeg } from "../../../protocol/sip/dialog/users.js";
import { isupPart } from "../../../protocol/sip/wire/isup-body.js";
import { isSuccess, type SipContent, type SipMessage } from "../../../protocol/sip/wire/message.js";
import { combine } from "../../../protocol/sip/wire/mime.js";
import type { SipIGatewaySettings } from "../../config/config.js";
import type { RelayEnd } from "../../media/relay/end.js";
import type { Relay } from "../../media/relay/relay.js";
import type { CauseTables } from "../causes.js";
import type { IsupLeg, IsupLegUser, IsupSideUser } from "../isup/link.js";
import type { Peers } from "../sip/peers.js";
import { Inlet, type Usable } from "./inlet.js";
import { Outbox, type OutboxUser } from "./outbox.js";
import { problemOf, type Reading, readBody, refusalOf } from "./reading.js";
import { SIP_I, type SipIActions, type SipIEvents, type SipIState } from "./states.js";

export interface SipIOwner {
  readonly settings: SipIGatewaySettings;
  readonly agent: SipAgent;
  readonly peers: Peers;
  readonly causes: CauseTables;
  readonly user: IsupSideUser;
  /** The legs whose REL waits its turn. */
  readonly releasing: Set<IsupLeg>;
  /** For a SIP message that no call has taken. */
  unheard(message: SipMessage): void;
}

/** More than the segments of all the tariffs that a call lets wait. */
const MAX_WAITING = 256;
/** A CRGA that took longer to be confirmed may have come after its peer gave up on it. */
const LEAST_TCRGA_MS = 6000;

export abstract class SipILeg
  extends Machine<SipIState, SipIEvents>
  implements IsupLeg, LegUser, SipIActions, OutboxUser
{
  readonly cic = 0;
  readonly relay: Relay;
  readonly vector: CallVector;
  abstract readonly callId: string;
  abstract readonly canCarry: boolean;
  protected readonly owner: SipIOwner;
  protected readonly end: RelayEnd;
  protected readonly outbox: Outbox = new Outbox(this);
  protected abstract readonly sipLeg: SipLeg;
  /** These two come with `attach`. */
  protected call!: IsupLegUser;
  protected inlet!: Inlet;
  /** The REL that the far end has sent, and the one that we are to. */
  protected theirRel: IsupMessage | undefined;
  private ourRel: Uint8Array | undefined;
  /** The message that is out in an INFO or a reliable 1xx, until its fate is known or the call has been told. */
  private awaited: Uint8Array | undefined;

  /** `invite` is the caller's, from whichever side. */
  constructor(owner: SipIOwner, relay: Relay, end: RelayEnd, invite: SipMessage) {
    super(SIP_I, "setUp", owner.agent.stack.environment.clock);
    this.owner = owner;
    this.relay = relay;
    this.end = end;
    this.vector = new CallVector(invite.headers, owner.settings.billing?.ioi);
    end.legOf = () => this.sipLeg;
  }

  abstract carry(message: Uint8Array): Pending<void>;
  /** Whether a REL lets the messages before it cross first. */
  protected abstract readonly releasesInTurn: boolean;
  /** False where the far end gets SDP alone. */
  protected abstract readonly takesIsup: boolean;

  get isOpen(): boolean {
    return this.state !== "releasing" && this.state !== "ended";
  }

  get holdsAnswer(): boolean {
    return this.outbox.holdsAnswer;
  }

  get unconfirmed(): Uint8Array[] {
    return [...(this.awaited ? [this.awaited] : []), ...this.outbox.waiting];
  }

  attach(call: IsupLegUser): void {
    this.call = call;
    this.inlet = new Inlet(this.owner.user, call, (message) => this.send(message));
  }

  send(message: Uint8Array): void {
    this.fire(typeOf(message) === "REL" ? "release" : "send", message);
  }

  refuse(cause: number): void {
    this.send(rel(this.cic, cause));
  }

  emptied(): void {
    this.fire("flushed");
  }

  // From the dialog.

  sipReceived(message: SipMessage): { status: number } {
    this.deliver(message, readBody(message));
    return { status: 200 };
  }

  sipInfo(request: SipMessage): Pending<Reply> {
    const pressed = this.end.keyPress(request);
    if (pressed) return pressed;
    const reading = readBody(request);
    const problem = problemOf(request, reading);
    // The sender of a request that fails takes none of it for delivered.
    if (problem) for (const { octets } of reading.carried.splice(0)) this.owner.user.unheard(octets);
    this.deliver(request, reading);
    return problem ? refusalOf(problem) : { status: 200 };
  }

  sipIgnored(message: SipMessage): void {
    this.owner.unheard(message);
  }

  sipRefresh(request: SipMessage): Pending<Reply> {
    const problem = problemOf(request, readBody(request));
    if (!problem) return this.end.refresh(request);
    this.call.warn(`refused a ${request.method}: ${problem.why}`);
    return refusalOf(problem);
  }

  sipAcknowledged(ack: SipMessage): void {
    this.end.acknowledgedBy(ack);
  }

  sipRenew(): Promise<Result> {
    return this.end.offerOn(this.sipLeg, "INVITE");
  }

  sipEnded(how: PeerEnding): SipContent | undefined {
    if (how.cancel) this.sipReceived(how.cancel);
    this.fire("peerEnded", how);
    return this.sipCrossed();
  }

  /** TS 29.235, 4.2.1.2: only a BYE that had a REL gets an RLC. */
  sipCrossed(): SipContent | undefined {
    return this.theirRel && this.bodyOf(plain(this.cic, "RLC"));
  }

  // The table's actions.

  enqueue(message: Uint8Array): void {
    if (this.outbox.length < MAX_WAITING) this.outbox.add(message);
    else this.call.isupLost(message, false);
  }

  /** A calling exchange runs T9 too, but nothing in an early dialog would show that it has died. */
  awaitAnswer(): void {
    this.startTimer("T9", this.owner.settings.isup.t9Ms);
  }

  beginRelease(message: Uint8Array): void {
    this.ourRel = message;
    this.relay.close();
    // An answer that went now would start a charge for a call that has ended as unanswered.
    if (!this.releasesInTurn || this.holdsAnswer) this.fire("Tlinger");
    else if (this.outbox.length === 0) this.fire("flushed");
    else this.startTimer("Tlinger", this.owner.settings.limits.lingerMs);
  }

  giveUp(): void {
    this.settle(false);
    for (const message of this.outbox.clear()) this.call.isupLost(message, false);
  }

  sendRelease(): void {
    const message = this.ourRel as Uint8Array;
    const cause = causeOf(parseIsup(message) as IsupMessage)?.value ?? CAUSE.unspecified;
    this.sipLeg.end(cause, this.owner.causes.statusOf(cause), this.bodyOf(message));
  }

  /** RFC 3398: in a failure response the REL's cause counts first (8.2.6.1), and in a BYE the Reason's (7.2.3). */
  reportEnd({ status, cause, why, cancel }: PeerEnding): void {
    const isRequest = status === undefined || cancel !== undefined;
    const inRel = this.theirRel && causeOf(this.theirRel);
    const given = isRequest && cause !== undefined && cause !== inRel?.value ? undefined : inRel;
    const ofStatus = isRequest ? CAUSE.normal : this.owner.causes.causeOf(status);
    if (why) this.call.warn(`the call is released: on the SIP-I side, ${why}`);
    this.call.isupEnded(given?.value ?? cause ?? ofStatus, given);
  }

  noProgress(): void {
    this.call.isupFailed(CAUSE.timerExpiry);
  }

  noAnswer(): void {
    this.call.isupFailed(CAUSE.noAnswer);
  }

  protected override entered(): void {
    if (this.state === "releasing") this.owner.releasing.add(this);
    else this.owner.releasing.delete(this);
  }

  protected bodyOf(message: Uint8Array, sdp?: SipContent): SipContent {
    const parts = sdp ? [sdp] : [];
    return combine(this.takesIsup ? [...parts, isupPart(message, this.owner.settings.sipI.isup)] : parts);
  }

  /** Where no response came, the message may have arrived, and its CRGA may yet. */
  protected async inform(message: Uint8Array): Promise<void> {
    const since = this.clock.now();
    this.awaited = message;
    const { status } = await this.end.inform(this.bodyOf(message));
    this.settle(status !== 408 && (!isSuccess(status) || this.clock.now() - since < LEAST_TCRGA_MS));
    if (isSuccess(status) || status === 408) return;
    this.call.warn(`the INFO with our ${typeOf(message)} was answered with ${status}`);
    this.call.isupLost(message, false);
  }

  /** `sent` resolves with 200 at the PRACK for the response that has `message`. */
  protected async awaitPrack(message: Uint8Array, sent: Promise<number>): Promise<void> {
    const since = this.clock.now();
    this.awaited = message;
    this.settle((await sent) === 200 && this.clock.now() - since < LEAST_TCRGA_MS);
  }

  private settle(isKnown: boolean): void {
    const { awaited } = this;
    this.awaited = undefined;
    if (awaited && !isKnown) this.call.isupUnconfirmed?.(awaited);
  }

  protected hand(sip: SipMessage, { octets, message }: Usable): void {
    if (message.type !== "REL" && message.type !== "RLC") {
      this.call.isupReceived(octets, message);
      return;
    }
    // Neither has a place for a tariff, but one that is there must not vanish unreported.
    if (optionalOf(message, APP)) this.owner.user.unheard(octets);
    if (message.type === "RLC") return;
    if (sip.method === "BYE" || sip.method === "CANCEL" || (sip.status ?? 0) >= 300) this.theirRel = message;
    // Whatever carried it, the exchange has ended the call.
    else this.call.isupFailed(causeOf(message)?.value ?? CAUSE.unspecified);
  }

  private deliver(sip: SipMessage, reading: Reading): void {
    for (const usable of this.inlet.take(sip, reading)) this.hand(sip, usable);
  }
}
