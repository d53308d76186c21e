// One dialog of a back-to-back call: its offers and its key presses go to the other.
import type { Clock } from "../../../base/clock.js";
import type { Pending } from "../../../base/pending.js";
import { TRY_LATER } from "../../../protocol/sip/dialog/changes.js";
import type { Acknowledge, Change, Reply, Result } from "../../../protocol/sip/dialog/states.js";
import type { SipLeg } from "../../../protocol/sip/dialog/users.js";
import { isKeyPress } from "../../../protocol/sip/wire/dtmf.js";
import { isSuccess, type SipContent, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import { contentOf } from "../../../protocol/sip/wire/mime.js";
import { Infos } from "../../trunk/sip/info-queue.js";
import type { CallSession } from "../media.js";
import { contentOfSdp, type Negotiation, present, rejecting, type Sdp, sdpIn } from "./description.js";
import type { Forks } from "./forks.js";
import type { Relay } from "./relay.js";

export { DTMF_TYPES } from "../../../protocol/sip/wire/dtmf.js";

const MAX_INFOS = 64;

/** A failure on one dialog, for the other. A 408 or a 481 would end that one before its call has. */
function refusalFor(status: number): Reply {
  if (status === 491 || status === 580) return { status };
  return [408, 481, 487, 500, 503].includes(status) ? TRY_LATER : { status: 488 };
}

export class RelayEnd implements CallSession {
  /** Our own description. We have none. */
  readonly local = "";
  /** For the callee it is the fork that the caller hears, and then the one that has answered. */
  dialog: Negotiation = {};
  /** An outgoing call has a new leg for each INVITE. */
  legOf: (() => SipLeg) | undefined;
  private readonly relay: Relay;
  /** This party's offer in a 2xx, whose ACK waits for the other's. */
  private unanswered: { offer: Sdp; acknowledge: Acknowledge } | undefined;
  private readonly infos: Infos;

  constructor(relay: Relay, clock: Clock) {
    this.relay = relay;
    this.infos = new Infos(this, clock);
  }

  get gave(): Sdp | undefined {
    return this.dialog.gave;
  }

  get has(): Sdp | undefined {
    return this.dialog.has;
  }

  get leg(): SipLeg {
    return this.legOf?.() as SipLeg;
  }

  get other(): RelayEnd {
    return this === this.relay.caller ? this.relay.callee : this.relay.caller;
  }

  get offer(): string | undefined {
    return this.gave;
  }

  get owesOffer(): boolean {
    return this.relay.state === "offerDue";
  }

  /** The descriptions are the other party's, so ours neither begins nor changes. */
  begin(): void {}

  update(): void {}

  bodyFor(message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    return this === this.relay.caller ? this.relay.bodyFor(message) : contentOfSdp(this.has);
  }

  respondedWith(response: SipMessage): boolean {
    return this.relay.respondedWith(response);
  }

  acknowledgedBy(ack: SipMessage): boolean {
    const { relay, other } = this;
    const sdp = sdpIn(ack);
    if (other.unanswered) {
      // A session goes on as it was where the answer is left out.
      this.dialog.gave = sdp ?? this.gave;
      other.answer(this.gave);
      return true;
    }
    const isUsable = this !== relay.caller || relay.acknowledgedBy(sdp);
    // Once the leg has taken the ACK.
    queueMicrotask(() => relay.reconcile());
    return isUsable;
  }

  /** The response to a re-INVITE, UPDATE or PRACK is the other party's. */
  refresh(request: SipMessage): Pending<Reply> {
    const { relay, other } = this;
    const sdp = sdpIn(request);
    if (request.method === "PRACK" && relay.state === "offered") {
      relay.acknowledgedBy(sdp);
      return { status: 200 };
    }
    if (sdp === undefined && request.method !== "INVITE") return { status: 200 };
    if (relay.state === "closed") return { status: 488 };
    if (relay.state === "offered" || this.unanswered || other.unanswered) return { status: 491 };
    if (relay.state !== "stable") return TRY_LATER;
    const isEarly = !relay.callee.leg.isEstablished;
    const fork = isEarly && this === relay.callee ? relay.forks.get(tagOf(request, "from") ?? "") : undefined;
    const dialog = isEarly && this === relay.callee ? fork : this.dialog;
    // RFC 3311, 5.2: in this early dialog the INVITE's offer is still unanswered.
    if (!dialog) return { status: 491 };
    const byInvite = request.method === "INVITE" || (other.leg.isEstablished && !other.leg.takesUpdate);
    // RFC 6141, 3.8. The other party's response says whether it was in time.
    if (request.method === "INVITE") this.leg.onWithdrawn = () => other.leg.withdraw();
    const offered: ReturnType<Forks["put"]> =
      isEarly && this === relay.caller && sdp !== undefined
        ? relay.forks.put(sdp)
        : other.offerTo(byInvite ? "INVITE" : "UPDATE", sdp);
    return offered.then(({ status, response, dialog: theirs = other.dialog }) => {
      if (!response || !isSuccess(status)) return refusalFor(status);
      dialog.gave = sdp ?? dialog.gave;
      dialog.has = theirs.gave;
      if (fork) fork.state = "firm";
      relay.changed(this === relay.callee ? dialog : theirs);
      return { status: 200, content: present(dialog, dialog.has) };
    });
  }

  /** A refresh of the session timer, which offers what the party has already. */
  async offerOn(_leg: SipLeg, method: Change["method"]): Promise<Result> {
    const result = await this.offerTo(method, this.has);
    if (isSuccess(result.status)) this.relay.reconcile();
    return result;
  }

  /** Without `sdp`, the party is asked for an offer. */
  async offerTo(method: Change["method"], sdp: Sdp | undefined, dialog = this.dialog): Promise<Result> {
    const before = dialog.sent;
    const result = await this.leg.change(method, present(dialog, sdp), dialog.tag);
    const { status, response, early, acknowledge } = result;
    // The leg has held it back, so its version is still free.
    if (!response && status === 491) dialog.sent = before;
    if (!response || !isSuccess(status)) return result;
    dialog.gave = sdpIn(early ?? response) ?? dialog.gave;
    dialog.has = sdp ?? dialog.has;
    if (acknowledge) this.unanswered = { offer: dialog.gave ?? "", acknowledge };
    if (this.relay.state === "closed") this.abandon();
    return result;
  }

  inform(content: SipContent): Promise<Result> {
    return this.infos.send(content);
  }

  /** The response to an INFO that is a key press. Undefined for any other. */
  keyPress(info: SipMessage): Pending<Reply> | undefined {
    const { other } = this;
    if (!isKeyPress(info)) return undefined;
    if (other.infos.keys.length >= MAX_INFOS || this.relay.state === "closed") return TRY_LATER;
    return other.infos.press(contentOf(info)).then(({ status }) => {
      if (isSuccess(status)) return { status: 200 };
      return [405, 415, 469, 501].includes(status) ? { status: 415 } : TRY_LATER;
    });
  }

  close(): void {
    this.relay.close();
  }

  abandon(): void {
    if (this.unanswered) this.answer(rejecting(this.unanswered.offer));
  }

  private answer(sdp: Sdp | undefined): void {
    this.unanswered?.acknowledge(present(this.dialog, sdp));
    this.unanswered = undefined;
    this.dialog.has = sdp;
  }
}
