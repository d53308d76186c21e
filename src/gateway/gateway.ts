// The gateway: puts the link, the trunk and the SIP agent together, and lets calls in.
import { setTimeout as sleep } from "node:timers/promises";
import { endpointText } from "../base/address.js";
import { TariffError } from "../base/error.js";
import { isOctets, view } from "../base/octets.js";
import { createRfClient, type RfClient } from "../billing/index.js";
import {
  createLiveInterworking,
  type Discrepancy,
  type LiveInterworking,
  type Logger,
  type Outcome,
} from "../embed/index.js";
import type { Circuit } from "../stack/isup/circuit.js";
import { Trunk } from "../stack/isup/trunk.js";
import { M3uaLink } from "../stack/m3ua/link.js";
import type { SignallingTransport } from "../stack/sctp/signalling.js";
import { SctpTransport } from "../stack/sctp/transport.js";
import { SipAgent } from "../stack/sip/agent.js";
import { reasonHeader } from "../stack/sip/leg.js";
import type { Incoming } from "../stack/sip/stack.js";
import { createLogger } from "../system/winston.js";
import { cicOf, type IsupMessage } from "../wire/isup/message.js";
import { partiesOf } from "../wire/isup/parameters.js";
import { header } from "../wire/sip/headers.js";
import type { SipMessage } from "../wire/sip/message.js";
import { Admission } from "./admission.js";
import type { Bridge, Switch } from "./calls/bridge.js";
import { CAUSE, statusOfCause } from "./calls/causes.js";
import { CallFromIsup } from "./calls/from-isup.js";
import { CallFromSip } from "./calls/from-sip.js";
import { guardedMedia, type Media, sdpOf, tableMedia } from "./calls/media.js";
import { partiesOfInvite } from "./calls/numbers.js";
import { checkConfig, type GatewaySettings } from "./config.js";
import type { GatewayConfig } from "./config-type.js";
import { type GatewayStatus, Metrics } from "./metrics.js";
import { throttled } from "./throttle.js";

export interface GatewayHooks {
  /** Default: winston, on standard output, as the configuration's `log` says. */
  logger?: Logger;
  /** In place of the configuration's `media`. */
  media?: Media;
  /** In place of the sctp package. Of the configuration's `sctp`, only `listen` is then used. */
  transport?: SignallingTransport;
  /** For a tariff that no call took, `cic` is -1 or `callId` is empty. */
  outcome?(outcome: Outcome, call: { cic: number; callId: string }): void;
  /** At release: the two sides charge different amounts, or may. */
  discrepancy?(discrepancy: Discrepancy, call: { cic: number; callId: string }): void;
}

export interface Gateway {
  readonly status: GatewayStatus;
  /**
   * Takes no new calls, waits up to `drainMs` (default: `limits.drainMs`) for the others, releases
   * what is left, and closes. A second call can shorten the wait.
   */
  stop(drainMs?: number): Promise<void>;
}

/** How long a last REL and BYE may take to be answered. */
const FAREWELL_MS = 1000;

class Node implements Switch, Gateway {
  readonly settings: GatewaySettings;
  readonly logger: Logger;
  readonly interworking: LiveInterworking;
  readonly media: Media;
  readonly trunk: Trunk;
  readonly agent: SipAgent;
  rf: RfClient | undefined;
  private readonly hooks: GatewayHooks;
  private readonly transport: SignallingTransport;
  private readonly link: M3uaLink;
  private readonly admission: Admission;
  private readonly metrics = new Metrics(() => this.status);
  private readonly peerLog: Logger;
  private readonly calls = new Set<Bridge>();
  private deadline = Number.POSITIVE_INFINITY;
  private stopping: Promise<void> | undefined;

