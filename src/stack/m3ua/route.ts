// Whether the exchange can be reached through an active ASP (RFC 4666, 3.4).
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import { M3UA, type M3uaMessage, numbersOf, TAG } from "../../wire/m3ua.js";
import type { Asp, M3uaSettings } from "./asp.js";
import { ROUTE, type RouteActions, type RouteEvents, type RouteState } from "./states.js";

const EVENTS: Record<number, keyof RouteEvents> = {
  [M3UA.DUNA]: "DUNA",
  [M3UA.DAVA]: "DAVA",
  [M3UA.DRST]: "DAVA",
  [M3UA.SCON]: "SCON",
  [M3UA.DUPU]: "DUPU",
};

export class Route extends Machine<RouteState, RouteEvents> implements RouteActions {
  readonly resume: () => void;
  private readonly settings: M3uaSettings;
  private readonly asp: Asp;
  private readonly logger: Logger;

  constructor(settings: M3uaSettings, asp: Asp, resume: () => void, logger: Logger, clock: Clock) {
    super(ROUTE, "none", clock);
    this.settings = settings;
    this.asp = asp;
    this.resume = resume;
    this.logger = logger;
  }

  follow(active: boolean): void {
    this.fire(active ? "activated" : "deactivated");
  }

  receive({ kind, parameters }: M3uaMessage): void {
    // The first octet says how many low bits of the point code are wild.
    const affected = numbersOf(parameters, TAG.affectedPointCode).some(
      (entry) => ((entry & 0xff_ffff) ^ this.settings.remotePointCode) >>> Math.min(entry >>> 24, 24) === 0,
    );
    const event = EVENTS[kind];
    if (affected && event) this.fire(event);
  }

  logLoss(): void {
    this.logger.warn("the exchange is unreachable (DUNA)");
  }

  logReturn(): void {
    this.logger.info("the exchange is reachable (DAVA)");
  }

  logCongestion(): void {
    this.logger.warn("the way to the exchange is congested (SCON)");
  }

  logNoIsup(): void {
    this.logger.warn("the exchange's ISUP is unavailable (DUPU)");
  }

  audit(): void {
    this.asp.send(M3UA.DAUD, [
      [TAG.routingContext, this.asp.routingContext],
      [TAG.affectedPointCode, this.settings.remotePointCode],
    ]);
  }

  auditLater(): void {
    this.startTimer("Taudit", this.settings.ackMs);
  }
}
