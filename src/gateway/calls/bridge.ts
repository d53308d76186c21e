// What a call is in either direction: a circuit, a SIP leg, and the embedded tariff call between
// them. It ends in two steps, so that a last tariff still crosses after one side has hung up.

import { attempt, TariffError } from "../../base/error.js";
import type { CallFacts, RfClient, RfSession } from "../../billing/index.js";
import type {
  CallHost,
  Discrepancy,
  InfoAnswer,
  LiveCall,
  LiveInterworking,
  Logger,
  Outcome,
  SipDelivery,
} from "../../embed/index.js";
import type { MeterEvent } from "../../meter/meter.js";
import type { Circuit, CircuitUser } from "../../stack/isup/circuit.js";
import type { Trunk } from "../../stack/isup/trunk.js";
import type { SipAgent } from "../../stack/sip/agent.js";
import type { Leg, LegUser } from "../../stack/sip/leg.js";
import type { IsupMessage } from "../../wire/isup/message.js";
import { rel } from "../../wire/isup/parameters.js";
import type { SipContent, SipMessage } from "../../wire/sip/message.js";
import type { GatewaySettings } from "../config.js";
import { CAUSE, causeOfStatus, statusOfCause } from "./causes.js";
import { type Media, sdpContent, sdpOf } from "./media.js";

/** What the calls of one gateway share. */
export interface Switch {
  readonly settings: GatewaySettings;
  readonly interworking: LiveInterworking;
  readonly agent: SipAgent;
  readonly trunk: Trunk;
  readonly media: Media;
  readonly rf: RfClient | undefined;
  readonly logger: Logger;
  /** These two return what the hook did, so that the call can log its failure. */
  outcome(outcome: Outcome, call: { cic: number; callId: string }): unknown;
  discrepancy(discrepancy: Discrepancy, call: { cic: number; callId: string }): unknown;
  ended(call: Bridge, answered: boolean): void;
}

export abstract class Bridge implements CallHost, CircuitUser, LegUser {
  protected readonly node: Switch;
  protected readonly tariffs: LiveCall;
  protected circuit: Circuit;
  protected abstract readonly leg: Leg;
  protected abstract readonly facts: CallFacts;
  /** Our last SDP. */
  protected sdp: string | undefined;
  /** It is an offer, whose answer is due in a PRACK or an ACK. */
  protected offering = false;
  protected answered = false;
  /** Set once either side has ended the call. */
  protected cause: number | undefined;
  private billing: RfSession | undefined;
  private linger: NodeJS.Timeout | undefined;
  private finished = false;

  constructor(node: Switch, circuit: Circuit, caller: "isup" | "sip", generationPoint: boolean) {
    this.node = node;
    this.circuit = circuit;
    const { tariffSignalling } = node.settings.isup;
    this.tariffs = node.interworking.newCall(
      { caller, cic: circuit.cic, tariffSignalling, generationPoint },
      this,
    );
  }

  abstract sendSip(delivery: SipDelivery): Promise<number>;
  abstract isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void;
  abstract isupRetry(): void;

  /** What goes with the last message to SIP. */
  protected farewell(): SipContent | undefined {
    return undefined;
  }

  get logFields(): object {
    const { callId, icid, origIoi, termIoi } = this.facts;
    const call = { cic: this.circuit.cic, callId };
    return this.node.settings.billing ? { ...call, icid, origIoi, termIoi } : call;
  }

  sendIsup(message: Uint8Array): void {
    this.circuit.send(message, this);
  }

  outcome(outcome: Outcome): unknown {
    return this.node.outcome(outcome, { cic: this.circuit.cic, callId: this.facts.callId });
  }

  discrepancy(discrepancy: Discrepancy): unknown {
    return this.node.discrepancy(discrepancy, { cic: this.circuit.cic, callId: this.facts.callId });
  }

  metered(event: MeterEvent): void {
    this.billing ??= this.node.rf?.newSession(this.facts);
    this.billing?.apply(event);
  }

  sipReceived(message: SipMessage): InfoAnswer {
    this.noteAnswer(message);
    return this.tariffs.sipReceived(message);
  }

  protected noteAnswer(message: SipMessage): void {
    const { media } = this.node;
    const answers =
      !message.method || (this.offering && (message.method === "ACK" || message.method === "PRACK"));
    // Once the call clears, the circuit may be another call's.
    const sdp = answers && this.cause === undefined ? sdpOf(message) : undefined;
    if (sdp === undefined) return;
    this.offering = false;
    media.answered?.(this.circuit.cic, sdp);
  }

  sipRefresh(request: SipMessage): SipContent | undefined {
    const offer = request.method === "PRACK" && this.offering ? undefined : sdpOf(request);
    if (offer === undefined && request.method !== "INVITE") return sdpContent(undefined);
    // Without an offer a re-INVITE asks for a fresh one of ours, which also ends a hold (RFC 3261, 14.2).
    const sdp = this.cause === undefined ? this.node.media.describe(this.circuit.cic, offer) : undefined;
    if (sdp === undefined) return undefined;
    this.sdp = sdp;
    this.offering = offer === undefined;
    return sdpContent(sdp);
  }

  sipEnded({ status, cause }: { status?: number; cause?: number }): SipContent | undefined {
    // A BYE has no status, and a CANCEL leaves a 487.
    const hungUp = status === undefined || status === 487;
    this.clear("sip", cause ?? (hungUp ? CAUSE.normal : causeOfStatus(status)), status);
    return this.farewell();
  }

  isupEnded(cause: number): void {
    this.clear("isup", cause);
  }

  isupFailed(cause: number): void {
    this.release(cause);
  }

  drained(): void {
    this.release(CAUSE.normal);
  }

  private begin(cause: number, status?: number): void {
    this.cause = cause;
    if (!this.answered) this.facts.failureStatus = status ?? statusOfCause(cause);
    // At once, since the exchange may give the circuit to another call while this one lingers.
    this.node.media.released?.(this.circuit.cic);
  }

  private clear(side: "isup" | "sip", cause: number, status?: number): void {
    if (this.cause !== undefined) {
      this.release(cause);
      return;
    }
    this.begin(cause, status);
    // A caller that gives up must not be left open to an answer that the exchange would charge.
    if (side === this.facts.caller && !this.answered) {
      this.release(cause);
      return;
    }
    this.tariffs.cleared(side);
    if (!this.finished) this.linger = setTimeout(() => this.drained(), this.node.settings.limits.lingerMs);
  }

  /** Ends both sides now. A cause that one of them gave earlier stands. */
  release(given: number): void {
    if (this.finished) return;
    this.finished = true;
    clearTimeout(this.linger);
    if (this.cause === undefined) this.begin(given);
    const cause = this.cause as number;
    if (this.circuit.user === this) this.tariffs.sendIsup(rel(this.circuit.cic, cause));
    this.tariffs.release();
    // The release may be among effects that are still running, and the last advice needs it.
    queueMicrotask(() => this.leg.end(cause, statusOfCause(cause), this.farewell()));
    const total = attempt(() => this.tariffs.total());
    const money =
      total instanceof TariffError || total.unit === null ? {} : { total: total.total, unit: total.unit };
    this.node.logger.info("call ended", {
      ...this.logFields,
      caller: this.facts.caller,
      answered: this.answered,
      cause,
      ...money,
    });
    this.node.ended(this, this.answered);
  }
}
