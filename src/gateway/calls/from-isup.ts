// A call from the exchange to SIP.

import { endpointText } from "../../base/address.js";
import { newIcid, readVector, vectorHeader } from "../../billing/charging-vector.js";
import type { CallFacts } from "../../billing/index.js";
import type { SipDelivery } from "../../embed/index.js";
import type { Circuit } from "../../stack/isup/circuit.js";
import { OutgoingLeg, type OutgoingUser } from "../../stack/sip/outgoing-leg.js";
import type { Flow } from "../../stack/sip/sockets.js";
import { complete, type Parties, plain, progress } from "../../wire/isup/parameters.js";
import type { Headers } from "../../wire/sip/headers.js";
import { isSuccess, type SipMessage } from "../../wire/sip/message.js";
import { Bridge, type Switch } from "./bridge.js";
import { sdpContent } from "./media.js";
import { identityOf, uriOfNumber } from "./numbers.js";

export class CallFromIsup extends Bridge implements OutgoingUser {
  protected readonly leg: OutgoingLeg;
  protected readonly facts: CallFacts;
  private readonly identity: { from: string; headers: Headers };
  private lastStatus = 0;

  constructor(node: Switch, circuit: Circuit, parties: Parties, sdp: string) {
    super(node, circuit, "isup", false);
    const { sip, isup, billing } = node.settings;
    const peer = sip.peers[0] as Flow;
    const caller =
      parties.calling &&
      uriOfNumber(parties.calling, isup.countryCode, sip.domain ?? node.agent.stack.sentBy);
    this.leg = new OutgoingLeg(node.agent, this, peer);
    this.identity = identityOf(parties, caller);
    this.sdp = sdp;
    this.facts = {
      caller: "isup",
      callId: this.leg.callId,
      callingParty: caller,
      calledParty: uriOfNumber(parties.called, isup.countryCode, sip.domain ?? endpointText(peer)),
      // The call enters the IMS here.
      icid: billing ? newIcid() : "",
      origIoi: billing?.ioi,
      trunkGroup: isup.trunkGroup,
      requestedAt: Date.now(),
    };
  }

  start(iam: Uint8Array): void {
    this.circuit.accept(this);
    this.tariffs.isupReceived(iam);
    if (this.cause === undefined) this.tariffs.sendSip("invite", sdpContent(this.sdp));
  }

  isupRetry(): void {}

  isupReceived(octets: Uint8Array): void {
    this.tariffs.isupReceived(octets);
  }

  sendSip({ carrier, content }: SipDelivery): Promise<number> {
    if (carrier !== "invite") return this.leg.info(content);
    const { from, headers } = this.identity;
    const vector = this.node.settings.billing ? [vectorHeader(this.facts)] : [];
    return this.leg.call(
      this.facts.calledParty,
      from,
      [["Accept", this.node.interworking.accept], ...headers, ...vector],
      content,
    );
  }

  sipProgress(response: SipMessage): void {
    if (this.node.settings.billing)
      this.facts.termIoi = readVector(response.headers).termIoi ?? this.facts.termIoi;
    this.noteAnswer(response);
    this.tariffs.sipReceived(
      response,
      this.cause === undefined ? this.backward(response.status as number) : undefined,
    );
  }

  private backward(status: number): Uint8Array | undefined {
    const { cic } = this.circuit;
    const last = this.lastStatus;
    this.lastStatus = status;
    this.answered = isSuccess(status);
    if (this.answered) return last === 0 ? complete(cic, "CON", true) : plain(cic, "ANM");
    if (last === 0) return complete(cic, "ACM", status === 180);
    return status === last ? undefined : progress(cic, status === 180);
  }
}
