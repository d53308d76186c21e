// The callee's early dialogs. The caller has one dialog for them all, and each of them has offers and
// answers of its own (TS 29.235, 7.3.4 and 7.3.9).
import { NONE, plus } from "../../../base/lists.js";
import { offerPauseAfter } from "../../../protocol/sip/dialog/changes.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import { isSuccess } from "../../../protocol/sip/wire/message.js";
import { demandsOf } from "../../../protocol/sip/wire/preconditions.js";
import { type Fork, isSameSession, type Negotiation, type Sdp } from "./description.js";
import type { Asked, End, Offer } from "./end.js";

const MAX_FORKS = 32;
const MAX_ATTEMPTS = 5;

export interface ForksUser {
  readonly caller: End;
  readonly callee: End;
  /** Whether the first offer has its answer, and no fork has answered the call. */
  readonly isEarly: boolean;
  /** Passes the response of `theirs` on to the caller. */
  replyToCaller(asked: Asked, status: number, theirs: Negotiation | undefined): void;
  changed(dialog: Negotiation): void;
  review(): void;
}

interface ForksData {
  all: readonly Fork[];
  /** What the INVITE had. */
  offer: Sdp | undefined;
  /** An early offer of the caller's that awaits its answer, and the responses to it, the preferred fork's first. */
  offering: { asked: Asked; responses: { tag: string; status: number | undefined }[] } | undefined;
  /** Whether the caller has been offered the SDP of a fork that waits for it. */
  hasTurned: boolean;
}

export class Forks {
  readonly data: ForksData;
  private readonly user: ForksUser;

  constructor(user: ForksUser, offer: Sdp | undefined) {
    this.user = user;
    this.data = { all: NONE, offer, offering: undefined, hasTurned: false };
  }

  get(tag: string | undefined): Fork | undefined {
    return this.data.all.find((fork) => fork.tag === tag);
  }

  /** The fork with this tag, which is new unless it has given SDP before. */
  open(tag: string): Fork {
    const { data } = this;
    const known = this.get(tag);
    if (known) return known;
    const caller = this.user.caller.dialog;
    const has = data.offer ?? caller.gave;
    const fork: Fork = {
      tag,
      gave: undefined,
      has,
      sent: has,
      isRenumbered: false,
      state: "preview",
      usesPreconditions: false,
      isBusy: false,
      refused: undefined,
    };
    if (data.all.length < MAX_FORKS) data.all = plus(data.all, fork);
    if (data.all.length > 1) for (const dialog of [caller, ...data.all]) dialog.isRenumbered = true;
    return fork;
  }

  /** The caller's answer to a late offer has gone to every fork that had made one. */
  answered(sdp: Sdp | undefined): void {
    for (const fork of this.data.all) Object.assign(fork, { has: sdp, sent: sdp });
  }

  /**
   * The caller's early offer goes to the fork that it hears, and to all that use preconditions. It gets one
   * answer, if possible from that first fork (7.3.4).
   */
  put(asked: Asked): void {
    const { firm } = this;
    const { callee } = this.user;
    const heard = firm.find((fork) => fork === callee.dialog) ?? firm.at(-1);
    const others = firm.filter((fork) => fork !== heard && fork.usesPreconditions && !fork.isBusy);
    const forks = heard ? [heard, ...others] : [];
    this.data.offering = { asked, responses: forks.map(({ tag }) => ({ tag, status: undefined })) };
    for (const fork of forks) {
      fork.isBusy = true;
      callee.offer("UPDATE", asked.sdp, { purpose: "put" }, fork);
    }
    this.conclude();
  }

  /** A fork that uses preconditions does not ring before it has the caller's latest status, however late it came. */
  catchUp(): void {
    const { data } = this;
    const { caller, isEarly } = this.user;
    if (data.offering || !isEarly) return;
    const waiting = this.firm.filter(({ usesPreconditions }) => usesPreconditions);
    const latest = caller.dialog.gave;
    for (const fork of waiting)
      if (!fork.isBusy && fork.refused !== latest && !isSameSession(fork.has, latest)) this.update(fork, 1);
    // A caller whose answer came from a fork without preconditions would never report its resources.
    const asking = waiting.find(({ gave }) => /^a=conf:/im.test(gave ?? ""));
    if (!asking || data.hasTurned || demandsOf(caller.dialog.has) || !caller.usage.takesUpdate) return;
    data.hasTurned = true;
    caller.dialog.isRenumbered = true;
    caller.offer("UPDATE", asking.gave, { purpose: "turn", to: asking.tag });
  }

  result(offer: Offer, result: Result): void {
    const { status } = result;
    const fork = this.get(offer.purpose === "turn" ? offer.to : offer.tag) as Fork;
    if (offer.purpose === "turn") {
      if (isSuccess(status)) this.user.changed(fork);
      this.data.hasTurned = status !== 491;
      return;
    }
    // RFC 3261, 12.2.1.2.
    if (status === 408 || status === 481) fork.state = "gone";
    if (offer.purpose !== "catchUp") {
      const { offering } = this.data;
      const open =
        offering?.asked.sdp === offer.sdp && offering?.responses.find(({ tag }) => tag === fork.tag);
      if (open) open.status ??= status;
      this.free(fork);
      this.conclude();
    } else if (offer.isPause) this.update(fork, offer.attempt + 1);
    else if (isSuccess(status)) this.free(fork);
    else {
      const { usage } = this.user.callee;
      const ms = offer.attempt < MAX_ATTEMPTS ? offerPauseAfter(result, usage.glareMs) : undefined;
      if (ms !== undefined) usage.pause(ms, { ...offer, isPause: true });
      else {
        fork.refused = offer.sdp;
        this.free(fork);
      }
    }
  }

  private get firm(): Fork[] {
    return this.data.all.filter(({ state }) => state === "firm");
  }

  /** The caller gets the first success in the order of preference, or else the first failure. */
  private conclude(): void {
    const { offering } = this.data;
    const best = offering?.responses.find(({ status }) => status === undefined || isSuccess(status));
    if (!offering || (best && best.status === undefined)) return;
    this.data.offering = undefined;
    const status = (best ?? offering.responses[0])?.status ?? 500;
    this.user.replyToCaller(offering.asked, status, this.get(best?.tag));
  }

  private update(fork: Fork, attempt: number): void {
    const { caller, callee, isEarly } = this.user;
    fork.isRenumbered = true;
    fork.isBusy = true;
    if (!isEarly || isSameSession(fork.has, caller.dialog.gave)) this.free(fork);
    else callee.offer("UPDATE", caller.dialog.gave, { purpose: "catchUp", attempt }, fork);
  }

  private free(fork: Fork): void {
    fork.isBusy = false;
    this.user.review();
  }
}
