// A call from the exchange to SIP.

import { endpointText } from "../../base/address.js";
import { newIcid, readVector, vectorHeader } from "../../billing/charging-vector.js";
import type { CallFacts } from "../../billing/index.js";
import type { SipDelivery } from "../../embed/index.js";
import { OutgoingLeg, type OutgoingUser } from "../../stack/sip/dialog/outgoing-leg.js";
import type { Flow } from "../../stack/sip/sockets.js";
import { complete, type Parties, plain, progress } from "../../wire/isup/parameters.js";
import type { Headers } from "../../wire/sip/headers.js";
import { isSuccess, type SipMessage } from "../../wire/sip/message.js";
import type { IsupLeg } from "../isup/leg.js";
import { Call } from "./call.js";
import { identityOf, uriOfNumber } from "./numbers.js";
import type { Switch } from "./switch.js";

export class CallFromIsup extends Call<SipMessage> implements OutgoingUser {
  protected readonly sipLeg: OutgoingLeg;
  protected readonly facts: CallFacts;
  private readonly identity: { from: string; headers: Headers };
  private lastStatus: number | undefined;

  constructor(node: Switch, isupLeg: IsupLeg, parties: Parties, sdp: string) {
    super(node, isupLeg, { caller: "isup", generationPoint: false, offer: undefined, sdp });
    const { sip, isup, billing } = node.settings;
    const peer = sip.peers[0] as Flow;
    const caller =
      parties.calling && uriOfNumber(parties.calling, isup.countryCode, sip.domain ?? node.sip.stack.sentBy);
    this.sipLeg = new OutgoingLeg(node.sip, this, peer);
    this.identity = identityOf(parties, caller);
    this.facts = {
      caller: "isup",
      callId: this.sipLeg.callId,
      callingParty: caller,
      calledParty: uriOfNumber(parties.called, isup.countryCode, sip.domain ?? endpointText(peer)),
      // The call enters the IMS here.
      icid: billing ? newIcid() : "",
      origIoi: billing?.ioi,
      trunkGroup: isup.trunkGroup,
      requestedAt: this.clock.now(),
    };
  }

  start(iam: Uint8Array): void {
    this.isupLeg.attach(this);
    this.tariffs.isupReceived(iam);
    if (this.state === "setUp") this.tariffs.sendSip("invite", this.session.bodyFor("reliable"));
  }

  isupReceived(octets: Uint8Array): void {
    this.tariffs.isupReceived(octets);
  }

  sendSip({ carrier, content }: SipDelivery): Promise<number> {
    if (carrier !== "invite") return this.sipLeg.info(content);
    const { from, headers } = this.identity;
    const vector = this.node.settings.billing ? [vectorHeader(this.facts)] : [];
    return this.sipLeg.call(
      this.facts.calledParty,
      from,
      [["Accept", this.node.interworking.accept], ...headers, ...vector],
      content,
    );
  }

  sipProgress(response: SipMessage): void {
    if (this.node.settings.billing)
      this.facts.termIoi = readVector(response.headers).termIoi ?? this.facts.termIoi;
    this.session.receive(response);
    this.fire(isSuccess(response.status as number) ? "answer" : "progress", response);
  }

  firstProgress(response: SipMessage): void {
    this.lastStatus = response.status;
    this.tariffs.sipReceived(response, complete(this.isupLeg.cic, "ACM", response.status === 180));
  }

  moreProgress(response: SipMessage): void {
    const cpg =
      response.status === this.lastStatus ? undefined : progress(this.isupLeg.cic, response.status === 180);
    this.lastStatus = response.status;
    this.tariffs.sipReceived(response, cpg);
  }

  connect(response: SipMessage): void {
    this.answerWith(response, complete(this.isupLeg.cic, "CON", true));
  }

  takeAnswer(response: SipMessage): void {
    this.answerWith(response, plain(this.isupLeg.cic, "ANM"));
  }

  observe(response: SipMessage): void {
    this.tariffs.sipReceived(response);
  }

  /** The embedded call holds the ANM for as long as it must, and an incoming leg is never tried again. */
  sendAnswer(): void {}
  tryAgain(): void {}

  protected farewell(): undefined {
    return undefined;
  }

  private answerWith(response: SipMessage, answer: Uint8Array): void {
    this.tariffs.sipReceived(response, answer);
    this.fire("answerSent");
  }
}
