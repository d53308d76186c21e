// The ISUP side as a SIP trunk whose messages carry ISUP.
import type { Environment } from "../../../base/environment.js";
import type { Logger } from "../../../base/logger.js";
import type { Census } from "../../../protocol/isup/trunk.js";
import { CAUSE, rel } from "../../../protocol/isup/wire/causes.js";
import { type IsupMessage, parseIsup } from "../../../protocol/isup/wire/message.js";
import { iam, mediumOf, partiesOf } from "../../../protocol/isup/wire/parameters.js";
import type { SipAgent } from "../../../protocol/sip/agent.js";
import { reasonHeader } from "../../../protocol/sip/fields.js";
import type { Incoming } from "../../../protocol/sip/incoming.js";
import { isupPart } from "../../../protocol/sip/wire/isup-body.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { isClearMode, sdpOf } from "../../../protocol/sip/wire/sdp.js";
import type { SipIGatewaySettings } from "../../config/config.js";
import { CAUSE_TABLES, type CauseTables } from "../causes.js";
import type { IsupLeg, IsupSide, IsupSideUser } from "../isup/link.js";
import { agentFor } from "../sip/agent.js";
import { Peers } from "../sip/peers.js";
import { IncomingSipILeg } from "./incoming.js";
import type { SipIOwner } from "./link.js";
import { OutgoingSipILeg } from "./outgoing.js";
import { partiesOfBoth } from "./precedence.js";
import { ACCEPT, mayHoldSci, problemOf, readBody, refusalOf, wantsIsup } from "./reading.js";

const NO_IAM = { status: 400, why: "the ISUP in an INVITE is no IAM" } as const;

export class SipISide implements IsupSide, SipIOwner {
  readonly settings: SipIGatewaySettings;
  readonly user: IsupSideUser;
  readonly agent: SipAgent;
  readonly peers: Peers;
  readonly causes: CauseTables;
  readonly releasing: Set<IsupLeg> = new Set();
  /** A peer that is down may be back, so a call is always tried. */
  readonly isAvailable = true;
  readonly hasFreeLeg = true;

  constructor(settings: SipIGatewaySettings, user: IsupSideUser, logger: Logger, environment: Environment) {
    const trunk = {
      accept: ACCEPT,
      isReady: user.isReady,
      invite: (request: Incoming): void => this.invited(request),
      unheard: (message: SipMessage): void => this.unheard(message),
      dropped: user.dropped,
    };
    this.settings = settings;
    this.user = user;
    this.causes = CAUSE_TABLES[settings.isup.causes];
    this.agent = agentFor(settings.sipI, "sipI", trunk, logger, environment);
    this.peers = new Peers(settings.sipI, this.agent.stack, logger);
  }

  /** A dialog outlives its call while a peer leaves a BYE unanswered. */
  get isCongested(): boolean {
    return this.agent.legs.size / 2 >= this.settings.limits.calls;
  }

  get isBusy(): boolean {
    return this.agent.legs.size > 0;
  }

  get owesRelease(): boolean {
    return this.releasing.size > 0;
  }

  holdsBack(): boolean {
    return false;
  }

  freeLeg(invite: SipMessage): IsupLeg {
    return new OutgoingSipILeg(this, invite);
  }

  /** There are no circuits to move to, count or block. */
  otherLeg(): undefined {
    return undefined;
  }

  census(): Census {
    return { idle: 0, busy: 0, blocked: 0, resetting: 0 };
  }

  manage(): void {}

  async start(): Promise<void> {
    await this.agent.stack.open();
    this.peers.start();
  }

  close(): Promise<void> {
    this.peers.close();
    return this.agent.close();
  }

  unheard(message: SipMessage): void {
    const { carried, problems } = readBody(message);
    for (const { octets } of [...carried, ...problems]) if (octets) this.user.unheard(octets);
    if (mayHoldSci(message)) this.user.unheard(message);
  }

  private invited(invite: Incoming): void {
    const { message } = invite;
    const { countryCode, routingDigits } = this.settings.isup;
    const reading = readBody(message);
    const [first] = reading.carried;
    const isOther = first !== undefined && first.message?.type !== "IAM";
    const problem = problemOf(message, reading) ?? (isOther ? NO_IAM : undefined);
    const given = first?.message && !isOther ? partiesOf(first.message, undefined, routingDigits) : undefined;
    const parties = partiesOfBoth(message, given, countryCode);
    const takesIsup = wantsIsup(message, reading);
    if (problem) {
      const { status, headers } = refusalOf(problem);
      invite.refuse(status, headers);
      this.user.refused(CAUSE.interworking, { sipICallId: invite.fields.callId, why: problem.why });
    } else if (first?.verdict && first.verdict.action !== "discardParameter")
      // An INVITE cannot be discarded in silence, as an IAM can.
      this.release(invite, takesIsup, first.verdict.cause, first.verdict.diagnostics);
    else if (!parties) this.release(invite, takesIsup, CAUSE.invalidNumber);
    else {
      // The call goes by the parties that both agree on, and the tariff procedures by the octets that came.
      const agreed = iam(0, parties, {
        st: true,
        medium: first?.message && mediumOf(first.message),
        data: !first && isClearMode(sdpOf(message) ?? ""),
      });
      const leg = new IncomingSipILeg(this, invite, takesIsup);
      this.user.incoming(leg, first?.octets ?? agreed, parseIsup(agreed) as IsupMessage);
      leg.begin(message, reading);
    }
  }

  private release(invite: Incoming, takesIsup: boolean, cause: number, diagnostics?: number[]): void {
    const content = isupPart(rel(0, cause, diagnostics), this.settings.sipI.isup);
    invite.respond(this.causes.statusOf(cause), reasonHeader(cause), takesIsup ? content : undefined);
    this.unheard(invite.message);
    this.user.refused(cause, { sipICallId: invite.fields.callId });
  }
}
