// An ASP or IPSP with its one peer (RFC 4666, 4.3), and the route to its destination (3.4).
import type { Row, Table } from "../../base/machine.js";
import type { M3uaMessage } from "./wire.js";

/** `down` has no association. `connected` is the RFC's ASP-DOWN, and all up to `active` are ASP-INACTIVE. */
export type AspState =
  | "down"
  | "connected"
  /** It leaves the peer one T(ack) to itself. */
  | "inactive"
  | "registering"
  /** It asks when the link set says so. */
  | "standby"
  | "activating"
  /** ASPAC is being repeated. */
  | "unanswered"
  /** Another ASP has taken over. Asking again would take the traffic back, and so on for ever. */
  | "displaced"
  /** The peer, an IPSP, has sent ASPIA. */
  | "withdrawn"
  | "active";

export interface AspEvents {
  /** Whether to let the peer speak first. */
  associated: boolean;
  lost: string;
  close: undefined;
  register: undefined;
  ready: undefined;
  /** These three are the link set's orders. */
  activate: undefined;
  standBy: undefined;
  released: undefined;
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
  askToRegister(): void;
  wait(): void;
  summon(): void;
  askAgain(): void;
  askNoMore(): void;
  ackUp(): void;
  ackDown(): void;
  ackTraffic(request: M3uaMessage): void;
  unexpected(): void;
  beat(): void;
}

type AspRow = Row<AspState, AspEvents, AspActions>;

const DEAF: AspRow = {
  associated: ["connected", "begin"],
  lost: null,
  close: null,
  register: null,
  ready: null,
  activate: null,
  standBy: null,
  released: null,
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
};

const UP: AspRow = {
  ...DEAF,
  lost: ["down"],
  close: ["down"],
  // 4.3.4.2: unasked, this means that the peer has taken us down.
  ASPDN_ACK: ["connected", "askUpLater"],
  ASPUP: ["stay", "ackUp"],
  secondASPUP: ["stay", "ackUp"],
  ASPDN: ["connected", "ackDown", "askNoMore"],
  ASPAC: ["active", "ackTraffic"],
  ASPIA: ["stay", "ackTraffic"],
  Tbeat: ["stay", "beat"],
};

/** An ASPAC ACK may come long after we have stopped asking, and the peer then holds us to be active. */
const IDLE: AspRow = { ...UP, ASPAC_ACK: ["active"], asPending: ["standby", "summon"] };

const ASKING: AspRow = {
  ...UP,
  ASPAC_ACK: ["active"],
  ASPIA_ACK: ["inactive", "wait"],
  Tack: ["unanswered", "askAgain"],
};

export const ASP: Table<AspState, AspEvents, AspActions> = {
  down: DEAF,
  connected: {
    ...UP,
    ASPUP_ACK: ["inactive", "proceed"],
    ASPUP: ["inactive", "ackUp", "wait"],
    secondASPUP: ["inactive", "ackUp", "wait"],
    ASPDN: ["stay", "ackDown"],
    ASPAC: ["stay", "unexpected"],
    ASPIA: ["stay", "unexpected"],
    Tack: ["stay", "askAgain"],
  },
  inactive: {
    ...IDLE,
    register: ["registering", "askToRegister"],
    ready: ["standby"],
    ASPIA_ACK: ["stay", "wait"],
    Tack: ["standby"],
  },
  registering: { ...UP, REG_RSP: ["stay", "registered"], ready: ["standby"], Tack: ["stay", "askAgain"] },
  standby: { ...IDLE, activate: ["activating", "askActive"] },
  activating: ASKING,
  unanswered: { ...ASKING, standBy: ["standby"], asPending: ["stay", "askAgain"] },
  displaced: { ...IDLE, released: ["standby"] },
  withdrawn: { ...IDLE, released: ["standby"] },
  active: {
    ...UP,
    standBy: ["standby"],
    // 4.3.4.4: unasked, this means that the peer has made us inactive.
    ASPIA_ACK: ["inactive", "wait"],
    takenOver: ["displaced"],
    // 4.3.4.1: the peer has begun afresh.
    secondASPUP: ["inactive", "ackUp", "unexpected", "wait"],
    ASPIA: ["withdrawn", "ackTraffic"],
  },
};

/** `none` while the ASP neither is active nor asks to be. `unknown` waits for the answer to a DAUD. */
export type RouteState = "none" | "unknown" | "available" | "restricted" | "unavailable";

export interface RouteEvents {
  /** ASPAC is out. The peer may tell of the route before it acknowledges (4.5.1). */
  asked: undefined;
  /** The same, while another association has a DUNA. This one may lead to the same STP. */
  doubted: undefined;
  activated: undefined;
  deactivated: undefined;
  DUNA: undefined;
  DAVA: undefined;
  DRST: undefined;
  SCON: undefined;
  /** Whether the exchange has no ISUP at all. */
  DUPU: boolean;
  Taudit: undefined;
  Tanswer: undefined;
}

export interface RouteActions {
  congested(): void;
  noIsup(unequipped: boolean): void;
  audit(): void;
  auditLater(): void;
  awaitAnswer(): void;
}

const KNOWN: Row<RouteState, RouteEvents, RouteActions> = {
  asked: null,
  doubted: null,
  activated: null,
  deactivated: ["none"],
  DUNA: ["unavailable", "auditLater"],
  DAVA: ["available"],
  DRST: ["restricted", "auditLater"],
  SCON: ["stay", "congested"],
  DUPU: ["stay", "noIsup"],
  Taudit: null,
  Tanswer: null,
};

export const ROUTE: Table<RouteState, RouteEvents, RouteActions> = {
  none: {
    asked: ["available"],
    doubted: ["unknown"],
    activated: ["available"],
    deactivated: null,
    DUNA: null,
    DAVA: null,
    DRST: null,
    SCON: null,
    DUPU: null,
    Taudit: null,
    Tanswer: null,
  },
  // A peer that answers no DAUD must not cost us the route.
  unknown: { ...KNOWN, activated: ["stay", "audit", "awaitAnswer"], Tanswer: ["available"] },
  available: KNOWN,
  restricted: { ...KNOWN, DRST: null, Taudit: ["stay", "audit", "auditLater"] },
  unavailable: { ...KNOWN, DUNA: null, Taudit: ["stay", "audit", "auditLater"] },
};
