// Which associations of a link set are activated, and which one carries an SLS (RFC 4666, 4.3.4.3).
import type { Clock } from "../../base/clock.js";
import type { M3uaSettings } from "./asp.js";
import { type Association, isEngaged } from "./association.js";
import type { AspEvents, AspState } from "./states.js";

export class Selection {
  private readonly all: readonly Association[];
  private readonly ackMs: number;
  private readonly clock: Clock;
  private overrides: boolean;
  /** Those with the best routes. In override there is one at most. */
  private carriers: Association[] = [];
  /** In override, it keeps the traffic until another has a better route: each move risks messages. */
  private preferred: Association | undefined;
  private failure: { of: Association; at: number } | undefined;

  constructor({ trafficMode, ackMs }: M3uaSettings, all: readonly Association[], clock: Clock) {
    this.all = all;
    this.ackMs = ackMs;
    this.clock = clock;
    this.overrides = trafficMode === "override";
  }

  get inUse(): readonly Association[] {
    return this.carriers;
  }

  /** Each SLS has its own fixed order of associations, so a loss moves only what that one carried. */
  carrierOf(sls: number): Association | undefined {
    const { all, carriers } = this;
    if (carriers.length < 2) return carriers[0];
    // An exchange may seize only odd circuits, or only even ones, so the lowest bit alone would not spread.
    const mixed = sls ^ (sls >> 1);
    const home = mixed % all.length;
    const turn = Math.floor(mixed / all.length);
    let one = all[home] as Association;
    for (let step = 0; !carriers.includes(one); step++)
      one = all[(home + 1 + ((turn + step) % (all.length - 1))) % all.length] as Association;
    return one;
  }

  chooseCarriers(): void {
    let best = this.all.filter((one) => one.routeState === "available");
    if (best.length === 0) best = this.all.filter((one) => one.routeState === "restricted");
    if (this.overrides && best.length > 0) {
      this.preferred = best.find((one) => one === this.preferred) ?? (best[0] as Association);
      best = [this.preferred];
    }
    this.carriers = best;
  }

  /** With `patient`, an override set waits for its first association to come up. */
  arrange(patient: boolean): void {
    const { all } = this;
    if (!this.overrides) {
      for (const one of all) if (one.state === "standby") this.activate(one);
    } else if (all.some(({ routeState }) => routeState === "available" || routeState === "unknown")) {
      for (const one of all) if (one.state === "unanswered") one.standBy();
    } else {
      const next = all.find((one) => one.state === "standby");
      if (next && (!patient || next === all[0] || all[0]?.state === "active")) this.summon(next);
    }
  }

  /** One ASPAC at a time: at one peer, a second would override the first. */
  summon(one: Association): void {
    if (!this.all.some(({ state }) => state === "activating")) this.activate(one);
  }

  /** The peer has chosen `one`, and from now on the set overrides, whatever was configured. */
  override(one: Association): void {
    this.overrides = true;
    this.preferred = one;
    for (const other of this.all) if (other !== one && other.state === "active") other.giveWay(one);
  }

  /**
   * Follows a change of one ASP's state, and says whether that ASP is about to stand by.
   * A failure frees those that had given way. A take-over frees none, so take-overs come to an end.
   */
  follow(one: Association, from: AspState, event: keyof AspEvents): boolean {
    const { state } = one;
    const now = this.clock.now();
    if (event === "ASPAC_ACK") this.preferred = one;
    if (state === "displaced") {
      // The NTFY may be about an association of our own that has failed since.
      const stale =
        this.failure !== undefined && this.failure.of !== one && now - this.failure.at < this.ackMs;
      this.failure = undefined;
      if (stale) one.release();
      return stale;
    }
    if (isEngaged(from) && !isEngaged(state) && state !== "standby") {
      this.failure = { of: one, at: now };
      for (const other of this.all)
        if (other.state === "displaced" || (other.state === "withdrawn" && state === "down")) other.release();
    }
    return false;
  }

  private activate(one: Association): void {
    one.activate(this.all.some(({ routeState }) => routeState === "unavailable"));
  }
}
