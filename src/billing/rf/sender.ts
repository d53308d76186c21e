// Takes records from the backlog to the servers, and decides what each answer, or its absence, means.

import type { Clock, Timer } from "../../base/clock.js";
import type { Environment } from "../../base/environment.js";
import { messageOf } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { identifiers } from "../../protocol/diameter/identifiers.js";
import { Peers } from "../../protocol/diameter/peers.js";
import { type Result, resultOf, resultText } from "../../protocol/diameter/result.js";
import type { Server } from "../../protocol/diameter/server.js";
import {
  ACCOUNTING_APPLICATION,
  int32,
  type Message,
  numberIn,
  VENDOR_3GPP,
  withTexts,
} from "../../protocol/diameter/wire.js";
import { AVP } from "../dictionary.js";
import { SessionAffinity } from "./affinity.js";
import { DeliveryAlarm } from "./alarm.js";
import { Backlog, recordFields } from "./backlog.js";
import { type Head, Lines } from "./lines.js";
import type { RfSettings } from "./options.js";
import type { Spool } from "./spool.js";

/** Records that are read from the spool ahead of their turn. */
const READ_AHEAD = 4096;
const READ_AGAIN_MS = 1000;
const FAILURES_FOR_ALARM = 3;
const STRIKES_TO_SET_ASIDE = 20;

export class AcrSender {
  readonly backlog: Backlog;
  readonly alarm: DeliveryAlarm;
  readonly clock: Clock;
  readonly nextIdentifier: () => number;
  stopped = false;
  private readonly settings: RfSettings;
  private readonly logger: Logger;
  private readonly peers: Peers;
  private readonly lines = new Lines();
  private readonly listeners = new Map<string, (seconds: number) => void>();
  private readonly affinity = new SessionAffinity();
  private readonly failing = new Set<Head>();
  private loading = false;
  private readAgain: Timer | undefined;
  /** Lets one more file past READ_AHEAD, in case all that we hold is stuck. */
  private mayOverreach = false;
  private pause: Timer | undefined;
  private onChange: (() => void) | undefined;
  private closing: Promise<void> | undefined;

  constructor(settings: RfSettings, spool: Spool, logger: Logger, environment: Environment) {
    this.clock = environment.clock;
    this.nextIdentifier = identifiers(environment);
    this.settings = settings;
    this.logger = logger;
    this.alarm = new DeliveryAlarm(this.clock, logger, Math.max(1000, settings.reconnectMs));
    this.backlog = new Backlog(spool, this.clock, logger, () => this.flush());
    this.peers = new Peers(
      settings,
      {
        application: ACCOUNTING_APPLICATION,
        applications: [
          int32(AVP.supportedVendorId, VENDOR_3GPP),
          int32(AVP.acctApplicationId, ACCOUNTING_APPLICATION),
        ],
        nextIdentifier: this.nextIdentifier,
        opened: ({ name }) => {
          logger.info("connected to a billing server", { server: name });
          for (const head of this.lines.heads.paused) this.lines.move(head, "ready");
          this.flush();
        },
        closed: ({ name }, reason) => {
          logger.warn(`no connection to a billing server: ${reason}`, { server: name });
          this.flush();
        },
      },
      environment,
    );
    this.flush();
  }

  get connected(): boolean {
    return this.peers.isOpen;
  }

  /** Tells a session of its interim interval, until it calls this again without `interval`. */
  listen(sessionId: string, interval?: (seconds: number) => void): void {
    if (interval) this.listeners.set(sessionId, interval);
    else this.listeners.delete(sessionId);
  }

  private get isIdle(): boolean {
    return this.backlog.isEmpty && this.lines.size === 0;
  }

  private flush(): void {
    this.onChange?.();
    if (this.isIdle) this.alarm.reached();
    if (this.stopped || this.isIdle) return;
    if (!this.peers.choose()) {
      this.alarm.stranded();
      return;
    }
    for (let head = this.lines.next; head; head = this.lines.next) {
      const prefer = head.redirect ?? this.affinity.get(head.sessionId);
      this.send(head, this.peers.choose(prefer, head.tried) ?? (this.peers.choose(prefer) as Server));
    }
    if (!this.loading && (this.lines.size < READ_AHEAD || this.mayOverreach)) void this.load();
  }

  private async load(): Promise<void> {
    this.loading = true;
    this.mayOverreach = false;
    try {
      const more = await this.backlog.next();
      for (const pending of more ?? []) {
        if (pending.batch?.recovered) pending.record = this.readdressed(pending.record);
        this.lines.add(pending);
      }
      this.loading = false;
      this.alarm.set("unreadable", this.backlog.hasUnreadFile);
      if (more || this.backlog.hasFile) this.flush();
    } catch (error) {
      if (!this.alarm.has("unreadable"))
        this.logger.error(`alarm: the billing spool cannot be read: ${messageOf(error)}`);
      this.alarm.set("unreadable", true);
      if (this.stopped) return;
      this.readAgain = this.clock.after(Math.min(READ_AGAIN_MS, this.settings.reconnectMs), () => {
        [this.loading, this.mayOverreach] = [false, true];
        this.flush();
      });
    }
  }

