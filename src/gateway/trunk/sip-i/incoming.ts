// A call from a SIP-I peer: which response or request carries each of our backward messages.
import type { Pending } from "../../../base/pending.js";
import { type IsupMessage, parseIsup, typeOf } from "../../../protocol/isup/wire/message.js";
import { plain } from "../../../protocol/isup/wire/parameters.js";
import { isRinging } from "../../../protocol/isup/wire/progress.js";
import type { IncomingLeg } from "../../../protocol/sip/dialog/incoming-leg.js";
import type { PeerEnding } from "../../../protocol/sip/dialog/users.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import { Relay } from "../../media/relay/relay.js";
import type { IsupLegUser } from "../isup/link.js";
import { SipILeg, type SipIOwner } from "./link.js";
import type { Reading } from "./reading.js";

export class IncomingSipILeg extends SipILeg {
  readonly callId: string;
  readonly canCarry = true;
  protected readonly sipLeg: IncomingLeg;
  protected readonly releasesInTurn = true;
  protected readonly takesIsup: boolean;

  constructor(owner: SipIOwner, invite: Incoming, takesIsup: boolean) {
    const relay = new Relay(invite.message, owner.agent.stack.environment.clock);
    super(owner, relay, relay.caller, invite.message);
    this.takesIsup = takesIsup;
    this.callId = invite.fields.callId;
    this.sipLeg = owner.agent.take(invite, this, this.vector.forResponses);
  }

  override attach(call: IsupLegUser): void {
    super.attach(call);
    // From the start, so that each tariff for this caller is reported as one that cannot reach it.
    if (!this.takesIsup) call.isupLost(plain(this.cic, "APM"), true);
  }

  /** The rest of the INVITE's body, once a call has the IAM: its further segments, for one. */
  begin(invite: SipMessage, reading: Reading): void {
    const rest = reading.carried.slice(1);
    if (!this.inlet) {
      for (const { octets } of [...rest, ...reading.problems]) if (octets) this.owner.user.unheard(octets);
      return;
    }
    for (const usable of this.inlet.take(invite, reading, ["IAM"])) {
      if (usable.message.type !== "IAM") this.hand(invite, usable);
      else if (rest.includes(usable)) this.owner.user.unheard(usable.octets);
    }
  }

  carry(message: Uint8Array): Pending<void> {
    const { sipLeg, relay } = this;
    const type = typeOf(message);
    const isProgress = type === "ACM" || type === "CPG";
    const isAnswer = type === "ANM" || type === "CON";
    if (!this.takesIsup && (sipLeg.isEstablished || !(isProgress || isAnswer)))
      return this.call.isupLost(message, true);
    if (sipLeg.isEstablished) return this.inform(message);
    if (isAnswer) {
      this.fire("answer");
      return sipLeg.answer(this.bodyOf(message, relay.bodyFor("final"))).then(() => {});
    }
    const status = isProgress && isRinging(parseIsup(message) as IsupMessage) ? 180 : 183;
    if (isProgress) this.fire("progress");
    if (sipLeg.supports100rel && (relay.allowsReliable || (isProgress && sipLeg.requires100rel))) {
      const content = this.bodyOf(message, relay.bodyFor("reliable"));
      return this.awaitPrack(message, sipLeg.progressReliably(status, content, relay.required));
    }
    if (isProgress) return sipLeg.progress(status, this.bodyOf(message, relay.bodyFor("unreliable")));
    // An unreliable response could be lost unnoticed. An INFO needs the dialog that one makes.
    if (this.state === "setUp") sipLeg.progress(183);
    return this.inform(message);
  }

  /** An ACK that leaves the call without media confirms nothing. */
  override sipAcknowledged(ack: SipMessage): void {
    super.sipAcknowledged(ack);
    this.call.isupConfirmed("ACK");
  }

  override sipEnded(how: PeerEnding): SipContent | undefined {
    // A BYE shows that the 200 has arrived, if it has gone.
    this.call.isupConfirmed(how.status === undefined && this.state === "answered" ? "ACK" : "silence");
    return super.sipEnded(how);
  }
}
