// The credit of one call: the actions of the table in states.ts.
import { attempt, messageOf, TariffError } from "../../base/error.js";
import { Machine } from "../../base/machine.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import { isTariff } from "../../tariff/model/inspect.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import { checkMessage } from "../../tariff/model/validate.js";
import type { CcaDecision, Grant } from "./answer.js";
import { isAdvice, type MessageEvent } from "./counter.js";
import { GRANTED, PendingCreditChecks } from "./credit-checks.js";
import { type Reason, TERMINATION_CAUSE } from "./dictionary.js";
import { Quota } from "./quota.js";
import { type ClientContext, SessionRequests } from "./requests.js";
import { ServerTariffs } from "./server-tariffs.js";
import {
  CREDIT_TABLE,
  type CreditActions,
  type CreditEvents,
  type CreditState,
  STOPS,
  type Stop,
} from "./states.js";
import type { CreditFacts, CreditHost, CreditMarks, CreditOutcome, CreditVerdict } from "./types.js";

/** A longer wait is made in parts, since a timer cannot hold it. */
const MOST_WAIT_MS = 86_400_000;
/** Less than this between the two clocks is rounding. */
const LEAST_STEP_MS = 50;

/** Told when a session begins to count, and when it has ended. */
export interface SessionRegistry {
  enter(session: RoSession): void;
  leave(session: RoSession): void;
}

/** A session's own state beside its table's, as plain data. */
interface SessionData {
  lastReason: Reason | undefined;
  hasDeferred: boolean;
  /** How far the clock of the call's events is ahead of ours, once the first has shown it. */
  skew: number | undefined;
  stopped: Stop | undefined;
}

export class RoSession extends Machine<CreditState, CreditEvents> implements CreditActions {
  readonly data: SessionData = {
    lastReason: undefined,
    hasDeferred: false,
    skew: undefined,
    stopped: undefined,
  };
  readonly requests: SessionRequests;
  private readonly host: CreditHost;
  private readonly context: ClientContext;
  private readonly registry: SessionRegistry;
  private readonly tariffs: ServerTariffs;
  private readonly quota: Quota;
  private readonly checks: PendingCreditChecks;
  private started: Promise<CreditVerdict> | undefined;
  /** Settles `start`, while that waits. */
  private admit: ((verdict: CreditVerdict) => void) | undefined;

  constructor(
    id: string,
    facts: CreditFacts,
    host: CreditHost,
    context: ClientContext,
    registry: SessionRegistry,
  ) {
    super(CREDIT_TABLE, "idle", context.clock);
    const { settings } = context;
    this.host = host;
    this.context = context;
    this.registry = registry;
    this.tariffs = new ServerTariffs(settings);
    this.quota = new Quota(settings);
    this.checks = new PendingCreditChecks(this.tariffs, this.quota, context);
    this.requests = new SessionRequests(id, facts, context, this.quota, {
      decided: (outcome) => this.decided(outcome),
      advise: host.advise && ((message) => this.data.stopped ?? this.tellHost(() => host.advise?.(message))),
    });
  }

  get cause(): number | undefined {
    return this.data.stopped?.cause;
  }

  start(): Promise<CreditVerdict> {
    if (this.state !== "idle") return this.started ?? Promise.resolve(this.refusal);
    this.started = new Promise((resolve) => {
      this.admit = resolve;
    });
    this.registry.enter(this);
    this.fire("start");
    return this.started;
  }

  async ask(given: ChargingMessage, marks?: CreditMarks): Promise<CreditVerdict> {
    const { adviceOnly = false, side } = marks ?? {};
    const message = attempt(() => checkMessage(given));
    if (message instanceof TariffError) return { granted: false, why: message.message };
    const event: MessageEvent = { type: "message", at: this.clock.now(), message, adviceOnly, side };
    // In money, what a START or STOP takes at once must be covered too.
    const costs = isTariff(message) || this.context.settings.mode === "money";
    if (!costs || isAdvice(event, this.context.settings)) return GRANTED;
    const why = this.state === "free" ? undefined : this.obstacle(event);
    if (why) return { granted: false, why };
    const verdict = this.checks.add(event, () => {
      if (this.toleratesFailure) return GRANTED;
      this.tariffs.refused(message, this.clock.now());
      return { granted: false, why: "the server has not answered in time" };
    });
    this.fire("changed");
    return verdict;
  }

