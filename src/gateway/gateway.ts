// The gateway: puts the ISUP side and the SIP agent together, and lets calls in.
import { endpointText } from "../base/address.js";
import { sleep, type Timer } from "../base/clock.js";
import type { Environment } from "../base/environment.js";
import { TariffError } from "../base/error.js";
import { type CountingLogger, guardedLogger, type Logger } from "../base/logger.js";
import { isOctets, view } from "../base/octets.js";
import type { CreditClient, RfClient } from "../billing/index.js";
import { openRfClient } from "../billing/rf/client.js";
import { openCreditClient } from "../billing/ro/client.js";
import type { Discrepancy, Outcome } from "../host/embed/index.js";
import { type TimedInterworking, timedInterworking } from "../host/embed/live.js";
import { CAUSE } from "../protocol/isup/wire/causes.js";
import { cicOf, type IsupMessage } from "../protocol/isup/wire/message.js";
import { isSpeech, partiesOf } from "../protocol/isup/wire/parameters.js";
import type { SipAgent } from "../protocol/sip/agent.js";
import { reasonHeader } from "../protocol/sip/fields.js";
import type { Incoming } from "../protocol/sip/incoming.js";
import { header } from "../protocol/sip/wire/headers.js";
import type { SipMessage } from "../protocol/sip/wire/message.js";
import { createLogger } from "../system/winston.js";
import { Admission } from "./admission.js";
import type { Switch, SwitchedCall } from "./call/switch.js";
import { checkConfig, type GatewaySettings } from "./config/config.js";
import { circuitsAmong } from "./config/isup.js";
import type { GatewayConfig, SipIGatewayConfig } from "./config/types.js";
import type { Gateway, GatewayHooks } from "./hooks.js";
import { GuardedMedia, RELAYED } from "./media/hook.js";
import { DTMF_TYPES } from "./media/relay/end.js";
import { tableMedia } from "./media/table.js";
import { type GatewayStatus, Metrics } from "./observers/metrics.js";
import { throttled } from "./throttle.js";
import { CAUSE_TABLES, type CauseTables } from "./trunk/causes.js";
import { Circuits } from "./trunk/circuits.js";
import type { IsupLeg, IsupSide, IsupSideUser } from "./trunk/isup/link.js";
import { type Asker, agentFor, type TrunkUser } from "./trunk/sip/agent.js";
import { CallFromIsup } from "./trunk/sip/callee.js";
import { CallFromSip } from "./trunk/sip/caller.js";
import { type Refusal, readInvite } from "./trunk/sip/invited.js";
import { Peers } from "./trunk/sip/peers.js";
import { SipISide } from "./trunk/sip-i/trunk.js";

/** How long a last REL and BYE may take to be answered. */
const FAREWELL_MS = 1000;
const POLL_MS = 20;

class Node implements Switch, Gateway {
  readonly settings: GatewaySettings;
  readonly environment: Environment;
  readonly logger: CountingLogger;
  readonly interworking: TimedInterworking;
  readonly accept: string;
  readonly media: GuardedMedia;
  readonly causes: CauseTables;
  readonly isup: IsupSide;
  readonly sip: SipAgent;
  readonly peers: Peers;
  rf: RfClient | undefined;
  ro: CreditClient | undefined;
  private readonly sides: [side: Asker["side"], peers: Peers][];
  private readonly hooks: GatewayHooks;
  private readonly admission: Admission;
  private readonly metrics = new Metrics(() => this.status);
  private readonly peerLog: Logger;
  private readonly calls = new Set<SwitchedCall>();
  private readonly deadlines: Timer[] = [];
  private stopping: Promise<void> | undefined;

  constructor(settings: GatewaySettings, hooks: GatewayHooks, environment: Environment) {
    const { sip } = settings;
    const { clock, random } = environment;
    const dropped = (why: string): void => this.metrics.dropped.inc({ why });
    this.settings = settings;
    this.environment = environment;
    this.hooks = hooks;
    this.causes = CAUSE_TABLES[settings.isup.causes];
    this.logger = hooks.logger ? guardedLogger(hooks.logger) : createLogger(settings.log, process.stdout);
    this.peerLog = throttled(this.logger, clock);
    this.interworking = timedInterworking(settings.interworking, this.logger, clock, random);
    this.accept = [this.interworking.accept, ...(settings.sipI ? DTMF_TYPES : [])].join(", ");
    const media = settings.sipI ? RELAYED : (hooks.media ?? tableMedia(settings.rtp));
    this.media = new GuardedMedia(media, this.logger, clock);
    this.admission = new Admission(environment, settings.limits.callsPerSecond);
    const user: IsupSideUser = {
      incoming: (...iam) => this.fromIsup(...iam),
      isDraining: () => this.stopping !== undefined,
      isReady: (asker?: Asker) => this.isReadyFor(asker),
      refused: (cause, fields) => this.refused("isup", cause, fields),
      loop: (cic, looped) => this.media.loop(cic, looped),
      unheard: (message) => this.unheard(message),
      dropped,
    };
    this.isup = settings.sipI
      ? new SipISide(settings, user, this.peerLog, environment)
      : new Circuits(settings, hooks.transport, user, this.peerLog, environment);
    const trunk: TrunkUser = {
      accept: this.accept,
      isReady: user.isReady,
      invite: (request) => this.fromSip(request),
      unheard: (message) => view(message.body).includes("messageType") && this.unheard(message),
      dropped,
    };
    this.sip = agentFor(sip, "sip", trunk, this.peerLog, environment);
    this.peers = new Peers(sip, this.sip.stack, this.logger);
    this.sides = [["sip", this.peers]];
    if (this.isup instanceof SipISide) this.sides.push(["sipI", this.isup.peers]);
  }

