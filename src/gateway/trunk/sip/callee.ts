// A call from the exchange to SIP.
import { endpointText } from "../../../base/address.js";
import { type Pending, whenReady } from "../../../base/pending.js";
import { CallVector } from "../../../billing/charging-vector.js";
import type { CallFacts } from "../../../billing/index.js";
import type { InfoAnswer, SipDelivery, SipResult } from "../../../host/embed/index.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { mediumOf, type Parties, partiesOf, plain } from "../../../protocol/isup/wire/parameters.js";
import { complete, progress } from "../../../protocol/isup/wire/progress.js";
import type { OutgoingLeg } from "../../../protocol/sip/dialog/outgoing-leg.js";
import type { Acknowledge, Result } from "../../../protocol/sip/dialog/states.js";
import { isSuccess, type SipContent, type SipMessage } from "../../../protocol/sip/wire/message.js";
import { RedirectableCall } from "../../call/redirected.js";
import type { Switch } from "../../call/switch.js";
import { addressOf } from "../../numbers/numbers.js";
import { payerOf } from "../../numbers/payer.js";
import type { IsupLeg } from "../isup/link.js";
import { Gathering, type GatheringUser } from "../isup/overlap.js";
import { EARLY_MEDIA_SUPPORTED, type Early, earlyAfter, isAudible } from "./early-media.js";
import { Dialling, type DiallingUser } from "./hunting.js";

const NOBODY: Parties = { called: { nature: "unknown", digits: "" }, calling: undefined };

export class CallFromIsup extends RedirectableCall<SipMessage> implements DiallingUser, GatheringUser {
  protected readonly facts: CallFacts;
  private readonly gathering: Gathering;
  private readonly dialling: Dialling;
  private readonly vector: CallVector | undefined;
  private parties: Parties;
  /** These two are with the media gateway: our offer, and the callee's answer. */
  private offered: Pending<void> = undefined;
  private accepted: Pending<boolean> = true;
  private offer: SipContent | undefined;
  /** What the exchange has last been told. */
  private lastStatus: number | undefined;
  private early: Early = "none";
  private held: { response: SipMessage; answer: Uint8Array } | undefined;

  constructor(node: Switch, isupLeg: IsupLeg, iam: IsupMessage) {
    super(node, isupLeg, { caller: "isup", generationPoint: false });
    const { isup, billing } = node.settings;
    this.dialling = new Dialling(node.sip, node.peers, this);
    this.gathering = new Gathering(iam, isup, this, this.clock);
    this.parties = partiesOf(iam) ?? NOBODY;
    this.vector = isupLeg.vector ?? (billing && new CallVector([], billing.ioi));
    this.facts = {
      caller: "isup",
      callId: this.sipLeg.callId,
      calledParty: "",
      icid: this.vector?.icid ?? "",
      origIoi: billing?.ioi,
      trunkGroup: isup.trunkGroup,
      transmissionMedium: mediumOf(iam),
      requestedAt: this.clock.now(),
    };
  }

  protected get sipLeg(): OutgoingLeg {
    return this.dialling.leg;
  }

  /** A tariff in the IAM is acknowledged at once, however long the INVITE has to wait. */
  start(octets: Uint8Array, description: Pending<string | undefined>): void {
    this.isupLeg.attach(this);
    this.offered = whenReady(description, (sdp) => {
      if (sdp !== undefined) this.session.begin(sdp);
      else if (this.isUnanswered) this.drop("the media gateway has no offer for it", CAUSE.noResource);
    });
    this.tariffs.isupReceived(octets);
    if (this.state === "setUp") this.gathering.start();
  }

  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void {
    this.tariffs.isupReceived(octets);
    if (!message) return;
    this.gathering.receive(message);
    this.withinCall(message);
  }

  addressed(parties: Parties, timedOut: boolean): void {
    this.parties = parties;
    // The server rates by the numbers.
    if (this.prepaid) this.address();
    const ready = this.prepaid ? this.prepaid.begin().then(() => this.offered) : this.offered;
    void whenReady(ready, () => {
      this.offer = this.session.bodyFor("reliable");
      this.dialAgain();
      // TS 29.163, table 19.
      if (timedOut) this.fire("Tiw2");
      else if (this.state === "setUp") this.startTimer("Tiw2", this.node.settings.isup.tiw2Ms);
    });
  }

  dialAgain(): void {
    const { multipart, uri } = this.dialling.target;
    if (!this.isUnanswered) return;
    void whenReady(uri === undefined ? undefined : this.redirected(uri), () => {
      if (this.isUnanswered) this.tariffs.sendSip("invite", this.offer, { multipart });
    });
  }