  apply(event: MeterEvent): void {
    this.data.skew ??= this.skewOf(event);
    this.take({ ...event, at: event.at - this.data.skew });
  }

  /** A tariff from ISUP counts once we have accepted it, whatever SIP then makes of it. */
  outcome({ from, outcome, message }: CreditOutcome): void {
    if (!message?.crgt || outcome === "delivered" || (from === "isup" && outcome !== "discarded")) return;
    this.tariffs.refused(message, this.clock.now());
    this.fire("changed");
  }

  answered(): void {
    this.quota.expectAnswer(this.clock.now());
    this.quota.moved(this.clock.now());
    this.fire("changed");
  }

  end(): void {
    this.take({ type: "release", at: this.clock.now() });
  }

  /** Gives the RAA's result (RFC 8506, 5.5): 2002 where an UPDATE follows. */
  reauthorize(): number {
    const result = this.state === "open" ? 2002 : 2001;
    this.clock.soon(() => this.fire("RAR"));
    return result;
  }

  abort(why: string): void {
    this.fire("stop", { ...STOPS.aborted, why });
  }

  sendInitial(): void {
    this.request({ type: "initial" });
  }

  sendForced(): void {
    this.sendUpdate("forced");
  }

  sendUpdate(reason: Reason): void {
    this.request({ type: "update", reason });
  }

  sendTermination(): void {
    const cause = this.data.stopped?.terminationCause ?? TERMINATION_CAUSE.logout;
    this.requests.send({ type: "termination", reason: "final", cause, tariff: this.tariffs.next() });
  }

  takeGrant(grant: Grant): void {
    const ranLow = this.data.lastReason === "threshold" || this.data.lastReason === "exhausted";
    this.quota.renew(grant, this.clock.now(), ranLow);
    // The grant may be used up by the seconds that the request left out.
    if (this.data.hasDeferred) this.quota.moved(this.clock.now());
    if (grant.otherAction)
      this.requests.log(
        "warn",
        `Final-Unit-Action ${grant.otherAction} is not supported, so the call will be released`,
      );
  }

  review(): void {
    const { quota, tariffs } = this;
    const now = this.clock.now();
    tariffs.review(now);
    const why = tariffs.fault ?? (quota.countsMoney ? quota.counters.money.fault : undefined);
    if (why) {
      this.fire("stop", { ...STOPS.denied, why });
      return;
    }
    const isSpent = quota.releaseAt(now) <= now;
    const renewal = quota.renewal(now);
    if (isSpent && renewal.at > now) {
      this.fire("stop", STOPS.spent);
      return;
    }
    this.settleStart(GRANTED);
    const isAsked = tariffs.waiting === 0 && this.checks.answer(now);
    if (isAsked || tariffs.waiting > 0) this.fire("update", "rating");
    else if (renewal.at <= now) this.fire("update", renewal.reason);
    else this.wakeAt(Math.min(renewal.at, quota.releaseAt(now), tariffs.reviewAt));
  }

  /** TS 32.299, 6.5.2: the call goes on until the old grant is spent. By RFC 8506, 5.7, only TERMINATE ends it then. */
  watch(): void {
    const now = this.clock.now();
    const isBound = this.quota.isFinal || this.requests.data.failureHandling === "terminate";
    if (isBound && this.quota.releaseAt(now) <= now) this.fire("stop", STOPS.spent);
    else if (isBound) this.wakeAt(this.quota.releaseAt(now));
  }

  expire(): void {
    if (this.requests.data.failureHandling !== "terminate") this.settleStart(GRANTED);
    else
      this.fire("stop", {
        ...STOPS.failed,
        why: `no credit-control server answered within ${this.context.settings.txMs} ms`,
      });
  }

  fail(why: string): void {
    if (this.toleratesFailure) {
      this.context.counts.uncontrolled++;
      this.requests.log("warn", "the call goes on without credit control");
      this.fire("tolerated");
    } else this.stopCall({ ...STOPS.failed, why });
  }

  exempt(): void {
    this.requests.log("info", "the server wants no credit control for this call (4011)");
  }

  allowAll(): void {
    this.settleStart(GRANTED);
    this.checks.settleAll(GRANTED);
  }

  refuseAll(): void {
    this.settleStart(this.refusal);
    this.checks.settleAll(this.refusal);
    this.requests.withdraw();
  }

