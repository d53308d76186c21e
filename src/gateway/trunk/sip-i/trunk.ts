// The trunk of SIP-I: SIP whose messages carry ISUP.
import { CallVector } from "../../../billing/charging-vector.js";
import { CAUSE, rel } from "../../../protocol/isup/wire/causes.js";
import { writeIsup } from "../../../protocol/isup/wire/message.js";
import { iamMessage, mediumOf, partiesOf } from "../../../protocol/isup/wire/parameters.js";
import { reasonHeader } from "../../../protocol/sip/fields.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import { isupPart } from "../../../protocol/sip/wire/isup-body.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { isClearMode, sdpOf } from "../../../protocol/sip/wire/sdp.js";
import type { Leg } from "../../call/leg.js";
import { IsupCallee } from "../isup/callee.js";
import { IsupCaller } from "../isup/caller.js";
import type { IsupLink } from "../isup/link.js";
import { PeerTrunk } from "../sip/peer-trunk.js";
import type { TrunkUser } from "../trunk.js";
import { ACCEPT, mayHoldSci, problemOf, readBody, refusalOf, wantsIsup } from "./body.js";
import { IncomingSipILink } from "./incoming.js";
import type { SipIOwner } from "./link.js";
import { OutgoingSipILink } from "./outgoing.js";
import { partiesOfBoth } from "./precedence.js";

const NO_IAM = { status: 400, why: "the ISUP in an INVITE is no IAM" } as const;

export class SipITrunk extends PeerTrunk implements SipIOwner {
  declare readonly settings: SipIOwner["settings"];
  readonly releasing: Set<IsupLink> = new Set();

  constructor(user: TrunkUser) {
    super("sipI", ACCEPT, user, user.peerLog);
  }

  get owesRelease(): boolean {
    return this.releasing.size > 0;
  }

  originate(): Leg {
    return new IsupCallee(this.user, new OutgoingSipILink(this));
  }

  unmatched(message: SipMessage): void {
    const { carried, problems } = readBody(message);
    for (const { octets } of [...carried, ...problems]) if (octets) this.user.unmatched(octets);
    if (mayHoldSci(message)) this.user.unmatched(message);
  }

  protected invited(invite: Incoming): void {
    const { message } = invite;
    const { countryCode, routingDigits } = this.user.settings.isup;
    const body = readBody(message);
    const [first] = body.carried;
    const isOther = first !== undefined && first.message?.type !== "IAM";
    const problem = problemOf(message, body) ?? (isOther ? NO_IAM : undefined);
    const given = first?.message && !isOther ? partiesOf(first.message, undefined, routingDigits) : undefined;
    const parties = partiesOfBoth(message, given, countryCode);
    const takesIsup = wantsIsup(message, body);
    if (problem) {
      const { status, headers } = refusalOf(problem);
      invite.refuse(status, headers);
      this.user.refused("isup", CAUSE.interworking, { sipICallId: invite.fields.callId, why: problem.why });
    } else if (first?.verdict && first.verdict.action !== "discardParameter")
      // An INVITE cannot be discarded in silence, as an IAM can.
      this.release(invite, takesIsup, first.verdict.cause, first.verdict.diagnostics);
    else if (!parties) this.release(invite, takesIsup, CAUSE.invalidNumber);
    else {
      // The call goes by the parties that both agree on, and the tariff procedures by the octets that came.
      const iam = iamMessage(0, parties, {
        st: true,
        medium: first?.message && mediumOf(first.message),
        data: !first && isClearMode(sdpOf(message) ?? ""),
      });
      const vector = new CallVector(message.headers, this.user.settings.billing?.ioi, this.user.environment);
      const link = new IncomingSipILink(this, invite, vector, takesIsup);
      const [octets, parsed] = [first?.octets ?? writeIsup(iam), first?.message ?? iam];
      this.user.incoming(
        this,
        new IsupCaller(this.user, link, { iam, octets, parsed, invite: message, vector }),
      );
      link.begin(message, body);
    }
  }

  private release(invite: Incoming, takesIsup: boolean, cause: number, diagnostics?: number[]): void {
    const content = isupPart(rel(0, cause, diagnostics), this.settings.isup);
    invite.respond(this.user.causes.statusOf(cause), reasonHeader(cause), takesIsup ? content : undefined);
    this.unmatched(invite.message);
    this.user.refused("isup", cause, { sipICallId: invite.fields.callId });
  }
}
