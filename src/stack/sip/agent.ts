// The user agent: hands each request to its leg, and deals with those that belong to none.

import type { Endpoint } from "../../base/address.js";
import { type Headers, header } from "../../wire/sip/headers.js";
import { tagOf } from "../../wire/sip/message.js";
import { IncomingLeg } from "./incoming-leg.js";
import { type Leg, type LegOwner, type LegUser, refusedExtensions } from "./leg.js";
import { type Incoming, SipStack, type StackUser } from "./stack.js";
import { ALLOW } from "./wire.js";

export interface AgentUser extends Omit<StackUser, "request"> {
  /** It must answer the INVITE, or `take` it. */
  invite(request: Incoming): void;
  /** For OPTIONS: the Accept value, and whether a call would be taken now. */
  readonly accept: string;
  isReady(): boolean;
}

/** What an INVITE shares with its CANCEL, and with a copy of itself that came by another path. */
const inviteKey = ({ callId, message, cseq }: Incoming): string =>
  `${callId} ${tagOf(message, "from")} ${cseq.number}`;

export class SipAgent implements LegOwner {
  readonly stack: SipStack;
  readonly legs = new Map<string, Leg>();
  private readonly user: AgentUser;
  private readonly invites = new Map<string, IncomingLeg>();

  constructor(local: Endpoint, advertised: string, user: AgentUser) {
    this.user = user;
    this.stack = new SipStack(local, advertised, { ...user, request: (request) => this.request(request) });
  }

  take(invite: Incoming, user: LegUser, headers: Headers = []): IncomingLeg {
    const key = inviteKey(invite);
    const leg = new IncomingLeg(this, user, invite, headers, () => this.invites.delete(key));
    this.invites.set(key, leg);
    return leg;
  }

  close(): Promise<void> {
    for (const leg of this.legs.values()) leg.forget();
    return this.stack.close();
  }

  private request(request: Incoming): void {
    const { method } = request.cseq;
    const tag = tagOf(request.message, "to");
    const leg = method === "CANCEL" ? this.invites.get(inviteKey(request)) : this.legs.get(tag ?? "");
    if (leg instanceof IncomingLeg && method === "CANCEL") leg.cancel(request);
    else if (leg) leg.receive(request);
    else if (method === "ACK") return;
    else if (tag !== undefined || ["CANCEL", "BYE", "INFO", "PRACK", "UPDATE"].includes(method))
      request.refuse(481);
    else if (method === "OPTIONS")
      request.respond(this.user.isReady() ? 200 : 503, [
        ALLOW,
        ["Accept", this.user.accept],
        ["Supported", "100rel"],
      ]);
    else if (method !== "INVITE") request.refuse(405, [ALLOW]);
    else if (this.invites.has(inviteKey(request))) request.refuse(482);
    else if (header(request.message.headers, "max-forwards") === "0") request.refuse(483);
    else if (!refusedExtensions(request)) this.user.invite(request);
  }
}