  constructor(settings: GatewaySettings, hooks: GatewayHooks) {
    const { sip, isup, m3ua } = settings;
    const dropped = (why: string): void => this.metrics.dropped.inc({ why });
    this.settings = settings;
    this.hooks = hooks;
    this.logger = hooks.logger ?? createLogger(settings.log, process.stdout);
    this.peerLog = throttled(this.logger);
    this.interworking = createLiveInterworking(settings.interworking, this.logger);
    this.media = hooks.media ? guardedMedia(hooks.media, this.logger) : tableMedia(settings.rtp);
    this.admission = new Admission(settings.limits.callsPerSecond);
    this.transport = hooks.transport ?? new SctpTransport(settings.sctp, { dropped });
    const trunk = new Trunk(
      { ...isup, ...m3ua, circuits: settings.cics },
      {
        transmit: (message) => this.link.sendIsup(message),
        incoming: (...iam) => this.fromIsup(...iam),
        unheard: (octets) => this.unheard(octets),
        dropped,
      },
      this.peerLog,
    );
    this.trunk = trunk;
    this.link = new M3uaLink(
      m3ua,
      this.transport,
      {
        available: () => trunk.available(),
        lost: () => trunk.lost(),
        isup: (octets) => trunk.receive(octets),
        dropped,
      },
      this.peerLog,
    );
    const peers = new Set(sip.peers.map((peer) => peer.address));
    this.agent = new SipAgent(sip, sip.advertise ?? sip.address, {
      accept: this.interworking.accept,
      admits: (address) => peers.has(address),
      isReady: () => this.isReady(),
      invite: (request) => this.fromSip(request),
      unheard: (message) => view(message.body).includes("messageType") && this.unheard(message),
      dropped: (why, from, problem) => {
        dropped(why);
        this.peerLog.warn(`dropped a SIP message: ${problem}`, { from: endpointText(from) });
      },
    });
  }

  async start(): Promise<void> {
    const { billing, interworking, http, sctp, sip } = this.settings;
    try {
      this.rf =
        billing?.rf &&
        createRfClient(
          { ...billing.rf, profile: interworking.profile, meter: interworking.meter },
          this.logger,
        );
    } catch (error) {
      throw error instanceof TariffError ? error.at({ path: `billing.rf.${error.path}` }) : error;
    }
    await this.agent.stack.open();
    if (http) await this.metrics.serve(http);
    await this.link.start(sctp.listen);
    this.logger.info("the gateway has started", { sip: endpointText(sip), http: http && endpointText(http) });
  }

  get status(): GatewayStatus {
    return {
      ready: this.isReady(),
      draining: this.stopping !== undefined,
      linkAvailable: this.link.isAvailable,
      calls: this.calls.size,
      circuits: this.trunk.census(),
      billing: this.rf?.status,
    };
  }

  outcome(outcome: Outcome, call: { cic: number; callId: string }): unknown {
    this.metrics.tariffs.inc({ from: outcome.from, outcome: outcome.outcome, reason: outcome.reason });
    return this.hooks.outcome?.(outcome, call);
  }

  discrepancy(discrepancy: Discrepancy, call: { cic: number; callId: string }): unknown {
    this.metrics.discrepancies.inc({ certain: String(discrepancy.certain) });
    return this.hooks.discrepancy?.(discrepancy, call);
  }

  ended(call: Bridge, answered: boolean): void {
    this.calls.delete(call);
    this.metrics.calls.inc({
      caller: call instanceof CallFromSip ? "sip" : "isup",
      result: answered ? "answered" : "unanswered",
    });
  }

  stop(drainMs = this.settings.limits.drainMs): Promise<void> {
    this.deadline = Math.min(this.deadline, performance.now() + drainMs);
    this.stopping ??= this.drain();
    return this.stopping;
  }

  private async drain(): Promise<void> {
    this.logger.info("the gateway takes no new calls", { calls: this.calls.size });
    while (this.calls.size > 0 && performance.now() < this.deadline) await sleep(20);
    for (const call of this.calls) call.release(CAUSE.temporaryFailure);
    const end = performance.now() + FAREWELL_MS;
    while ((this.agent.legs.size > 0 || this.trunk.census().busy > 0) && performance.now() < end)
      await sleep(20);
    await this.close();
    this.logger.info("the gateway has stopped");
  }

