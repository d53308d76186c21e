// The leg of a call that we make to a plain SIP peer.
import type { Parties } from "../../../protocol/isup/wire/parameters.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import type { Uac } from "../../../protocol/sip/dialog/uac.js";
import { isSuccess, type SipContent, type SipMessage } from "../../../protocol/sip/wire/message.js";
import type { CallEffect, SipDelivery } from "../../../tariff/call/events.js";
import type { LegEvent, LegUser } from "../../call/leg.js";
import { isUnanswered } from "../../call/states.js";
import { type Early, earlyAfter, isAudible } from "./early-media.js";
import { Hunting, type HuntingUser } from "./hunting.js";
import { type LegRef, refOf, SipLeg } from "./leg.js";

interface CalleeData {
  parties: Parties | undefined;
  /** What every INVITE offers, until the answer. */
  offer: SipContent | undefined;
  /** What the callee has last said before answer. */
  status: number | undefined;
  early: Early;
}

const CONNECT: LegEvent = { type: "connect" };

export class SipCallee extends SipLeg implements HuntingUser {
  readonly role = "callee";
  private readonly data: CalleeData = {
    parties: undefined,
    offer: undefined,
    status: undefined,
    early: "none",
  };
  /** The hunt until a peer has answered, and then the usage that it has found. */
  private peer!: Hunting | { usage: Uac };

  get usage(): Uac {
    return this.peer.usage;
  }

  private get hunting(): Hunting | undefined {
    return this.peer instanceof Hunting ? this.peer : undefined;
  }

  override attach(call: LegUser): void {
    super.attach(call);
    this.peer = new Hunting(this.trunk, this);
    call.label.facts.callId = this.usage.callId;
    call.label.facts.origIoi = this.trunk.user.settings.billing?.ioi;
  }

  send(event: LegEvent): void {
    if (event.type === "address") {
      this.data.parties = event.parties;
      // Credit control rates by the numbers, and an INVITE may never go.
      this.address();
    } else if (event.type === "setup") {
      this.data.offer ??= this.call.media.bodyFor(this, "reliable");
      this.invite();
    } else if (event.type === "clear") {
      if (event.pdu?.type === "sipReceived") this.sipIgnored(event.pdu.message as SipMessage);
      this.hunting?.stop();
    } else if (event.type === "release") this.end(event.cause);
  }

  override record(): object {
    return { ...super.record(), ...this.data, hunting: this.hunting?.record() };
  }

  tryAgain(uri: string | undefined): void {
    if (uri !== undefined) this.call.receive(this, { type: "retry", uri });
    else if (isUnanswered(this.call.state)) this.invite();
  }

  warn(text: string, fields?: object): void {
    this.call.warn(text, fields);
  }

  sipConfirm(response: SipMessage, id: number): void {
    this.call.media.confirm(response, id);
  }

  sipRefused(failure: Result): boolean {
    return isUnanswered(this.call.state) && (this.hunting?.refused(failure) ?? false);
  }

  sipProgress(response: SipMessage): void {
    const { call, data } = this;
    const { facts } = call.label;
    const pdu = { type: "sipReceived", message: response } as const;
    facts.termIoi = call.vector?.respondedWith(response.headers) ?? facts.termIoi;
    // An answer without media has ended the call by now, and is never passed on.
    const isSettled = call.media.respondedWith(response);
    if (isSuccess(response.status as number)) {
      data.offer = undefined;
      data.parties = undefined;
      this.hunting?.stop();
      this.peer = { usage: this.usage };
      call.receive(this, { type: "answer", pdu });
      // Charging begins with the answer, so that waits until the media gateway has taken the callee's SDP.
      if (isSettled) this.mediaSettled();
      return;
    }
    const wasAudible = isAudible(data.early);
    data.early = earlyAfter(response, data.early);
    const inBand = isAudible(data.early) ? "backward" : undefined;
    const isRepeat = response.status === data.status && (wasAudible || !inBand);
    data.status = response.status;
    const isAlerting = response.status === 180;
    call.receive(this, { type: "progress", pdu, isAlerting, inBand, playsTones: false, isRepeat });
  }

  mediaSettled(): void {
    if (this.call.state === "answering") this.call.receive(this, CONNECT);
  }

  override sipResult(ref: LegRef, result: Result): void {
    if (ref.by !== "tariff" || ref.attempt === undefined) super.sipResult(ref, result);
    else {
      const again = ref.attempt < (this.hunting?.attempt ?? 0);
      this.call.interwork({ type: "sipResult", id: ref.id, status: result.status, again });
    }
  }

  /** An add-on or a BYE must not overtake the answer that it follows. */
  protected override take(message: SipMessage): CallEffect[] {
    if (message.method) this.mediaSettled();
    return super.take(message);
  }

  protected deliver(delivery: SipDelivery): void {
    const { vector, media } = this.call;
    const invitation = { address: this.address(), vector, inherited: media.inherited };
    this.hunting?.send(invitation, delivery.content, refOf(delivery, this.hunting.attempt));
  }

  private invite(): void {
    const multipart = this.hunting?.target.multipart;
    this.call.interwork({ type: "sipSending", carrier: "invite", content: this.data.offer, multipart });
  }

  private address(): ReturnType<Hunting["addressOf"]> {
    const { facts } = this.call.label;
    const hunting = this.hunting as Hunting;
    const address = hunting.addressOf(this.data.parties as Parties);
    facts.callingParty = address.callingParty;
    facts.calledParty = hunting.target.uri ?? address.uri;
    return address;
  }
}
