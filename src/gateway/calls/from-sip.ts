// A call from SIP to the exchange.
import { newIcid, readVector, vectorHeader } from "../../billing/charging-vector.js";
import type { CallFacts } from "../../billing/index.js";
import { addTariffs, type SipDelivery } from "../../embed/index.js";
import type { MeterEvent } from "../../meter/meter.js";
import type { Circuit } from "../../stack/isup/circuit.js";
import type { IncomingLeg } from "../../stack/sip/incoming-leg.js";
import type { Incoming } from "../../stack/sip/stack.js";
import type { IsupMessage } from "../../wire/isup/message.js";
import { iam, isRinging, type Parties } from "../../wire/isup/parameters.js";
import { headerList } from "../../wire/sip/headers.js";
import type { SipContent } from "../../wire/sip/message.js";
import { combine } from "../../wire/sip/mime.js";
import { uriOf } from "../../wire/sip/uri.js";
import { Advice, type AdviceCarrier } from "./advice.js";
import { Bridge, type Switch } from "./bridge.js";
import { CAUSE } from "./causes.js";
import { sdpContent } from "./media.js";

export interface Offer {
  parties: Parties;
  /** The caller's SDP, if any, and ours for the circuit. */
  offer: string | undefined;
  sdp: string;
}

const MAX_ATTEMPTS = 3;

export class CallFromSip extends Bridge implements AdviceCarrier {
  protected readonly leg: IncomingLeg;
  protected readonly facts: CallFacts;
  private readonly setUp: Offer;
  private readonly advice: Advice | undefined;
  private attempts = 1;
  private sdpSentReliably = false;
  private okSent = false;
  private reported: number[] = [];

  constructor(node: Switch, circuit: Circuit, invite: Incoming, setUp: Offer) {
    const { billing, interworking, isup } = node.settings;
    super(node, circuit, "sip", billing?.advice !== undefined);
    const { headers, uri = "" } = invite.message;
    const received = billing && readVector(headers);
    this.facts = {
      caller: "sip",
      callId: invite.callId,
      callingParty: uriOf(headerList(headers, "p-asserted-identity")[0]),
      calledParty: uri,
      icid: billing ? (received?.icid ?? newIcid()) : "",
      origIoi: received?.origIoi,
      termIoi: billing?.ioi,
      trunkGroup: isup.trunkGroup,
      requestedAt: Date.now(),
    };
    this.setUp = setUp;
    this.sdp = setUp.sdp;
    this.offering = setUp.offer === undefined;
    this.advice = billing?.advice && new Advice(interworking.meter, billing.advice.intervalMs, this);
    this.leg = node.agent.take(invite, this, billing ? [vectorHeader(this.facts)] : []);
  }

  start({ message }: Incoming): void {
    this.circuit.seize(this);
    this.tariffs.sipReceived(message, iam(this.circuit.cic, this.setUp.parties));
  }

  isupRetry(): void {
    const { trunk, media } = this.node;
    const circuit = this.cause === undefined && ++this.attempts <= MAX_ATTEMPTS ? trunk.choose() : undefined;
    const sdp = circuit && media.describe(circuit.cic, this.setUp.offer);
    if (!circuit || sdp === undefined) {
      this.release(CAUSE.noCircuit);
      return;
    }
    media.released?.(this.circuit.cic);
    this.circuit = circuit;
    this.sdp = sdp;
    circuit.seize(this);
    this.tariffs.sendIsup(iam(circuit.cic, this.setUp.parties));
  }

  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void {
    const answers =
      !this.answered && this.cause === undefined && (message?.type === "ANM" || message?.type === "CON");
    this.answered ||= answers;
    this.tariffs.isupReceived(octets);
    if (this.cause !== undefined) return;
    // The 200 waits for the PRACK of a tariff, which could otherwise be lost behind it.
    if (answers) this.leg.whenSettled(() => this.answer());
    else if (!this.answered && (message?.type === "ACM" || message?.type === "CPG"))
      this.progress(isRinging(message) ? 180 : 183);
  }

  private progress(status: number): void {
    // An exchange that repeats itself must not fill the queue of reliable responses.
    if (this.reported.includes(status)) return;
    this.reported = [...this.reported, status];
    if (this.leg.requires100rel) void this.leg.progressReliably(status, this.firstSdp());
    else
      this.leg.progress(
        status,
        status === 183 && this.setUp.offer !== undefined ? sdpContent(this.sdp) : undefined,
      );
  }

  /** The first reliable response holds our answer, or our offer (RFC 3262, clause 5). */
  private firstSdp(): SipContent | undefined {
    if (this.sdpSentReliably) return undefined;
    this.sdpSentReliably = true;
    return sdpContent(this.sdp);
  }

  private answer(): void {
    if (this.cause !== undefined) return;
    // An answer may be repeated in the 200. An offer would be a new one.
    const sdp = this.setUp.offer === undefined ? this.firstSdp() : sdpContent(this.sdp);
    this.tariffs.sendSip(
      "200",
      combine([sdp, this.advice?.takeRates()].filter((part) => part !== undefined)),
    );
    this.okSent = true;
    this.advice?.pump();
  }

  sendSip({ carrier, content, bodies }: SipDelivery): Promise<number> {
    if (carrier === "200") return this.leg.answer(content);
    if (carrier === "info") return this.leg.info(content);
    if (!this.reported.includes(183)) this.reported = [...this.reported, 183];
    return this.leg.progressReliably(
      183,
      addTariffs(bodies, this.firstSdp(), this.node.settings.interworking.contentDisposition),
    );
  }

  override metered(event: MeterEvent): void {
    super.metered(event);
    this.advice?.apply(event);
  }

  sendAdvice(content: SipContent): Promise<number> | undefined {
    if (this.okSent) return this.leg.info(content);
    if (this.answered || !this.leg.supports100rel) return undefined;
    return this.leg.progressReliably(
      183,
      combine([this.firstSdp(), content].filter((part) => part !== undefined)),
    );
  }

  adviceFailed(why: string): void {
    if (this.cause === undefined)
      this.node.logger.warn(`advice of charge was not delivered: ${why}`, this.logFields);
  }

  protected override farewell(): SipContent | undefined {
    return this.advice?.total();
  }
}
