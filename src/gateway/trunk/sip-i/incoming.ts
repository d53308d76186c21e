// A call from a SIP-I peer: which response or request carries each of our backward messages.
import type { CallVector } from "../../../billing/charging-vector.js";
import { rel } from "../../../protocol/isup/wire/causes.js";
import { type IsupMessage, parseIsup, typeOf } from "../../../protocol/isup/wire/message.js";
import { plain } from "../../../protocol/isup/wire/parameters.js";
import { isRinging } from "../../../protocol/isup/wire/progress.js";
import type { Uas } from "../../../protocol/sip/dialog/uas.js";
import type { PeerEnding } from "../../../protocol/sip/dialog/users.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import type { IncomingLink } from "../isup/caller.js";
import type { IsupLinkUser } from "../isup/link.js";
import type { IsupBody } from "./body.js";
import { SipILink, type SipIOwner } from "./link.js";

export class IncomingSipILink extends SipILink implements IncomingLink {
  readonly role = "caller";
  readonly usage: Uas;
  protected readonly canCarry = true;
  protected readonly releasesInTurn = true;
  protected readonly takesIsup: boolean;

  constructor(trunk: SipIOwner, invite: Incoming, vector: CallVector, takesIsup: boolean) {
    super(trunk);
    this.takesIsup = takesIsup;
    this.usage = trunk.agent.take(invite, this, vector.forResponses);
  }

  get callId(): string {
    return this.usage.callId;
  }

  override attach(leg: IsupLinkUser): void {
    super.attach(leg);
    // From the start, so that each tariff for this caller is reported as one that cannot reach it.
    if (!this.takesIsup) leg.isupLost(plain(0, "APM"), true);
  }

  refuse(cause: number): void {
    this.send(rel(0, cause));
  }

  override record(): object {
    return { ...super.record(), takesIsup: this.takesIsup };
  }

  /** The rest of the INVITE's body, once a call has the IAM: its further segments, for one. */
  begin(invite: SipMessage, body: IsupBody): void {
    const rest = body.carried.slice(1);
    if (!this.inlet) {
      for (const { octets } of [...rest, ...body.problems]) if (octets) this.trunk.user.unmatched(octets);
      return;
    }
    for (const usable of this.inlet.take(invite, body, ["IAM"])) {
      if (usable.message.type !== "IAM") this.hand(invite, usable);
      else if (rest.includes(usable)) this.trunk.user.unmatched(usable.octets);
    }
  }

  protected carry(message: Uint8Array): void {
    const { usage, media } = this;
    const type = typeOf(message);
    const isProgress = type === "ACM" || type === "CPG";
    const isAnswer = type === "ANM" || type === "CON";
    if (!this.takesIsup && (usage.isEstablished || !(isProgress || isAnswer)))
      this.leg.isupLost(message, true);
    else if (usage.isEstablished) this.inform(message);
    else if (isAnswer) {
      this.fire("answer");
      usage.answer(this.bodyOf(message, media.bodyFor(this, "final")), this.await(message, "200"));
    } else {
      if (isProgress) this.fire("progress");
      this.carryEarly(message, isProgress);
    }
  }

  private carryEarly(message: Uint8Array, isProgress: boolean): void {
    const { usage, media } = this;
    const status = isProgress && isRinging(parseIsup(message) as IsupMessage) ? 180 : 183;
    if (usage.supports100rel && (media.allowsReliable || (isProgress && usage.requires100rel))) {
      const content = this.bodyOf(message, media.bodyFor(this, "reliable"));
      usage.progressReliably(status, content, media.required, this.await(message, "reliable-1xx"));
    } else if (isProgress) usage.progress(status, this.bodyOf(message, media.bodyFor(this, "unreliable")));
    else {
      // An unreliable response could be lost unnoticed. An INFO needs the dialog that one makes.
      if (this.state === "setUp") usage.progress(183);
      this.inform(message);
    }
  }

  /** An ACK that leaves the call without media confirms nothing. */
  override sipAcknowledged(ack: SipMessage): void {
    super.sipAcknowledged(ack);
    this.leg.isupConfirmed(true);
  }

  override sipEnded(how: PeerEnding): SipContent | undefined {
    // A BYE shows that the 200 has arrived, if it has gone.
    this.leg.isupConfirmed(how.status === undefined && this.state === "answered");
    return super.sipEnded(how);
  }
}
