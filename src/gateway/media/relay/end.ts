// One party of a relayed call: the offers that it is sent, and what it has said.
import type { Change, Result } from "../../../protocol/sip/dialog/states.js";
import type { Usage } from "../../../protocol/sip/dialog/users.js";
import { isSuccess, type SipContent } from "../../../protocol/sip/wire/message.js";
import type { MediaLeg, MediaRef } from "../media.js";
import { type Negotiation, present, rejecting, type Sdp, sdpIn } from "./description.js";
import type { InfoQueue } from "./info-queue.js";

/** A party's re-INVITE, UPDATE or PRACK, which waits under `id` for the other party's response. */
export interface Asked {
  id: number;
  sdp: Sdp | undefined;
  /** The callee's tag, where it has asked in an early dialog. */
  fork: string | undefined;
}

/** Why a party is sent an offer, and so what follows the response. */
export type Purpose =
  | { purpose: "relay"; asked: Asked }
  /** The session timer. */
  | { purpose: "renew" }
  | { purpose: "reconcile"; round: number }
  /** These three are for early dialogs: see forks.ts. */
  | { purpose: "put" }
  | { purpose: "catchUp"; attempt: number }
  | { purpose: "turn"; to: string };

export type Offer = MediaRef &
  Purpose & {
    sdp?: Sdp | undefined;
    /** The dialog, and what had last been sent in it. */
    tag?: string | undefined;
    before?: Sdp | undefined;
    /** It is no offer, but the pause before the next attempt. */
    isPause?: true;
  };

export class End {
  /** For the callee it is the fork that the caller hears, and then the one that has answered. */
  dialog: Negotiation;
  /** This party's offer in a 2xx, whose ACK waits under `ack` for the other's answer. */
  unanswered: { offer: Sdp; ack: number } | undefined = undefined;
  leg!: MediaLeg;
  /** There only while an INFO is on its way. */
  infos: InfoQueue | undefined = undefined;

  constructor(gave: Sdp | undefined, has: Sdp | undefined) {
    this.dialog = { tag: undefined, gave, has, sent: undefined, isRenumbered: false };
  }

  get usage(): Usage {
    return this.leg.usage;
  }

  record(): object {
    return { dialog: this.dialog, unanswered: this.unanswered, infos: this.infos?.data };
  }

  /** Without `sdp`, the party is asked for an offer. */
  offer(method: Change["method"], sdp: Sdp | undefined, purpose: Purpose, dialog = this.dialog): void {
    const { content, ref } = this.prepare(sdp, purpose, dialog);
    this.usage.change(method, content, ref, dialog.tag);
  }

  prepare(
    sdp: Sdp | undefined,
    purpose: Purpose,
    dialog = this.dialog,
  ): { content: SipContent | undefined; ref: Offer } {
    const ref: Offer = { by: "media", ...purpose, sdp, tag: dialog.tag, before: dialog.sent };
    return { content: present(dialog, sdp), ref };
  }

  /** Enters the response to an offer in the dialog that it was made in. */
  responded(dialog: Negotiation, { sdp, before }: Offer, { status, response, early, heldAck }: Result): void {
    // The usage has held the offer back, so its version is still free.
    if (!response && status === 491) dialog.sent = before;
    if (!response || !isSuccess(status)) return;
    dialog.gave = sdpIn(early ?? response) ?? dialog.gave;
    dialog.has = sdp ?? dialog.has;
    if (heldAck !== undefined) this.unanswered = { offer: dialog.gave ?? "", ack: heldAck };
  }

  answer(sdp: Sdp | undefined): void {
    if (this.unanswered) this.usage.acknowledge(this.unanswered.ack, present(this.dialog, sdp));
    this.unanswered = undefined;
    this.dialog.has = sdp;
  }

  abandon(): void {
    if (this.unanswered) this.answer(rejecting(this.unanswered.offer));
  }
}
