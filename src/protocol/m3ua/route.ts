// Whether the exchange can be reached through one association (RFC 4666, 3.4 and 4.5).
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import type { Asp, M3uaSettings } from "./asp.js";
import type { MtpUser } from "./mtp.js";
import { ROUTE, type RouteActions, type RouteEvents, type RouteState } from "./states.js";
import { ERROR, M3UA, type M3uaMessage, numbersOf, SERVICE_ISUP, TAG } from "./wire.js";

export interface RouteUser extends Pick<MtpUser, "congested" | "userPartUnavailable"> {
  /** Not called from `follow`. */
  routeChanged(): void;
}

const ANSWER_MS = 500;
const UNEQUIPPED = 1;
const NEWS: Partial<Record<keyof RouteEvents, [level: keyof Logger, text: string]>> = {
  DUNA: ["warn", "the exchange is unreachable (DUNA)"],
  DRST: ["warn", "the way to the exchange is restricted (DRST)"],
  DAVA: ["info", "the exchange is reachable (DAVA)"],
  Tanswer: ["info", "DAUD went unanswered, so the exchange is taken to be reachable"],
};

/** An entry's first octet says how many low bits of its point code are wild. */
const covers = (entry: number, pointCode: number): boolean =>
  ((entry & 0xff_ffff) ^ pointCode) >>> Math.min(entry >>> 24, 24) === 0;

export class Route extends Machine<RouteState, RouteEvents> implements RouteActions {
  private readonly settings: M3uaSettings;
  private readonly asp: Asp;
  private readonly user: RouteUser;
  private readonly logger: Logger;

  constructor(settings: M3uaSettings, asp: Asp, user: RouteUser, logger: Logger, clock: Clock) {
    super(ROUTE, "none", clock);
    this.settings = settings;
    this.asp = asp;
    this.user = user;
    this.logger = logger;
  }

  /** `engaged` says that the ASP is active, or asks to be. */
  follow(engaged: boolean, doubts = false): void {
    if (!engaged) this.fire("deactivated");
    else this.fire(this.asp.state === "active" ? "activated" : doubts ? "doubted" : "asked");
  }

  /** Takes an SSNM message. Gives the code to refuse it with, if any. */
  receive({ kind, parameters }: M3uaMessage): number | undefined {
    const affected = numbersOf(parameters, TAG.affectedPointCode);
    const [userCause] = numbersOf(parameters, TAG.userCause);
    if (affected.length === 0 || (kind === M3UA.DUPU && userCause === undefined))
      return ERROR.missingParameter;
    if (kind === M3UA.DAUD) return this.answerAudit(affected);
    if (!affected.some((entry) => covers(entry, this.settings.remotePointCode))) return undefined;
    if (kind === M3UA.SCON) {
      // 3.4.4: a network without levels leaves the parameter out, and level 0 is no congestion.
      const [level = 1] = numbersOf(parameters, TAG.congestion);
      if ((level & 0xff) !== 0) this.fire("SCON");
    } else if (kind !== M3UA.DUPU)
      this.fire(kind === M3UA.DUNA ? "DUNA" : kind === M3UA.DAVA ? "DAVA" : "DRST");
    else if (userCause !== undefined && (userCause & 0xffff) === SERVICE_ISUP)
      this.fire("DUPU", userCause >>> 16 === UNEQUIPPED);
    return undefined;
  }

  protected override entered(_from: RouteState, event: keyof RouteEvents): void {
    const news = NEWS[event];
    if (!news) return;
    this.logger[news[0]](news[1]);
    this.user.routeChanged();
  }

  congested(): void {
    this.logger.warn("the way to the exchange is congested (SCON)");
    this.user.congested();
  }

  noIsup(unequipped: boolean): void {
    this.logger.warn("the exchange's ISUP is unavailable (DUPU)", { unequipped });
    this.user.userPartUnavailable(unequipped);
  }

  audit(): void {
    if (this.asp.state === "active") this.send(M3UA.DAUD, [this.settings.remotePointCode]);
  }

  auditLater(): void {
    this.startTimer("Taudit", this.settings.ackMs);
  }

  awaitAnswer(): void {
    this.startTimer("Tanswer", ANSWER_MS);
  }

  /** 3.4.3: an STP answers audits, and makes none. An IPSP's peer is told that we lead only to ourselves. */
  private answerAudit(affected: number[]): number | undefined {
    const { role, localPointCode } = this.settings;
    if (role === "asp" || this.asp.state !== "active") return ERROR.unexpected;
    const others = affected.filter((entry) => !covers(entry, localPointCode));
    if (others.length < affected.length) this.send(M3UA.DAVA, [localPointCode]);
    if (others.length > 0) this.send(M3UA.DUNA, others);
    return undefined;
  }

  private send(kind: number, entries: number[]): void {
    const affected = Buffer.alloc(4 * entries.length);
    for (const [index, entry] of entries.entries()) affected.writeUInt32BE(entry, 4 * index);
    this.asp.send(kind, [
      [TAG.networkAppearance, this.settings.networkAppearance],
      [TAG.routingContext, this.asp.routingContext],
      [TAG.affectedPointCode, affected],
    ]);
  }
}