  /** An earlier run may have had these wrong. Session-Id and the record's number still tell a repeat. */
  private readdressed(record: Buffer): Buffer {
    const names = ["originHost", "originRealm", "destinationRealm"] as const;
    return withTexts(record, new Map(names.map((name) => [AVP[name][0], this.settings[name]])));
  }

  private send(head: Head, server: Server): void {
    const { pending } = head;
    let isLate = false;
    this.lines.move(head, "out");
    if (pending.resent) this.backlog.counts.resent++;
    server.send(pending.record, pending.resent, {
      answered: (answer) => {
        const result = resultOf(answer);
        this.alarm.reached();
        head.breaks = 0;
        if (head.state === "settling") return;
        if (result.kind === "success") this.taken(head, server, answer);
        // A later attempt is under way, and may yet succeed.
        else if (isLate && (result.kind !== "permanent" || head.state === "out")) return;
        else if (result.kind === "permanent") this.setAside(head, result);
        else this.failed(head, server, result);
      },
      failed: (why) => {
        head.breaks = why === "peer" ? head.breaks + 1 : 0;
        isLate = true;
        // RFC 6733, clause 3: only silence calls for the T flag. An error answer says it was not stored.
        pending.resent = true;
        if (head.state === "out" && !this.stopped) this.failed(head, server, undefined);
      },
    });
  }

  private taken(head: Head, server: Server, answer: Message): void {
    const { sessionId, pending } = head;
    this.affinity.note(sessionId, pending.record, server);
    this.backlog.counts.answered++;
    this.alarm.set("rejected", false);
    const seconds = numberIn(answer, AVP.acctInterimInterval);
    if (seconds !== undefined) this.listeners.get(sessionId)?.(seconds);
    void this.settle(head, this.backlog.answered(pending));
  }

  private setAside(head: Head, result: Result | undefined): void {
    this.affinity.note(head.sessionId, head.pending.record, undefined);
    this.alarm.set("rejected", true);
    void this.settle(head, this.backlog.rejected(head.pending, result));
  }

  /** It goes to each other server at once, and then waits for the next round. */
  private failed(head: Head, server: Server, result: Result | undefined): void {
    head.tried.push(server);
    head.redirect = result && this.peers.redirected(result.redirectHosts, head.tried);
    if (!head.redirect) this.report(head, server, result);
    // Another server would not know the session, so a passing want of space is waited out.
    const keepsServer =
      result?.kind === "transient" &&
      this.affinity.get(head.sessionId) === server &&
      head.failures < FAILURES_FOR_ALARM;
    if (!keepsServer && this.peers.choose(undefined, head.tried)) this.lines.move(head, "ready");
    else {
      // In an outage every record fails, and none is to blame.
      const { answered } = this.backlog.counts;
      if (answered > (head.takenBefore ?? answered)) head.strikes++;
      head.takenBefore = answered;
      head.tried = [];
      if (head.strikes >= STRIKES_TO_SET_ASIDE) this.setAside(head, result);
      else this.lines.move(head, result ? "paused" : "ready");
      this.later();
    }
    this.flush();
  }

  private report(head: Head, server: Server, result: Result | undefined): void {
    if (++head.failures >= FAILURES_FOR_ALARM) this.failing.add(head);
    // A long outage must not flood the log.
    this.logger[head.failures > 1 ? "debug" : "warn"]("a billing record is kept for another attempt", {
      ...recordFields(head.pending.record),
      server: server.name,
      resultCode: result?.code,
      why: result ? resultText(result) : "no answer",
      redirectHosts: result?.redirectHosts.join(" ") || undefined,
    });
    this.alarm.set("failing", this.failing.size > 0);
  }

  private later(): void {
    if (this.stopped) return;
    this.pause ??= this.clock.after(this.settings.reconnectMs, () => {
      this.pause = undefined;
      this.mayOverreach = true;
      for (const head of this.lines.heads.paused) this.lines.move(head, "ready");
      this.flush();
    });
  }

  private async settle(head: Head, onDisk: Promise<void>): Promise<void> {
    this.lines.move(head, "settling");
    this.failing.delete(head);
    this.alarm.set("failing", this.failing.size > 0);
    await onDisk.catch((error) => this.logger.error(`an answered spool file stays: ${messageOf(error)}`));
    this.lines.remove(head);
    this.flush();
  }

  private until(done: () => boolean, ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = this.clock.after(ms, resolve);
      this.onChange = () => {
        if (!done()) return;
        this.clock.cancel(timer);
        resolve();
      };
      this.onChange();
    });
  }

  close(waitMs: number): Promise<void> {
    this.closing ??= this.stop(waitMs);
    return this.closing;
  }

  private async stop(waitMs: number): Promise<void> {
    await this.until(() => !this.peers.isLinked || this.isIdle, waitMs);
    this.stopped = true;
    this.clock.cancel(this.pause);
    this.clock.cancel(this.readAgain);
    this.alarm.stop();
    await this.peers.close();
    // The interim timer of a call that is never released would keep the process alive.
    for (const setInterim of this.listeners.values()) setInterim(0);
    await this.until(() => this.lines.heads.settling.size === 0, 2000);
    await this.backlog.close();
  }
}
