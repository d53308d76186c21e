// The leg of a call that a plain SIP peer has made.
import { detached } from "../../../base/octets.js";
import { CallVector } from "../../../billing/charging-vector.js";
import { addTariffs } from "../../../host/embed/index.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import type { Parties } from "../../../protocol/isup/wire/parameters.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import type { Uas } from "../../../protocol/sip/dialog/uas.js";
import type { PeerEnding } from "../../../protocol/sip/dialog/users.js";
import { reasonHeader } from "../../../protocol/sip/fields.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import { bodyProblem } from "../../../protocol/sip/wire/body-check.js";
import { headerList } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import { combine } from "../../../protocol/sip/wire/mime.js";
import { uriOf } from "../../../protocol/sip/wire/uri.js";
import type { SipDelivery } from "../../../tariff/call/events.js";
import { Advice, type AdviceCarrier } from "../../call/advice.js";
import type { CallerLeg, LegEvent, LegUser, Refusal } from "../../call/leg.js";
import { isEnding } from "../../call/states.js";
import { partiesOfInvite } from "../../numbers/numbers.js";
import { type LegRef, refOf, resultOf, SipLeg } from "./leg.js";
import type { SipOwner } from "./peer-trunk.js";
import { Provisionals } from "./provisionals.js";

const BY_ADVICE: LegRef = { by: "advice" };

const together = (...parts: (SipContent | undefined)[]): SipContent =>
  combine(parts.filter((part) => part !== undefined));

export class SipCaller extends SipLeg implements CallerLeg, AdviceCarrier {
  readonly role = "caller";
  readonly confirmsAnswer = true;
  readonly vector: CallVector | undefined;
  readonly multipart: boolean | undefined;
  /** It comes with `check`, and the next three with `attach`. */
  parties!: Parties;
  usage!: Uas;
  advice: Advice | undefined;
  private provisionals!: Provisionals;
  private request: Incoming | undefined;

  constructor(trunk: SipOwner, request: Incoming) {
    super(trunk);
    const { billing, sipI } = trunk.user.settings;
    this.request = request;
    this.vector =
      (billing || sipI) && new CallVector(request.message.headers, billing?.ioi, trunk.user.environment);
    this.multipart = trunk.peers.at(trunk.agent.listenerOf(request))?.multipart;
  }

  get invite(): SipMessage | undefined {
    return this.request?.message;
  }

  check(): Refusal | undefined {
    const { accept, user } = this.trunk;
    const invite = this.invite as SipMessage;
    const problem = bodyProblem(invite, accept);
    if (problem) return { ...problem, cause: CAUSE.interworking, headers: [["Accept", accept]] };
    const parties = partiesOfInvite(invite, user.settings.isup.countryCode);
    if (!parties) return { cause: CAUSE.invalidNumber };
    this.parties = parties;
    return undefined;
  }

  refuse({ cause, status = this.trunk.user.causes.statusOf(cause), headers = [], why }: Refusal): object {
    const request = this.request as Incoming;
    request.refuse(status, [...headers, ...reasonHeader(cause)]);
    return { callId: request.fields.callId, why };
  }

  override attach(call: LegUser): void {
    super.attach(call);
    const { billing, interworking } = this.trunk.user.settings;
    const request = this.request as Incoming;
    const { headers, uri = "" } = request.message;
    const { facts } = call.label;
    facts.callingParty = detached(uriOf(headerList(headers, "p-asserted-identity")[0]));
    facts.calledParty = detached(uri);
    facts.origIoi = this.vector?.callerIoi;
    facts.termIoi = billing?.ioi;
    this.advice =
      billing?.advice && new Advice(interworking.meter, billing.advice.intervalMs, this, call.clock);
    this.usage = this.trunk.agent.take(request, this, this.vector?.forResponses);
    facts.callId = this.usage.callId;
    this.provisionals = new Provisionals(this, call.media, request.message);
  }

  start(): void {
    const invite = this.invite as SipMessage;
    this.request = undefined;
    this.take(invite);
    this.call.receive(this, { type: "address", parties: this.parties });
  }

  send(event: LegEvent): void {
    if (event.type === "progress") this.provisionals.report(event, this.call);
    else if (event.type === "answer") {
      if (event.pdu) this.call.interwork(event.pdu);
      // A tariff that waits for its PRACK could otherwise be lost behind the 200.
      this.usage.awaitTurn();
    } else if (event.type === "connect") this.advice?.flush();
    else if (event.type === "release") this.end(event.cause);
  }

  override record(): object {
    const { advice, parties, multipart } = this;
    const advised = advice && { ...advice.snapshot(), ...advice.data };
    return { ...super.record(), parties, multipart, provisionals: this.provisionals.data, advice: advised };
  }

  sipTurn(): void {
    const { call } = this;
    if (call.state !== "connecting") return;
    const sdp = call.media.bodyFor(this, "final");
    const rates = call.takesMultipart ? this.advice?.takeRates() : undefined;
    call.receive(this, { type: "answer" });
    call.interwork({ type: "sipSending", carrier: "200", content: together(sdp, rates) });
  }

  /** An ACK that leaves the call without media has ended it by now, and confirms nothing. */
  mediaSettled(): void {
    this.call.receive(this, { type: "confirm", isConfirmed: true });
  }

  override sipResult(ref: LegRef, result: Result): void {
    if (ref.by === "advice") this.advice?.settle(resultOf(result));
    else super.sipResult(ref, result);
  }

  /** A BYE shows that the 200 has arrived. */
  override sipEnded(how: PeerEnding): SipContent | undefined {
    this.call.receive(this, { type: "confirm", isConfirmed: how.status === undefined });
    return super.sipEnded(how);
  }

  sendAdvice(content: SipContent): boolean {
    const { call, provisionals } = this;
    if (call.state === "active") call.media.inform(this, content, BY_ADVICE);
    else if (call.state !== "calling" || !this.usage.supports100rel) return false;
    // Some phones hang up at any body but SDP in a response.
    else if (this.multipart === false || !call.media.allowsReliable) return false;
    else if (call.takesMultipart) provisionals.carry((sdp) => together(sdp, content), BY_ADVICE);
    else provisionals.carryAlone(content, BY_ADVICE);
    return true;
  }

  adviceFailed(why: string): void {
    if (!isEnding(this.call.state)) this.call.warn(`advice of charge was not delivered: ${why}`);
  }

  protected deliver(delivery: SipDelivery): void {
    const { carrier, content, bodies, alone } = delivery;
    const { contentDisposition } = this.trunk.user.settings.interworking;
    if (carrier === "200") {
      this.usage.answer(content, refOf(delivery));
      this.call.receive(this, { type: "connect" });
    } else if (!this.call.media.allowsReliable) {
      this.usage.progress(183);
      this.inform(delivery);
    } else if (alone) this.provisionals.carryAlone(content, refOf(delivery));
    else this.provisionals.carry((sdp) => addTariffs(bodies, sdp, contentDisposition), refOf(delivery));
  }

  /** The AOC-E. */
  protected override lastBody(): SipContent | undefined {
    return this.call.isAnswerLost ? undefined : this.advice?.total();
  }
}
