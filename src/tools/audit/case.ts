// What the checks of one call share.
import type { Caps } from "../../tariff/meter/caps.js";
import type { Metering } from "../../tariff/meter/options.js";
import type { Agreement } from "../../tariff/model/profile.js";
import type { Rules } from "../../tariff/rules/judge.js";
import type { Place } from "./capture/listener.js";
import type { Leg, Sighting } from "./leg.js";
import type { Tracker } from "./tracker.js";
import type { Finding, FindingCode } from "./types.js";

export interface AuditSettings extends Rules {
  profile: Agreement;
  meter: Metering;
  caps: Caps | undefined;
  tcrgaMs: number;
  plot: boolean;
}

/** What a node did to a tariff, on the leg where it passed it on or should have. */
export interface Alteration {
  hop: string;
  leg: Leg;
  /** What is on that leg, and what should be there in its place. */
  seen: Sighting | undefined;
  due: Sighting | undefined;
  /** When, by that leg's clock. */
  time: number;
}

export interface Case {
  settings: AuditSettings;
  spans: Tracker["spans"];
  /** The first of the places that is a sighting is what the finding is about. */
  find(
    code: FindingCode,
    places: (Place | undefined)[],
    clause: string,
    message: string,
    alteration?: Alteration,
  ): void;
  /** For a finding about a whole leg. */
  findOnLeg(code: FindingCode, leg: Leg, clause: string, message: string, money: Finding["money"]): void;
}
