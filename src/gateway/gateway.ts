// The gateway: puts two trunks together, lets calls in, and makes a bridge of each.
import { endpointText } from "../base/address.js";
import { type Clock, sleep, type Timer } from "../base/clock.js";
import type { Environment } from "../base/environment.js";
import { TariffError } from "../base/error.js";
import { type CountingLogger, guardedLogger, type Logger } from "../base/logger.js";
import type { CreditClient, RfClient } from "../billing/index.js";
import { openRfClient } from "../billing/rf/client.js";
import { openCreditClient } from "../billing/ro/client.js";
import { interworkingFor } from "../host/embed/live.js";
import { Watch } from "../host/embed/watch.js";
import { CAUSE } from "../protocol/isup/wire/causes.js";
import { DTMF_TYPES } from "../protocol/sip/wire/dtmf.js";
import type { SipMessage } from "../protocol/sip/wire/message.js";
import { createLogger } from "../system/winston.js";
import type { Interworking } from "../tariff/call/call.js";
import { Admission } from "./admission.js";
import { Bridge, type Switch } from "./call/bridge.js";
import type { CallerLeg, Refusal, Side } from "./call/leg.js";
import type { Observer } from "./call/notices.js";
import { reportUnmatched } from "./call/unmatched.js";
import type { GatewayConfig, SipIGatewayConfig } from "./config/config.js";
import { checkConfig, type GatewaySettings } from "./config/config.js";
import { circuitsAmong } from "./config/isup.js";
import type { Gateway, GatewayHooks } from "./hooks.js";
import { GuardedMedia } from "./media/hook.js";
import { openMedia } from "./media/open.js";
import { tableMedia } from "./media/table.js";
import { type GatewayStatus, Metrics } from "./observers/metrics.js";
import { callLog, hostHooks, Observers, rfRecords } from "./observers/observers.js";
import { throttled } from "./throttle.js";
import { CAUSE_TABLES, type CauseTables } from "./trunk/causes.js";
import { CircuitTrunk } from "./trunk/circuits.js";
import type { Peers } from "./trunk/sip/peers.js";
import { SipTrunk } from "./trunk/sip/trunk.js";
import { SipITrunk } from "./trunk/sip-i/trunk.js";
import type { Trunk, TrunkUser } from "./trunk/trunk.js";

/** How long a last REL and BYE may take to be answered. */
const LAST_RESPONSE_MS = 1000;
const POLL_MS = 20;

export class Node implements Switch, TrunkUser, Gateway {
  readonly settings: GatewaySettings;
  readonly environment: Environment;
  readonly clock: Clock;
  readonly logger: CountingLogger;
  readonly peerLog: Logger;
  readonly interworking: Interworking;
  readonly watch: Watch;
  readonly causes: CauseTables;
  readonly observers: Observer;
  readonly sip: SipTrunk;
  readonly isup: CircuitTrunk | SipITrunk;
  readonly calls: Set<Bridge> = new Set();
  rf: RfClient | undefined;
  ro: CreditClient | undefined;
  private readonly trunks: Trunk[];
  private readonly media: GuardedMedia;
  private readonly admission: Admission;
  private readonly metrics = new Metrics(() => this.status);
  private readonly deadlines: Timer[] = [];
  private stopping: Promise<void> | undefined;

  constructor(settings: GatewaySettings, hooks: GatewayHooks, environment: Environment) {
    const { clock, random } = environment;
    this.settings = settings;
    this.environment = environment;
    this.clock = clock;
    this.causes = CAUSE_TABLES[settings.isup.causes];
    this.logger = hooks.logger ? guardedLogger(hooks.logger) : createLogger(settings.log, process.stdout);
    this.peerLog = throttled(this.logger, clock);
    this.interworking = interworkingFor(settings.interworking, random);
    this.watch = new Watch(clock, this.logger);
    this.media = new GuardedMedia(
      hooks.media ?? tableMedia(settings.sipI ? new Map() : settings.rtp),
      this.logger,
      clock,
    );
    this.admission = new Admission(environment, settings.limits.callsPerSecond);
    this.observers = new Observers([
      callLog(this.logger, settings.billing !== undefined),
      this.metrics,
      hostHooks(hooks, this.admission),
      rfRecords(this),
    ]);
    this.isup = settings.sipI ? new SipITrunk(this) : new CircuitTrunk(hooks.transport, this);
    this.sip = new SipTrunk(
      [this.interworking.accept, ...(settings.sipI ? DTMF_TYPES : [])].join(", "),
      this,
    );
    this.trunks = [this.sip, this.isup];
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
    await this.sip.start();
    if (http) await this.metrics.serve(http);
    await this.isup.start();
    if (http) for (const { peers } of this.trunks) peers?.watch();
    this.logger.info("the gateway has started", {
      sip: endpointText(sip),
      sipI: sipI && endpointText(sipI),
      http: http && endpointText(http),
    });
  }