  stopCall(stop: Stop): void {
    const isRunning = this.started !== undefined && !this.admit;
    this.data.stopped = stop;
    this.context.counts[isRunning ? "released" : "refused"]++;
    this.requests.log("info", `the call is ${isRunning ? "released" : "refused"}: ${stop.why}`);
    this.refuseAll();
    if (isRunning) this.tellHost(() => this.host.release(stop.cause, stop.why));
    else this.end();
  }

  /** A request holds one tariff, so all but the last go ahead of the TERMINATION. So does a correction. */
  finish(): void {
    const { requests, tariffs } = this;
    const { isAstray } = tariffs;
    if (requests.data.standing === "exempt") while (tariffs.next());
    if (requests.data.standing === "unknown") this.fire("forget");
    else if (tariffs.waiting > (isAstray ? 0 : 1))
      requests.send({ type: "update", reason: "rating", tariff: tariffs.next(), defersReport: isAstray });
    else this.fire("terminate");
  }

  forget(): void {
    this.requests.forget();
  }

  leave(): void {
    const { untaken } = this.tariffs;
    if (untaken > 0)
      this.requests.log(
        "warn",
        `the server was told of ${untaken} tariff or add-on that the call did not take`,
      );
    this.registry.leave(this);
  }

  private get refusal(): CreditVerdict {
    return {
      granted: false,
      why:
        this.data.stopped?.why ?? (this.started ? "the call has ended" : "the session has not been started"),
    };
  }

  /** RFC 8506, 5.7: a failure after the final units ends the call, under CONTINUE too. */
  private get toleratesFailure(): boolean {
    return this.requests.data.failureHandling === "continue" && !this.quota.isFinal;
  }

  private obstacle(event: MeterEvent): string | undefined {
    const { quota } = this;
    return event.type === "message" && quota.countsMoney ? quota.counters.money.obstacle(event) : undefined;
  }

  /** Without `host.now`, the call's clock may have been set from the wall clock after a step that ours missed. */
  private skewOf({ at }: MeterEvent): number {
    const [now, wall] = [this.clock.now(), this.clock.wall()];
    const hasStepped = !this.host.now && Math.abs(wall - now) > LEAST_STEP_MS;
    return hasStepped && Math.abs(at - wall) < Math.abs(at - now) ? wall - now : 0;
  }

  private take(event: MeterEvent): void {
    const why = this.obstacle(event);
    if (why) {
      this.requests.log("warn", `a charge is not counted: ${why}`);
      if (this.state !== "free") this.fire("stop", { ...STOPS.denied, why });
      return;
    }
    this.tariffs.apply(event);
    this.quota.apply(event);
    this.quota.moved(this.clock.now());
    this.fire(event.type === "release" ? "end" : "changed");
  }

  private decided(decision: CcaDecision): void {
    if (decision.kind === "granted") this.fire("granted", decision.grant);
    else if (decision.kind === "exempt") this.fire("exempt");
    else if (decision.kind === "failed") this.fire("failed", decision.why);
    else this.fire("denied", { ...STOPS[decision.kind], why: decision.why });
  }

  /** The server rates a report by the tariffs that it holds, so none is made while one of them is in doubt. */
  private request({ type, reason: given }: { type: "initial" | "update"; reason?: Reason }): void {
    const { tariffs } = this;
    const now = this.clock.now();
    if (given !== "rating") tariffs.beforeReport(now);
    const defersReport = tariffs.isAstray;
    const reason = defersReport && tariffs.waiting > 0 ? "rating" : given;
    const { asked, tariff } =
      tariffs.waiting > 0 ? { asked: [], tariff: tariffs.next() } : this.checks.sendFirst();
    [this.data.lastReason, this.data.hasDeferred] = [reason, defersReport];
    this.startTimer("Tx", this.context.settings.txMs);
    this.requests.send({ type, reason, tariff, defersReport, wanted: this.quota.wantedAt(now, asked) });
  }

  private settleStart(verdict: CreditVerdict): void {
    this.admit?.(verdict);
    this.admit = undefined;
  }

  private wakeAt(at: number): void {
    this.startTimer("due", Math.min(at - this.clock.now(), MOST_WAIT_MS));
  }

  private tellHost(tell: () => void): void {
    try {
      tell();
    } catch (error) {
      this.requests.log("error", `the host failed: ${messageOf(error)}`);
    }
  }
}
