// ISUP inside a SIP dialog, in either direction (TS 29.235, clause 7; Q.1912.5, profile C, as recalled).
import { NONE, plus } from "../../../base/lists.js";
import { Machine } from "../../../base/machine.js";
import { CAUSE, causeOf } from "../../../protocol/isup/wire/causes.js";
import { APP, type IsupMessage, optionalOf, parseIsup, typeOf } from "../../../protocol/isup/wire/message.js";
import { plain } from "../../../protocol/isup/wire/parameters.js";
import type { Reply, Result } from "../../../protocol/sip/dialog/states.js";
import type { PeerEnding, Usage, UsageUser } from "../../../protocol/sip/dialog/users.js";
import { isKeyPress } from "../../../protocol/sip/wire/dtmf.js";
import { isupPart } from "../../../protocol/sip/wire/isup-body.js";
import { isSuccess, type SipContent, type SipMessage } from "../../../protocol/sip/wire/message.js";
import { combine } from "../../../protocol/sip/wire/mime.js";
import type { SipIGatewaySettings } from "../../config/config.js";
import type { MediaLeg, MediaRef, MediaSession } from "../../media/media.js";
import type { IsupLink, IsupLinkUser } from "../isup/link.js";
import type { SipOwner } from "../sip/peer-trunk.js";
import { type IsupBody, problemOf, readBody, refusalOf } from "./body.js";
import { Inlet, type Usable } from "./inlet.js";
import { SIP_I, type SipIActions, type SipIEvents, type SipIState } from "./states.js";

export interface SipIOwner extends SipOwner {
  readonly settings: SipIGatewaySettings["sipI"];
  /** The links whose REL waits its turn. */
  readonly releasing: Set<IsupLink>;
  /** For a SIP message that no call has taken. */
  unmatched(message: SipMessage): void;
}

/** One of our ISUP messages is on its way in this SIP message. */
interface IsupRef {
  by: "isup";
  carrier: "info" | "reliable-1xx" | "200";
}

interface LinkData {
  /** Our messages cross one at a time, since SIP keeps no order between them. */
  waiting: readonly Uint8Array[];
  /** `isReported`: the leg has been told that its fate is unknown, or need not be. */
  current: { message: Uint8Array; since: number; isReported: boolean } | undefined;
  /** The REL that the far end has sent, and the one that we are to. */
  theirRel: IsupMessage | undefined;
  ourRel: Uint8Array | undefined;
}

/** More than the segments of all the tariffs that a call lets wait. */
const MAX_WAITING = 256;
/** A CRGA that took longer to be confirmed may have come after its peer gave up on it. */
const LEAST_TCRGA_MS = 6000;

const OK: Reply = { status: 200 };

const isAnswer = (message: Uint8Array): boolean => typeOf(message) === "ANM" || typeOf(message) === "CON";

