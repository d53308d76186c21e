// The user agent: hands each request to its leg, and deals with those that belong to none.
import type { Endpoint } from "../../base/address.js";
import type { Environment } from "../../base/environment.js";
import { type Headers, header } from "../../wire/sip/headers.js";
import { IncomingLeg } from "./dialog/incoming-leg.js";
import { type LegOwner, type LegUser, refusedExtensions } from "./dialog/leg.js";
import { ALLOW } from "./fields.js";
import type { Incoming } from "./incoming.js";
import { SipStack, type StackUser } from "./stack.js";

export interface AgentUser extends Omit<StackUser, "request"> {
  /** It must answer the INVITE, or `take` it. */
  invite(request: Incoming): void;
  /** For OPTIONS: the Accept value, and whether a call would be taken now. */
  readonly accept: string;
  isReady(): boolean;
}

export class SipAgent implements LegOwner {
  readonly stack: SipStack;
  readonly legs: LegOwner["legs"] = new Map();
  private readonly user: AgentUser;

  constructor(local: Endpoint, advertised: string, user: AgentUser, environment: Environment) {
    this.user = user;
    this.stack = new SipStack(
      local,
      advertised,
      { ...user, request: (request) => this.request(request) },
      environment,
    );
  }

  /** `headers` go in every response. */
  take(invite: Incoming, user: LegUser, headers: Headers = []): IncomingLeg {
    return new IncomingLeg(this, user, invite, headers);
  }

  close(): Promise<void> {
    for (const leg of this.legs.values()) leg.close();
    return this.stack.close();
  }

  private request(request: Incoming): void {
    const {
      toTag,
      cseq: { method },
    } = request.fields;
    const leg = this.legs.get(toTag ?? "");
    if (leg) leg.receive(request);
    else if (method === "ACK") return;
    else if (toTag !== undefined || ["BYE", "INFO", "PRACK", "UPDATE"].includes(method)) request.refuse(481);
    else if (method === "OPTIONS")
      request.respond(this.user.isReady() ? 200 : 503, [
        ALLOW,
        ["Accept", this.user.accept],
        ["Supported", "100rel"],
      ]);
    else if (method !== "INVITE") request.refuse(405, [ALLOW]);
    else if (header(request.message.headers, "max-forwards") === "0") request.refuse(483);
    else if (!refusedExtensions(request)) this.user.invite(request);
  }
}
