// A call from SIP to the exchange.
import { type Pending, whenReady } from "../../../base/pending.js";
import { CallVector } from "../../../billing/charging-vector.js";
import type { CallFacts } from "../../../billing/index.js";
import { addTariffs, type MeterEvent, type SipDelivery, type SipResult } from "../../../host/embed/index.js";
import type { Received } from "../../../protocol/isup/states.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { iam, mediumFor } from "../../../protocol/isup/wire/parameters.js";
import type { IncomingLeg } from "../../../protocol/sip/dialog/incoming-leg.js";
import type { Reply } from "../../../protocol/sip/dialog/states.js";
import type { PeerEnding } from "../../../protocol/sip/dialog/users.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import { headerList } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import { combine } from "../../../protocol/sip/wire/mime.js";
import { preconditionsOf } from "../../../protocol/sip/wire/preconditions.js";
import { isClearMode } from "../../../protocol/sip/wire/sdp.js";
import { uriOf } from "../../../protocol/sip/wire/uri.js";
import { Advice, type AdviceCarrier } from "../../call/advice.js";
import type { Confirmation } from "../../call/confirmation.js";
import type { Message } from "../../call/prepaid.js";
import { RedirectableCall } from "../../call/redirected.js";
import type { Switch } from "../../call/switch.js";
import { Seizure, type SeizureUser } from "../../media/reservation.js";
import { payerOf } from "../../numbers/payer.js";
import type { IsupLeg } from "../isup/link.js";
import type { Invited } from "./invited.js";
import { Provisionals } from "./provisionals.js";

const MAX_ATTEMPTS = 3;

const together = (...parts: (SipContent | undefined)[]): SipContent =>
  combine(parts.filter((part) => part !== undefined));

export class CallFromSip extends RedirectableCall<Received> implements AdviceCarrier, SeizureUser {
  protected readonly sipLeg: IncomingLeg;
  protected readonly facts: CallFacts;
  private readonly setUp: Invited;
  private readonly provisionals: Provisionals;
  private readonly seizure = new Seizure(this, this.clock);
  declare protected readonly confirmation: Confirmation;
  private readonly advice: Advice | undefined;
  /** The circuits that it has left. */
  private tried: readonly number[] = [];

  constructor(node: Switch, isupLeg: IsupLeg, invite: Incoming, setUp: Invited) {
    const { billing, interworking, isup } = node.settings;
    const { offer, multipart } = setUp;
    super(node, isupLeg, { caller: "sip", generationPoint: billing?.advice !== undefined, offer, multipart });
    const { headers, uri = "" } = invite.message;
    const vector = isupLeg.vector ?? (billing && new CallVector(headers, billing.ioi));
    this.facts = {
      caller: "sip",
      callId: invite.fields.callId,
      callingParty: uriOf(headerList(headers, "p-asserted-identity")[0]),
      calledParty: uri,
      ...payerOf(setUp.parties, "sip", isup.countryCode),
      icid: vector?.icid ?? "",
      origIoi: vector?.callerIoi,
      termIoi: billing?.ioi,
      trunkGroup: isup.trunkGroup,
      requestedAt: this.clock.now(),
    };
    this.setUp = setUp;
    this.advice =
      billing?.advice && new Advice(interworking.meter, billing.advice.intervalMs, this, this.clock);
    this.sipLeg = node.sip.take(invite, this, vector?.forResponses);
    this.provisionals = new Provisionals(this.sipLeg, this.session, invite.message, isupLeg.relay);
  }

  get hasResources(): boolean {
    const { offer, local } = this.session;
    return !this.setUp.usesPreconditions || preconditionsOf(offer ?? "", local) !== "unmet";
  }

  start({ message }: Incoming, description: Pending<string | undefined>): void {
    this.isupLeg.attach(this);
    this.tariffs.sipReceived(message);
    this.seize(description);
  }

  /** A prepaid call's IAM waits for credit as it does for its media. */
  private seize(description: Pending<string | undefined>): void {
    this.seizure.begin(whenReady(this.prepaid?.begin(), () => description));
  }

  takeDescription(sdp: string | undefined): void {
    if (sdp !== undefined) this.session.begin(sdp);
    else if (this.tried.length > 0) this.release(CAUSE.noCircuit);
    else this.sessionFailed("the media gateway does not take its offer");
  }

  askForResources(): void {
    this.provisionals.askForResources();
  }

  noResources(): void {
    this.drop("the caller's preconditions were not met in time", CAUSE.noResource, 580);
  }

  sendIam(): void {
    const { sendSt, portability } = this.node.settings.isup;
    const options = {
      st: sendSt,
      addressing: portability,
      data: isClearMode(this.session.local || (this.session.offer ?? "")),
    };
    this.facts.transmissionMedium = mediumFor(options.data);
    this.tariffs.sendIsup(iam(this.isupLeg.cic, this.setUp.parties, options));
    if (this.sipLeg.takesUpdate) this.session.update(this.sipLeg, "UPDATE");
  }