  async start(): Promise<void> {
    const { billing, interworking, http, sip, sipI } = this.settings;
    try {
      this.rf =
        billing?.rf &&
        openRfClient(
          { ...billing.rf, profile: interworking.profile, meter: interworking.meter },
          this.logger,
          this.environment,
        );
    } catch (error) {
      throw error instanceof TariffError ? error.at({ path: `billing.rf.${error.path}` }) : error;
    }
    const { profile, meter } = interworking;
    this.ro =
      billing?.ro && openCreditClient({ ...billing.ro, profile, meter }, this.logger, this.environment);
    await this.sip.stack.open();
    if (http) await this.metrics.serve(http);
    await this.isup.start();
    this.peers.start();
    if (http) for (const [, peers] of this.sides) peers.watch();
    this.logger.info("the gateway has started", {
      sip: endpointText(sip),
      sipI: sipI && endpointText(sipI),
      http: http && endpointText(http),
    });
  }

  get status(): GatewayStatus {
    const sidesDown = this.sides.flatMap(([side, peers]) => (peers.upCount === 0 ? side : []));
    return {
      ready: this.hasRoom() && sidesDown.length === 0,
      draining: this.stopping !== undefined,
      linkAvailable: this.isup.isAvailable,
      sidesDown,
      calls: this.calls.size,
      circuits: this.isup.census(),
      lostLogLines: this.logger.lost,
      billing: this.rf?.status,
      prepaid: this.ro?.status,
    };
  }

  outcome(outcome: Outcome, call: { cic: number; callId: string }): unknown {
    this.metrics.tariffs.inc({ from: outcome.from, outcome: outcome.outcome, reason: outcome.reason });
    return this.admission.timed(() => this.hooks.outcome?.(outcome, call));
  }

  discrepancy(discrepancy: Discrepancy, call: { cic: number; callId: string }): unknown {
    this.metrics.discrepancies.inc({ certain: String(discrepancy.certain) });
    return this.hooks.discrepancy?.(discrepancy, call);
  }

  ended(call: SwitchedCall, answered: boolean): void {
    this.calls.delete(call);
    this.metrics.calls.inc({
      caller: call.caller,
      result: answered ? "answered" : "unanswered",
    });
  }

  block(circuits?: unknown): void {
    this.isup.manage("block", circuitsAmong(this.settings.cics, circuits));
  }

  unblock(circuits?: unknown): void {
    this.isup.manage("unblock", circuitsAmong(this.settings.cics, circuits));
  }

  reset(circuits?: unknown): void {
    this.isup.manage("reset", circuitsAmong(this.settings.cics, circuits));
  }

  stop(drainMs = this.settings.limits.drainMs): Promise<void> {
    const releaseAll = (): void => {
      for (const call of this.calls) call.release(CAUSE.temporaryFailure);
    };
    this.stopping ??= this.drain();
    if (drainMs <= 0) releaseAll();
    else if (this.calls.size > 0)
      this.deadlines.push(this.environment.clock.after(Math.min(drainMs, 2 ** 31 - 1), releaseAll));
    return this.stopping;
  }

  private async drain(): Promise<void> {
    const { clock } = this.environment;
    this.logger.info("the gateway takes no new calls", { calls: this.calls.size });
    this.block();
    while (this.calls.size > 0) await sleep(clock, POLL_MS);
    for (const deadline of this.deadlines) clock.cancel(deadline);
    // In SIP-I a REL waits for the messages before it, and the exchange charges until it has gone.
    while (this.isup.owesRelease) await sleep(clock, POLL_MS);
    for (let ms = 0; ms < FAREWELL_MS && (this.sip.legs.size > 0 || this.isup.isBusy); ms += POLL_MS)
      await sleep(clock, POLL_MS);
    // Otherwise the reset at the next start unblocks them.
    if (!this.settings.isup.resetAtStart) this.unblock();
    await this.close();
    this.logger.info("the gateway has stopped");
  }