  async close(): Promise<void> {
    this.admission.close();
    await Promise.all([this.agent.close(), this.link.close(), this.rf?.close()]);
    this.trunk.lost();
    this.metrics.close();
  }

  /** A tariff that no call takes gets its outcome all the same, from a call that has ended already. */
  private unheard(message: Uint8Array | SipMessage): void {
    const logFields = isOctets(message)
      ? { cic: cicOf(message), callId: "" }
      : { cic: -1, callId: header(message.headers, "call-id") ?? "" };
    const host = {
      logFields,
      sendIsup() {},
      sendSip: async () => 481,
      outcome: (outcome: Outcome) => this.outcome(outcome, logFields),
    };
    const call = this.interworking.newCall({ caller: "sip" }, host);
    call.release();
    if (isOctets(message)) call.isupReceived(message);
    else call.sipReceived(message);
  }

  private isReady(): boolean {
    return this.obstacle() === undefined && this.trunk.choose() !== undefined;
  }

  /** The cause for which no call can be taken now, if there is one. */
  private obstacle(): number | undefined {
    if (this.stopping || !this.link.isAvailable) return CAUSE.temporaryFailure;
    // A leg outlives its call while a peer leaves a BYE unanswered.
    const full = Math.max(this.calls.size, this.agent.legs.size / 2) >= this.settings.limits.calls;
    return full || this.transport.congested || !this.admission.hasRoom ? CAUSE.congestion : undefined;
  }

  private admit(call: Bridge): void {
    this.admission.count();
    this.calls.add(call);
  }

  private refused(caller: "isup" | "sip", cause: number, fields: object): void {
    this.metrics.calls.inc({ caller, result: cause === CAUSE.congestion ? "overload" : "refused" });
    this.peerLog.warn("call refused", { ...fields, caller, cause });
  }

  private fromSip(invite: Incoming): void {
    const cause = this.obstacle() ?? this.setUpFromSip(invite);
    if (cause === undefined) return;
    invite.refuse(statusOfCause(cause), reasonHeader(cause));
    this.refused("sip", cause, { callId: invite.callId });
  }

  private fromIsup(circuit: Circuit, octets: Uint8Array, message: IsupMessage): void {
    const cause = this.obstacle() ?? this.setUpFromIsup(circuit, octets, message);
    if (cause === undefined) return;
    circuit.refuse(cause);
    this.unheard(octets);
    this.refused("isup", cause, { cic: circuit.cic });
  }

  /** These two return the cause for which the call cannot be set up, if there is one. */
  private setUpFromSip(invite: Incoming): number | undefined {
    const parties = partiesOfInvite(invite.message, this.settings.isup.countryCode);
    const circuit = this.trunk.choose();
    if (!parties || !circuit) return parties ? CAUSE.noCircuit : CAUSE.invalidNumber;
    const offer = sdpOf(invite.message);
    const sdp = this.media.describe(circuit.cic, offer);
    if (sdp === undefined) return CAUSE.bearerNotImplemented;
    const call = new CallFromSip(this, circuit, invite, { parties, offer, sdp });
    this.admit(call);
    call.start(invite);
    return undefined;
  }

  private setUpFromIsup(circuit: Circuit, octets: Uint8Array, message: IsupMessage): number | undefined {
    const parties = partiesOf(message);
    if (!parties) return CAUSE.invalidNumber;
    const sdp = this.media.describe(circuit.cic, undefined);
    if (sdp === undefined) return CAUSE.noResource;
    const call = new CallFromIsup(this, circuit, parties, sdp);
    this.admit(call);
    call.start(octets);
    return undefined;
  }
}

/** Checks the configuration, opens its ports, and resolves without waiting for the link. */
export async function startGateway(config: GatewayConfig, hooks: GatewayHooks = {}): Promise<Gateway> {
  const node = new Node(
    checkConfig(config, { media: hooks.media !== undefined, transport: hooks.transport !== undefined }),
    hooks,
  );
  try {
    await node.start();
  } catch (error) {
    await node.close();
    throw error;
  }
  return {
    get status() {
      return node.status;
    },
    stop: (drainMs) => node.stop(drainMs),
  };
}