  override sipRefresh(request: SipMessage): Pending<Reply> {
    return whenReady(super.sipRefresh(request), (reply) => {
      // Once the reply has gone.
      if (this.seizure.state === "awaitingResources") this.clock.soon(() => this.seizure.signal("offer"));
      return reply;
    });
  }

  /** An ACK that leaves the call without media confirms nothing. */
  override sipAcknowledged(ack: SipMessage): void {
    void whenReady(this.session.acknowledgedBy(ack), () => this.confirmation.signal("ACK"));
    // The caller may still have the SDP of a circuit that the call has left.
    this.session.update(this.sipLeg, "INVITE");
  }

  override sipEnded(how: PeerEnding): SipContent | undefined {
    this.confirmation.signal(how.status === undefined ? "ACK" : "silence");
    return super.sipEnded(how);
  }

  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void {
    if (message?.type === "ANM" || message?.type === "CON") this.fire("answer", { octets, message });
    else if (message?.type === "ACM" || message?.type === "CPG") this.fire("progress", { octets, message });
    else {
      this.tariffs.isupReceived(octets);
      if (message) this.withinCall(message, this.setUp.parties);
    }
  }

  sendSip({ carrier, content, bodies, alone }: SipDelivery): Promise<number | SipResult> {
    if (carrier === "info") return this.sendInfo(content);
    if (carrier === "200") {
      const acknowledged = this.sipLeg.answer(content);
      this.fire("answerSent");
      return acknowledged;
    }
    if (!this.provisionals.canCarry) {
      this.sipLeg.progress(183);
      return this.sendInfo(content);
    }
    if (alone) return this.provisionals.carryAlone(content);
    const { contentDisposition } = this.node.settings.interworking;
    return this.provisionals.carry((sdp) => addTariffs(bodies, sdp, contentDisposition));
  }

  override metered(event: MeterEvent): void {
    super.metered(event);
    this.advice?.apply(event);
  }

  protected override get serverAdvice(): ((message: Message) => void) | undefined {
    const { advice } = this;
    return advice && ((message) => advice.applyServers(message));
  }

  sendAdvice(content: SipContent): Promise<number | SipResult> | undefined {
    if (this.state === "active") return this.sendInfo(content);
    if (!this.isUnanswered || !this.sipLeg.supports100rel || this.seizure.state !== "sent") return undefined;
    // Some phones hang up at any body but SDP in a response.
    if (this.setUp.multipart === false || !this.provisionals.canCarry) return undefined;
    if (!this.tariffs.takesMultipart) return this.provisionals.carryAlone(content);
    return this.provisionals.carry((sdp) => together(sdp, content));
  }

  adviceFailed(why: string): void {
    if (this.state !== "clearing" && this.state !== "ended")
      this.warn(`advice of charge was not delivered: ${why}`);
  }

  protected override entered(): void {
    super.entered();
    if (this.state === "active") this.advice?.pump();
  }

  firstProgress(received: Received): void {
    this.moreProgress(received);
  }

  moreProgress(received: Received): void {
    this.provisionals.report(received.message, () => this.observe(received));
  }

  connect(received: Received): void {
    this.takeAnswer(received);
  }

  /** The 200 waits for a tariff's credit, and for its PRACK: it could otherwise be lost behind the 200. */
  takeAnswer(received: Received): void {
    this.observe(received);
    this.prepaid?.signal("answered");
    void whenReady(this.prepaid?.decided(), () => this.sipLeg.whenSettled(() => this.fire("callerReady")));
  }

  sendAnswer(): void {
    const sdp = this.session.bodyFor("final");
    const rates = this.tariffs.takesMultipart ? this.advice?.takeRates() : undefined;
    this.confirmation.signal("sent");
    this.tariffs.sendSip("200", together(sdp, rates));
  }

  observe({ octets }: Received): void {
    this.tariffs.isupReceived(octets);
  }

  tryAgain(): void {
    const { isup, media } = this.node;
    this.tried = this.tried.concat(this.isupLeg.cic);
    const leg = this.tried.length < MAX_ATTEMPTS ? isup.otherLeg(this.tried) : undefined;
    if (!leg) {
      this.release(CAUSE.noCircuit);
      return;
    }
    media.released(this.isupLeg.cic);
    this.isupLeg = leg;
    leg.attach(this);
    this.seize(media.describe(leg.cic, this.session.offer));
  }

  /** The exchange sends the ACM. */
  earlyAcm(): void {}

  protected farewell(): SipContent | undefined {
    return this.confirmation.state === "lost" ? undefined : this.advice?.total();
  }

  protected override clear(cause: number, answered: boolean): void {
    this.seizure.signal("stop");
    super.clear(cause, answered);
  }
}