export abstract class SipILink
  extends Machine<SipIState, SipIEvents>
  implements IsupLink, UsageUser, MediaLeg, SipIActions
{
  readonly circuit = undefined;
  abstract readonly role: MediaLeg["role"];
  abstract readonly usage: Usage;
  protected readonly trunk: SipIOwner;
  protected readonly data: LinkData = {
    waiting: NONE,
    current: undefined,
    theirRel: undefined,
    ourRel: undefined,
  };
  /** These three come with `attach`. */
  protected leg!: IsupLinkUser;
  protected media!: MediaSession;
  protected inlet!: Inlet;

  constructor(trunk: SipIOwner) {
    super(SIP_I, "setUp", trunk.user.environment.clock);
    this.trunk = trunk;
  }

  /** Sends a message in whatever the dialog's state calls for. One that goes by `await` holds up the next. */
  protected abstract carry(message: Uint8Array): void;
  /** Whether there is a dialog to send in. */
  protected abstract readonly canCarry: boolean;
  /** Whether a REL lets the messages before it cross first. */
  protected abstract readonly releasesInTurn: boolean;
  /** False where the far end gets SDP alone. */
  protected abstract readonly takesIsup: boolean;

  get isOpen(): boolean {
    return this.state !== "releasing" && this.state !== "ended";
  }

  get holdsAnswer(): boolean {
    return this.data.waiting.some(isAnswer);
  }

  get unconfirmed(): Uint8Array[] {
    const { current, waiting } = this.data;
    return current && !current.isReported ? [current.message, ...waiting] : waiting.slice();
  }

  attach(leg: IsupLinkUser): void {
    const { media, label } = leg.call;
    this.leg = leg;
    this.media = media;
    this.inlet = new Inlet(this.trunk.user, leg, this);
    label.sipICallId = this.usage.callId;
    media.attach(this);
  }

  send(message: Uint8Array): void {
    this.fire(typeOf(message) === "REL" ? "release" : "send", message);
  }

  record(): object {
    return { ...this.snapshot(), ...this.data, seen: this.inlet.seen, usage: this.usage.record() };
  }

  // From the usage.

  sipReceived(message: SipMessage): undefined {
    if (message.body.length > 0) this.deliver(message, readBody(message));
  }

  sipInfo(request: SipMessage, id: number): Reply | undefined {
    if (isKeyPress(request)) return this.media.keyPress?.(this, request, id);
    const body = readBody(request);
    const problem = problemOf(request, body);
    // The sender of a request that fails takes none of it for delivered.
    if (problem) for (const { octets } of body.carried.splice(0)) this.trunk.user.unmatched(octets);
    this.deliver(request, body);
    return problem ? refusalOf(problem) : OK;
  }

  sipIgnored(message: SipMessage): void {
    this.trunk.unmatched(message);
  }

  sipRefresh(request: SipMessage, id: number): Reply | undefined {
    const problem = problemOf(request, readBody(request));
    if (!problem) return this.media.refresh(this, request, id);
    this.warn(`refused a ${request.method}: ${problem.why}`);
    return refusalOf(problem);
  }

  sipWithdrawn(): void {
    this.media.withdrawn?.(this);
  }

  sipAcknowledged(ack: SipMessage): void {
    this.media.acknowledgedBy(this, ack);
  }

  sipRenew(): { content: SipContent | undefined; ref: MediaRef } {
    return this.media.renew(this);
  }

  /** Where no response came to an INFO, its message may have arrived, and its CRGA may yet. */
  sipResult(ref: MediaRef | IsupRef, result: Result): void {
    const { status } = result;
    if (ref.by === "media") {
      this.media.result(this, ref, result);
      return;
    }
    const { message, since } = this.data.current as NonNullable<LinkData["current"]>;
    const isRefused = ref.carrier === "info" && !isSuccess(status) && status !== 408;
    if (!isRefused && (!isSuccess(status) || this.clock.now() - since >= LEAST_TCRGA_MS)) this.doubt();
    if (isRefused) {
      this.data.current = { message, since, isReported: true };
      this.warn(`the INFO with our ${typeOf(message)} was answered with ${status}`);
      this.leg.isupLost(message, false);
    }
    this.data.current = undefined;
    this.flush();
  }

  sipEnded(how: PeerEnding): SipContent | undefined {
    if (how.cancel) this.sipReceived(how.cancel);
    this.fire("peerEnded", how);
    return this.sipCrossed();
  }

  /** TS 29.235, 4.2.1.2: only a BYE that had a REL gets an RLC. */
  sipCrossed(): SipContent | undefined {
    return this.data.theirRel && this.bodyOf(plain(0, "RLC"));
  }

  warn(text: string, fields?: object): void {
    this.leg.call.warn(text, fields);
  }

  // The table's actions.

  enqueue(message: Uint8Array): void {
    const { waiting, current } = this.data;
    if (waiting.length + (current ? 1 : 0) >= MAX_WAITING) this.leg.isupLost(message, false);
    else {
      this.data.waiting = plus(waiting, message);
      this.flush();
    }
  }

  /** A calling exchange runs T9 too, but nothing in an early dialog would show that it has died. */
  awaitAnswer(): void {
    this.startTimer("T9", this.trunk.user.settings.isup.t9Ms);
  }

  beginRelease(message: Uint8Array): void {
    this.data.ourRel = message;
    // An answer that went now would start a charge for a call that has ended as unanswered.
    if (!this.releasesInTurn || this.holdsAnswer) this.fire("Tlinger");
    else if (!this.data.current && this.data.waiting.length === 0) this.fire("flushed");
    else this.startTimer("Tlinger", this.trunk.user.settings.limits.lingerMs);
  }

  giveUp(): void {
    this.doubt();
    const { waiting } = this.data;
    this.data.waiting = NONE;
    for (const message of waiting) this.leg.isupLost(message, false);
  }

  sendRelease(): void {
    const message = this.data.ourRel as Uint8Array;
    const cause = causeOf(parseIsup(message) as IsupMessage)?.value ?? CAUSE.unspecified;
    this.usage.end(cause, this.trunk.user.causes.statusOf(cause), this.bodyOf(message));
  }

  /** RFC 3398: in a failure response the REL's cause counts first (8.2.6.1), and in a BYE the Reason's (7.2.3). */
  reportEnd({ status, cause, why, cancel }: PeerEnding): void {
    const isRequest = status === undefined || cancel !== undefined;
    const inRel = this.data.theirRel && causeOf(this.data.theirRel);
    const given = isRequest && cause !== undefined && cause !== inRel?.value ? undefined : inRel;
    const ofStatus = isRequest ? CAUSE.normal : this.trunk.user.causes.causeOf(status);
    if (why) this.warn(`the call is released: on the SIP-I side, ${why}`);
    this.leg.isupEnded(given?.value ?? cause ?? ofStatus, given);
  }

  noProgress(): void {
    this.leg.isupFailed(CAUSE.timerExpiry);
  }

  noAnswer(): void {
    this.leg.isupFailed(CAUSE.noAnswer);
  }

  protected override entered(): void {
    if (this.state === "releasing") this.trunk.releasing.add(this);
    else this.trunk.releasing.delete(this);
  }

  protected bodyOf(message: Uint8Array, sdp?: SipContent): SipContent {
    const parts = sdp ? [sdp] : [];
    if (this.takesIsup) parts.push(isupPart(message, this.trunk.settings.isup));
    return combine(parts);
  }

  /** Sends what waits, for as long as nothing is on its way. */
  protected flush(): void {
    const { data } = this;
    while (!data.current && data.waiting.length > 0 && this.canCarry) {
      const message = data.waiting[0] as Uint8Array;
      data.waiting = data.waiting.length === 1 ? NONE : data.waiting.slice(1);
      this.carry(message);
    }
    if (this.state === "releasing" && !data.current && data.waiting.length === 0) this.fire("flushed");
  }

  /** The ref for the SIP message that has `message`. The caller's confirmation of a 200 is the call's business. */
  protected await(message: Uint8Array, carrier: IsupRef["carrier"]): IsupRef {
    this.data.current = { message, since: this.clock.now(), isReported: carrier === "200" };
    return { by: "isup", carrier };
  }

  protected inform(message: Uint8Array): void {
    this.media.inform(this, this.bodyOf(message), this.await(message, "info"));
  }

  private doubt(): void {
    const { current } = this.data;
    if (!current || current.isReported) return;
    current.isReported = true;
    this.leg.isupUnconfirmed(current.message);
  }

  protected hand(sip: SipMessage, { octets, message }: Usable): void {
    if (message.type !== "REL" && message.type !== "RLC") {
      this.leg.isupReceived(octets, message);
      return;
    }
    // Neither has a place for a tariff, but one that is there must not vanish unreported.
    if (optionalOf(message, APP)) this.trunk.user.unmatched(octets);
    if (message.type === "RLC") return;
    if (sip.method === "BYE" || sip.method === "CANCEL" || (sip.status ?? 0) >= 300)
      this.data.theirRel = message;
    // Whatever carried it, the exchange has ended the call.
    else this.leg.isupFailed(causeOf(message)?.value ?? CAUSE.unspecified);
  }

  private deliver(sip: SipMessage, body: IsupBody): void {
    for (const usable of this.inlet.take(sip, body)) this.hand(sip, usable);
  }
}
