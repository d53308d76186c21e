// The callee's early dialogs. The caller has one dialog for them all, and each of them has offers and
// answers of its own (TS 29.235, 7.3.4 and 7.3.9).
import { offerPauseAfter } from "../../../protocol/sip/dialog/changes.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import { isSuccess } from "../../../protocol/sip/wire/message.js";
import { demandsOf } from "../../../protocol/sip/wire/preconditions.js";
import { isSameSession, type Negotiation, type Sdp } from "./description.js";
import type { RelayEnd } from "./end.js";
import type { Relay } from "./relay.js";

export interface Fork extends Negotiation {
  tag: string;
  /** A `preview` has had SDP only unreliably, and so can take no offer yet (RFC 3311, 5.1). */
  state: "preview" | "firm" | "gone";
  /** Whether its responses have required preconditions, or its SDP has had them. */
  usesPreconditions: boolean;
  /** An offer of ours is on its way in it, or waits to go again. */
  isBusy: boolean;
  /** The last description of the caller's that it has turned down for good. */
  refused?: Sdp;
}

const MAX_FORKS = 32;
const MAX_ATTEMPTS = 5;

export class Forks {
  private readonly all = new Map<string, Fork>();
  private readonly relay: Relay;
  private readonly caller: RelayEnd;
  private readonly callee: RelayEnd;
  /** What the INVITE had. */
  private readonly offer: Sdp | undefined;
  /** Whether an early offer of the caller's awaits its answer. */
  private isOffering = false;
  /** Whether the caller has been offered the SDP of a fork that waits for it. */
  private hasTurned = false;

  constructor(relay: Relay, offer: Sdp | undefined) {
    this.relay = relay;
    this.caller = relay.caller;
    this.callee = relay.callee;
    this.offer = offer;
  }

  get(tag: string): Fork | undefined {
    return this.all.get(tag);
  }

  /** The fork with this tag, which is new unless it has given SDP before. */
  open(tag: string): Fork {
    const known = this.all.get(tag);
    if (known) return known;
    const has = this.offer ?? this.caller.gave;
    const fork: Fork = { tag, state: "preview", usesPreconditions: false, isBusy: false, has, sent: has };
    if (this.all.size < MAX_FORKS) this.all.set(tag, fork);
    if (this.all.size > 1)
      for (const dialog of [this.caller.dialog, ...this.all.values()]) dialog.isRenumbered = true;
    return fork;
  }

  /** The caller's answer to a late offer has gone to every fork that had made one. */
  answered(sdp: Sdp | undefined): void {
    for (const fork of this.all.values()) Object.assign(fork, { has: sdp, sent: sdp });
  }

  /**
   * The caller's early offer goes to the fork that it hears, and to all that use preconditions. It gets one
   * answer, if possible from that first fork (7.3.4).
   */
  async put(sdp: Sdp): Promise<Result & { dialog?: Negotiation }> {
    const firm = this.firm;
    const heard = firm.find((fork) => fork === this.callee.dialog) ?? firm.at(-1);
    const others = firm.filter((fork) => fork !== heard && fork.usesPreconditions && !fork.isBusy);
    const offers = (heard ? [heard, ...others] : []).map((fork) => ({ fork, sent: this.send(fork, sdp) }));
    let failure: Result | undefined;
    this.isOffering = true;
    try {
      for (const { fork, sent } of offers) {
        const result = await sent;
        if (isSuccess(result.status)) return { ...result, dialog: fork };
        failure ??= result;
      }
      return failure ?? { status: 500 };
    } finally {
      this.isOffering = false;
    }
  }

  /** A fork that uses preconditions does not ring before it has the caller's latest status, however late it came. */
  catchUp(): void {
    if (this.isOffering || !this.isEarly) return;
    const waiting = this.firm.filter(({ usesPreconditions }) => usesPreconditions);
    const latest = this.caller.gave as Sdp;
    for (const fork of waiting)
      if (!fork.isBusy && fork.refused !== latest && !isSameSession(fork.has, latest)) void this.update(fork);
    // A caller whose answer came from a fork without preconditions would never report its resources.
    const asking = waiting.find(({ gave }) => /^a=conf:/im.test(gave ?? ""));
    if (asking && !this.hasTurned && !demandsOf(this.caller.has) && this.caller.leg.takesUpdate)
      void this.turnCallerTo(asking);
  }

  private get firm(): Fork[] {
    return [...this.all.values()].filter(({ state }) => state === "firm");
  }

  private get isEarly(): boolean {
    return this.relay.state === "stable" && !this.callee.leg.isEstablished;
  }

  private async turnCallerTo(fork: Fork): Promise<void> {
    this.hasTurned = true;
    this.caller.dialog.isRenumbered = true;
    const { status } = await this.caller.offerTo("UPDATE", fork.gave);
    if (isSuccess(status)) this.relay.changed(fork);
    this.hasTurned = status !== 491;
  }

  private async update(fork: Fork): Promise<void> {
    const { leg } = this.callee;
    fork.isRenumbered = true;
    for (let attempt = 1; this.isEarly && !isSameSession(fork.has, this.caller.gave); attempt++) {
      const sdp = this.caller.gave as Sdp;
      const result = await this.send(fork, sdp, false);
      if (isSuccess(result.status)) break;
      const pauseMs = attempt < MAX_ATTEMPTS ? offerPauseAfter(result, leg.glareMs) : undefined;
      if (pauseMs === undefined) {
        fork.refused = sdp;
        break;
      }
      await leg.pause(pauseMs);
    }
    fork.isBusy = false;
    this.relay.review();
  }

  /** `isLast`: the fork is free again once this offer has its response. */
  private async send(fork: Fork, sdp: Sdp, isLast = true): Promise<Result> {
    fork.isBusy = true;
    const result = await this.callee.offerTo("UPDATE", sdp, fork);
    // RFC 3261, 12.2.1.2.
    if (result.status === 408 || result.status === 481) fork.state = "gone";
    if (isLast) {
      fork.isBusy = false;
      this.relay.review();
    }
    return result;
  }
}
