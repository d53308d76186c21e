// All the associations to one exchange, as ISUP sees them.
import type { Table } from "../../base/machine.js";

/** In `starting`, only the first association of an override set is activated. */
export type LinkSetState = "starting" | "lost" | "available" | "paused" | "closed";

export interface LinkSetEvents {
  /** Some association has a route. */
  reachable: undefined;
  /** None has, but one is active or can be activated. */
  unreachable: undefined;
  /** None is left, for this reason. */
  gone: string;
  close: undefined;
  Tfirst: undefined;
}

export interface LinkSetActions {
  resume(): void;
  pause(): void;
  lose(reason: string): void;
  arrange(): void;
}

export const LINK_SET: Table<LinkSetState, LinkSetEvents, LinkSetActions> = {
  starting: {
    reachable: ["available", "resume"],
    unreachable: null,
    gone: null,
    close: ["closed"],
    Tfirst: ["lost", "arrange"],
  },
  lost: {
    reachable: ["available", "resume"],
    unreachable: null,
    gone: null,
    close: ["closed"],
    Tfirst: null,
  },
  available: {
    reachable: null,
    unreachable: ["paused", "pause"],
    gone: ["lost", "lose"],
    close: ["closed"],
    Tfirst: null,
  },
  paused: {
    reachable: ["available", "resume"],
    unreachable: null,
    gone: ["lost", "lose"],
    close: ["closed"],
    Tfirst: null,
  },
  closed: { reachable: null, unreachable: null, gone: null, close: null, Tfirst: null },
};