  async close(): Promise<void> {
    this.peers.close();
    await Promise.all([
      this.sip.close(),
      this.isup.close(),
      this.rf?.close(),
      this.ro?.close(),
      this.media.settled(),
    ]);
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

  /**
   * The answer to OPTIONS. The asker's calls go to the other side, so only that side's peers count.
   * Another gateway is not told of a peer's 503, which may be an echo of its own: the two would
   * hold each other down.
   */
  private isReadyFor(asker: Asker | undefined): boolean {
    const others = this.sides.flatMap(([side, peers]) => (side === asker?.side ? [] : peers));
    for (const peers of others) peers.watch();
    const isDown = (peers: Peers): boolean => (asker?.isGateway ? peers.areSilent : peers.upCount === 0);
    return this.hasRoom() && !others.some(isDown);
  }

  /** Peers that seem down are no obstacle: a call is still tried, since one may be back. */
  private hasRoom(): boolean {
    return this.obstacle() === undefined && this.isup.hasFreeLeg;
  }

  /** The cause for which no call can be taken now, if there is one. */
  private obstacle(): number | undefined {
    if (this.stopping || !this.isup.isAvailable) return CAUSE.temporaryFailure;
    // A leg outlives its call while a peer leaves a BYE unanswered.
    const full = Math.max(this.calls.size, this.sip.legs.size / 2) >= this.settings.limits.calls;
    return full || this.isup.isCongested || !this.admission.hasRoom() ? CAUSE.congestion : undefined;
  }

  private admit(call: SwitchedCall): void {
    this.admission.count();
    this.calls.add(call);
  }

  private refused(caller: "isup" | "sip", cause: number, fields: object): void {
    this.metrics.calls.inc({ caller, result: cause === CAUSE.congestion ? "overload" : "refused" });
    this.peerLog.warn("call refused", { ...fields, caller, cause });
  }

  private fromSip(invite: Incoming): void {
    const obstacle = this.obstacle();
    const refusal = obstacle === undefined ? this.setUpFromSip(invite) : { cause: obstacle };
    if (!refusal) return;
    const { cause, status = this.causes.statusOf(cause), headers = [], why } = refusal;
    invite.refuse(status, [...headers, ...reasonHeader(cause)]);
    this.refused("sip", cause, { callId: invite.fields.callId, why });
  }

  private fromIsup(leg: IsupLeg, octets: Uint8Array, message: IsupMessage): void {
    const cause = this.obstacle() ?? this.setUpFromIsup(leg, octets, message);
    if (cause === undefined) return;
    leg.refuse(cause);
    this.unheard(octets);
    this.refused("isup", cause, { cic: leg.cic, sipICallId: leg.callId });
  }

  /** These two return why the call cannot be set up, if it cannot. */
  private setUpFromSip(invite: Incoming): Refusal | undefined {
    const invited = readInvite(invite.message, this.accept, this.settings);
    if ("cause" in invited) return invited;
    const leg = this.isup.freeLeg(invite.message);
    if (!leg || this.isup.holdsBack()) return { cause: leg ? CAUSE.congestion : CAUSE.noCircuit };
    const sdp = this.media.describe(leg.cic, invited.offer);
    // TS 29.163, 7.2.3.1.1: table 9 is for a REL, and not for an offer that we cannot take.
    if (sdp === undefined) return { cause: CAUSE.bearerNotImplemented, status: 488 };
    invited.multipart = this.peers.at(this.sip.listenerOf(invite))?.multipart;
    const call = new CallFromSip(this, leg, invite, invited);
    this.admit(call);
    call.start(invite, sdp);
    return undefined;
  }

  private setUpFromIsup(leg: IsupLeg, octets: Uint8Array, message: IsupMessage): number | undefined {
    // Where the SDP passes through, the two parties settle the bearer.
    if (!leg.relay && !isSpeech(message)) return CAUSE.bearerNotImplemented;
    if (!this.settings.isup.overlap && !partiesOf(message)) return CAUSE.invalidNumber;
    const sdp = this.media.describe(leg.cic, undefined);
    if (sdp === undefined) return CAUSE.noResource;
    const call = new CallFromIsup(this, leg, message);
    this.admit(call);
    call.start(octets, sdp);
    return undefined;
  }
}

export async function openGateway(
  config: GatewayConfig | SipIGatewayConfig,
  hooks: GatewayHooks,
  environment: Environment,
): Promise<Gateway & Switch> {
  const provided = { media: hooks.media !== undefined, transport: hooks.transport !== undefined };
  const node = new Node(checkConfig(config, provided), hooks, environment);
  try {
    await node.start();
  } catch (error) {
    await node.close();
    throw error;
  }
  return node;
}