  get status(): GatewayStatus {
    const sidesDown = this.trunks.flatMap(({ peers }) => (peers?.upCount === 0 ? peers.key : []));
    return {
      ready: this.hasRoom() && sidesDown.length === 0,
      draining: this.isDraining,
      linkAvailable: this.isup.isAvailable,
      sidesDown,
      calls: this.calls.size,
      circuits: this.circuits?.census() ?? { idle: 0, busy: 0, blocked: 0, resetting: 0 },
      lostLogLines: this.logger.lost,
      billing: this.rf?.status,
      prepaid: this.ro?.status,
    };
  }

  get isDraining(): boolean {
    return this.stopping !== undefined;
  }

  private get circuits(): CircuitTrunk["group"] | undefined {
    return this.isup instanceof CircuitTrunk ? this.isup.group : undefined;
  }

  block(circuits?: unknown): void {
    this.circuits?.manage("block", circuitsAmong(this.settings.cics, circuits));
  }

  unblock(circuits?: unknown): void {
    this.circuits?.manage("unblock", circuitsAmong(this.settings.cics, circuits));
  }

  reset(circuits?: unknown): void {
    this.circuits?.manage("reset", circuitsAmong(this.settings.cics, circuits));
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
    for (let ms = 0; ms < LAST_RESPONSE_MS && this.trunks.some(({ busy }) => busy > 0); ms += POLL_MS)
      await sleep(clock, POLL_MS);
    // Otherwise the reset at the next start unblocks them.
    if (!this.settings.isup.resetAtStart) this.unblock();
    await this.close();
    this.logger.info("the gateway has stopped");
  }

  async close(): Promise<void> {
    await Promise.all([
      this.sip.close(),
      this.isup.close(),
      this.rf?.close(),
      this.ro?.close(),
      this.media.settled(),
    ]);
    this.metrics.close();
  }

  // From the trunks and the calls.

  incoming(from: Trunk, caller: CallerLeg): void {
    const obstacle = this.obstacle();
    const refusal =
      obstacle === undefined ? (caller.check() ?? this.bridge(from, caller)) : { cause: obstacle };
    if (refusal) this.refused(caller.side, refusal.cause, caller.refuse(refusal));
  }

  refused(caller: Side, cause: number, fields: object): void {
    this.metrics.calls.inc({ caller, result: cause === CAUSE.congestion ? "overload" : "refused" });
    this.peerLog.warn("call refused", { ...fields, caller, cause });
  }

  ended(call: Bridge): void {
    this.calls.delete(call);
  }

  /**
   * The asker's calls go to the other trunk, so only that trunk's peers count. Another gateway is not told
   * of a peer's 503, which may be an echo of its own: the two would hold each other down.
   */
  isReadyFor(asker: Trunk, isGateway: boolean): boolean {
    const { peers } = this.routeFrom(asker);
    const isDown = (peers: Peers): boolean => (isGateway ? peers.areSilent : peers.upCount === 0);
    peers?.watch();
    return this.hasRoom() && !(peers && isDown(peers));
  }

  loop(cic: number, looped: boolean): void {
    this.media.loop(cic, looped);
  }

  unmatched(message: Uint8Array | SipMessage): void {
    reportUnmatched(this, message);
  }

  dropped(why: string): void {
    this.metrics.dropped.inc({ why });
  }

  private routeFrom(trunk: Trunk): Trunk {
    return trunk === this.sip ? this.isup : this.sip;
  }

  /** Returns why the call cannot be set up, if it cannot. */
  private bridge(from: Trunk, caller: CallerLeg): Refusal | undefined {
    const callee = this.routeFrom(from).originate();
    if ("cause" in callee) return callee;
    const media = openMedia(caller, callee, this.media, this.clock);
    if ("cause" in media) return media;
    const call = new Bridge(this, caller, callee, media);
    this.admission.count();
    this.calls.add(call);
    call.start();
    return undefined;
  }

  /** Peers that seem down are no obstacle: a call is still tried, since one may be back. */
  private hasRoom(): boolean {
    return this.obstacle() === undefined && this.isup.hasFreeLeg;
  }

  /** The cause for which no call can be taken now, if there is one. */
  private obstacle(): number | undefined {
    if (this.stopping || !this.isup.isAvailable) return CAUSE.temporaryFailure;
    const isFull =
      this.calls.size >= this.settings.limits.calls || this.sip.isCongested || this.isup.isCongested;
    return isFull || !this.admission.hasRoom() ? CAUSE.congestion : undefined;
  }
}

export async function openGateway(
  config: GatewayConfig | SipIGatewayConfig,
  hooks: GatewayHooks,
  environment: Environment,
): Promise<Node> {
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
