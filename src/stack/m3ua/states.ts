// An ASP or IPSP with its one peer (RFC 4666, 4.3), and the route to its destination (3.4).
import type { Table } from "../../base/machine.js";
import type { M3uaMessage } from "../../wire/m3ua.js";

/** `down` has no association. `connected` is the RFC's ASP-DOWN. */
export type AspState = "down" | "connected" | "inactive" | "active";

export interface AspEvents {
  /** Whether to let the peer speak first. */
  associated: boolean;
  lost: string;
  close: undefined;
  ASPUP_ACK: undefined;
  REG_RSP: M3uaMessage;
  ASPAC_ACK: undefined;
  ASPDN_ACK: undefined;
  ASPIA_ACK: undefined;
  /** These two are NTFYs. */
  takenOver: undefined;
  asPending: undefined;
  /** These come only to an IPSP, where one side's asking is enough (4.3.4). */
  ASPUP: undefined;
  secondASPUP: undefined;
  ASPDN: undefined;
  ASPAC: M3uaMessage;
  ASPIA: M3uaMessage;
  Tack: undefined;
  Tbeat: undefined;
}

export interface AspActions {
  begin(waits: boolean): void;
  proceed(): void;
  registered(response: M3uaMessage): void;
  askUpLater(): void;
  askActive(): void;
  askActiveLater(): void;
  askAgain(): void;
  askNoMore(): void;
  ackUp(): void;
  ackDown(): void;
  ackTraffic(request: M3uaMessage): void;
  unexpected(): void;
  beat(): void;
}

export const ASP: Table<AspState, AspEvents, AspActions> = {
  down: {
    associated: ["connected", "begin"],
    lost: null,
    close: null,
    ASPUP_ACK: null,
    REG_RSP: null,
    ASPAC_ACK: null,
    ASPDN_ACK: null,
    ASPIA_ACK: null,
    takenOver: null,
    asPending: null,
    ASPUP: null,
    secondASPUP: null,
    ASPDN: null,
    ASPAC: null,
    ASPIA: null,
    Tack: null,
    Tbeat: null,
  },
  connected: {
    associated: ["stay", "begin"],
    lost: ["down"],
    close: ["down"],
    ASPUP_ACK: ["inactive", "proceed"],
    REG_RSP: null,
    ASPAC_ACK: null,
    ASPDN_ACK: ["stay", "askUpLater"],
    ASPIA_ACK: null,
    takenOver: null,
    asPending: null,
    ASPUP: ["inactive", "ackUp", "askActiveLater"],
    secondASPUP: ["inactive", "ackUp", "askActiveLater"],
    ASPDN: ["stay", "ackDown"],
    ASPAC: ["stay", "unexpected"],
    ASPIA: ["stay", "unexpected"],
    Tack: ["stay", "askAgain"],
    Tbeat: ["stay", "beat"],
  },
  inactive: {
    associated: ["connected", "begin"],
    lost: ["down"],
    close: ["down"],
    ASPUP_ACK: null,
    REG_RSP: ["stay", "registered"],
    ASPAC_ACK: ["active"],
    ASPDN_ACK: ["connected", "askUpLater"],
    ASPIA_ACK: ["stay", "askActiveLater"],
    takenOver: null,
    asPending: ["stay", "askActive"],
    ASPUP: ["stay", "ackUp"],
    secondASPUP: ["stay", "ackUp"],
    ASPDN: ["connected", "ackDown", "askNoMore"],
    ASPAC: ["active", "ackTraffic"],
    ASPIA: ["stay", "ackTraffic"],
    Tack: ["stay", "askAgain"],
    Tbeat: ["stay", "beat"],
  },
  active: {
    associated: ["connected", "begin"],
    lost: ["down"],
    close: ["down"],
    ASPUP_ACK: null,
    REG_RSP: null,
    ASPAC_ACK: null,
    // 4.3.4.2 and 4.3.4.4: unasked, these two mean that the peer has taken us down.
    ASPDN_ACK: ["connected", "askUpLater"],
    ASPIA_ACK: ["inactive", "askActiveLater"],
    // Asking again would take the traffic back from the other ASP, and so on for ever.
    takenOver: ["inactive"],
    asPending: null,
    ASPUP: ["stay", "ackUp"],
    // 4.3.4.1: the peer has begun afresh.
    secondASPUP: ["inactive", "ackUp", "unexpected", "askActiveLater"],
    ASPDN: ["connected", "ackDown"],
    ASPAC: ["stay", "ackTraffic"],
    ASPIA: ["inactive", "ackTraffic"],
    Tack: null,
    Tbeat: ["stay", "beat"],
  },
};

/** `none` while the ASP is not active. */
export type RouteState = "none" | "available" | "unavailable";

export interface RouteEvents {
  activated: undefined;
  deactivated: undefined;
  DUNA: undefined;
  /** Or DRST. */
  DAVA: undefined;
  SCON: undefined;
  DUPU: undefined;
  Taudit: undefined;
}

export interface RouteActions {
  resume(): void;
  logLoss(): void;
  logReturn(): void;
  logCongestion(): void;
  logNoIsup(): void;
  audit(): void;
  auditLater(): void;
}

export const ROUTE: Table<RouteState, RouteEvents, RouteActions> = {
  none: {
    activated: ["available", "resume"],
    deactivated: null,
    DUNA: null,
    DAVA: null,
    SCON: null,
    DUPU: null,
    Taudit: null,
  },
  available: {
    activated: null,
    deactivated: ["none"],
    DUNA: ["unavailable", "logLoss", "auditLater"],
    DAVA: null,
    SCON: ["stay", "logCongestion"],
    DUPU: ["stay", "logNoIsup"],
    Taudit: null,
  },
  unavailable: {
    activated: null,
    deactivated: ["none"],
    DUNA: null,
    DAVA: ["available", "logReturn", "resume"],
    SCON: ["stay", "logCongestion"],
    DUPU: ["stay", "logNoIsup"],
    Taudit: ["stay", "audit", "auditLater"],
  },
};
