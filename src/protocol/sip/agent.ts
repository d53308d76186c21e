// The user agent: hands each request to its leg, and deals with those that belong to none.
import type { Environment } from "../../base/environment.js";
import { IncomingLeg } from "./dialog/incoming-leg.js";
import type { LivenessSettings } from "./dialog/liveness.js";
import { refusalOf } from "./dialog/refusals.js";
import type { LegOwner, LegUser } from "./dialog/users.js";
import { ALLOW } from "./fields.js";
import { listenerOf } from "./hops.js";
import type { Incoming } from "./incoming.js";
import type { StackOptions } from "./options.js";
import type { Flow } from "./sockets.js";
import { SipStack, type StackUser } from "./stack.js";
import { type Headers, header } from "./wire/headers.js";

export interface AgentUser extends Omit<StackUser, "request"> {
  /** It must answer the INVITE, or `take` it. */
  invite(request: Incoming): void;
  /** For OPTIONS: the Accept value, and whether a call would be taken now. */
  readonly accept: string;
  isReady(): boolean;
  /** The option tags that the user sees to. */
  readonly extensions?: readonly string[];
  readonly liveness?: LivenessSettings;
  /** The ports on which the peers at this address are known to listen. */
  portsAt?(address: string): readonly number[];
}

export class SipAgent implements LegOwner {
  readonly stack: SipStack;
  readonly legs: LegOwner["legs"] = new Map();
  readonly extensions: readonly string[];
  readonly liveness: LivenessSettings | undefined;
  private readonly user: AgentUser;

  constructor(local: StackOptions, advertised: string, user: AgentUser, environment: Environment) {
    this.user = user;
    this.liveness = user.liveness;
    this.extensions = ["100rel", ...(user.liveness ? ["timer"] : []), ...(user.extensions ?? [])];
    this.stack = new SipStack(
      local,
      advertised,
      { ...user, request: (request) => this.request(request), closed: (flow) => this.closed(flow) },
      environment,
    );
  }

  /** `headers` go in every response. */
  take(invite: Incoming, user: LegUser, headers: Headers = []): IncomingLeg {
    return new IncomingLeg(this, user, invite, headers);
  }

  listenerOf(request: Incoming): Flow {
    return listenerOf(request, this.user.portsAt?.(request.source.address) ?? []);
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
    else if (method !== "INVITE" && method !== "OPTIONS") request.refuse(405, [ALLOW]);
    else if (method === "INVITE" && header(request.message.headers, "max-forwards") === "0")
      request.refuse(483);
    else {
      const refusal = refusalOf(request.message, this);
      if (refusal) request.refuse(refusal.status, refusal.headers);
      else if (method === "INVITE") this.user.invite(request);
      else
        request.respond(this.user.isReady() ? 200 : 503, [
          ALLOW,
          ["Accept", this.user.accept],
          ["Supported", this.extensions.join(", ")],
        ]);
    }
  }

  private closed(flow: Flow): void {
    for (const leg of this.legs.values()) leg.connectionLost(flow);
  }
}