  misdialled(why: string): void {
    this.drop(why, CAUSE.invalidNumber);
  }

  moreDigits(): void {
    if (this.node.settings.isup.overlap) this.warn("ignored digits that came after the end of the number");
    else if (this.state !== "ended")
      this.misdialled("a SAM brought more digits, and isup.overlap is not set");
  }

  earlyAcm(): void {
    this.tariffs.sendIsup(complete(this.isupLeg.cic, "ACM", false));
  }

  sendSip({ carrier, content }: SipDelivery): Promise<SipResult> {
    if (carrier !== "invite") return this.sendInfo(content);
    const address = this.address();
    const accept = ["Accept", this.node.accept] as const;
    const inherited = this.isupLeg.relay?.inherited;
    const headers = [
      accept,
      EARLY_MEDIA_SUPPORTED,
      ...address.headers,
      ...(this.vector?.forInvite ?? []),
      ...(inherited?.headers ?? []),
    ];
    return this.dialling.send({ ...address, headers, inherited }, content);
  }

  /** An add-on or a BYE must not overtake the answer that it follows. */
  override sipReceived(message: SipMessage): InfoAnswer {
    if (message.method) this.fire("callerReady");
    return super.sipReceived(message);
  }

  sipConfirm(response: SipMessage, acknowledge: Acknowledge): void {
    const { relay } = this.isupLeg;
    if (relay) relay.confirm(response, acknowledge);
    else acknowledge();
  }

  sipRefused(failure: Result): boolean {
    return this.isUnanswered && this.dialling.refused(failure);
  }

  sipProgress(response: SipMessage): void {
    this.facts.termIoi = this.vector?.respondedWith(response.headers) ?? this.facts.termIoi;
    // An answer without media has ended the call by now, and is never passed on.
    this.accepted = this.session.respondedWith(response);
    this.fire(isSuccess(response.status as number) ? "answer" : "progress", response);
  }

  firstProgress(response: SipMessage): void {
    this.isNews(response);
    const acm = complete(this.isupLeg.cic, "ACM", response.status === 180, isAudible(this.early));
    this.tariffs.sipReceived(response, acm);
  }

  moreProgress(response: SipMessage): void {
    const cpg = this.isNews(response)
      ? progress(this.isupLeg.cic, response.status === 180, isAudible(this.early))
      : undefined;
    this.tariffs.sipReceived(response, cpg);
  }

  connect(response: SipMessage): void {
    this.answerWith(response, complete(this.isupLeg.cic, "CON", true));
  }

  takeAnswer(response: SipMessage): void {
    this.answerWith(response, plain(this.isupLeg.cic, "ANM"));
  }

  sendAnswer(): void {
    const { held } = this;
    this.held = undefined;
    if (held) this.confirmation?.signal("sent");
    if (held) this.tariffs.sipReceived(held.response, held.answer);
    this.prepaid?.signal("answered");
    this.fire("answerSent");
  }

  observe(response: SipMessage): void {
    this.tariffs.sipReceived(response);
  }

  /** An incoming leg is never tried again. */
  tryAgain(): void {}

  protected farewell(): undefined {
    return undefined;
  }

  protected override clear(cause: number, answered: boolean): void {
    // So that the record of a call that got no further has what there is of its numbers.
    if (this.facts.calledParty === "") this.address();
    if (this.held) this.tariffs.sipIgnored(this.held.response);
    this.gathering.stop();
    this.dialling.stop();
    super.clear(cause, answered);
  }

  private address(): ReturnType<typeof addressOf> {
    const { sip, isup } = this.node.settings;
    const { peer, uri } = this.dialling.target;
    const hosts = {
      ours: sip.domain ?? this.node.sip.stack.sentBy,
      theirs: sip.domain ?? endpointText(peer),
    };
    const address = addressOf(this.parties, isup.countryCode, hosts);
    this.facts.callingParty = address.callingParty;
    Object.assign(this.facts, payerOf(this.parties, "isup", isup.countryCode));
    this.facts.calledParty = uri ?? address.uri;
    return address;
  }

  private isNews(response: SipMessage): boolean {
    const [status, wasAudible] = [this.lastStatus, isAudible(this.early)];
    this.lastStatus = response.status;
    this.early = earlyAfter(response, this.early);
    return response.status !== status || (isAudible(this.early) && !wasAudible);
  }

  /** Charging begins with it, so it waits until the media gateway has taken the callee's SDP. */
  private answerWith(response: SipMessage, answer: Uint8Array): void {
    this.held = { response, answer };
    void whenReady(this.accepted, () => this.fire("callerReady"));
  }
}
