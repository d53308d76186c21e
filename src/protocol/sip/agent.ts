// The user agent: hands each request to its usage, and deals with those that belong to none.
import type { Environment } from "../../base/environment.js";
import type { KeepAliveSettings } from "./dialog/keep-alive.js";
import { refusalOf } from "./dialog/refusals.js";
import { Uas } from "./dialog/uas.js";
import type { UsageOwner, UsageUser } from "./dialog/users.js";
import { ALLOW } from "./fields.js";
import { listenerOf } from "./hops.js";
import type { Incoming } from "./incoming.js";
import type { StackOptions } from "./options.js";
import type { Flow } from "./sockets.js";
import { SipStack, type StackUser } from "./stack.js";
import { type Headers, header } from "./wire/headers.js";
import type { SipMessage } from "./wire/message.js";

export interface AgentUser extends Omit<StackUser, "request"> {
  /** It must answer the INVITE, or `take` it. */
  invite(request: Incoming): void;
  /** For OPTIONS: the Accept value, and whether a call would be taken now. */
  readonly accept: string;
  isReady(options: SipMessage): boolean;
  /** The option tags that the user sees to. */
  readonly extensions?: readonly string[];
  readonly keepAlive?: KeepAliveSettings;
  /** The ports on which the peers at this address are known to listen. */
  portsAt?(address: string): readonly number[];
}

export class SipAgent implements UsageOwner {
  readonly stack: SipStack;
  readonly usages: UsageOwner["usages"] = new Map();
  readonly extensions: readonly string[];
  readonly keepAlive: KeepAliveSettings | undefined;
  private readonly user: AgentUser;

  constructor(local: StackOptions, advertised: string, user: AgentUser, environment: Environment) {
    this.user = user;
    this.keepAlive = user.keepAlive;
    this.extensions = ["100rel", ...(user.keepAlive ? ["timer"] : []), ...(user.extensions ?? [])];
    this.stack = new SipStack(
      local,
      advertised,
      { ...user, request: (request) => this.request(request), closed: (flow) => this.closed(flow) },
      environment,
    );
  }

  /** `headers` go in every response. */
  take(invite: Incoming, user: UsageUser, headers: Headers = []): Uas {
    return new Uas(this, user, invite, headers);
  }

  listenerOf(request: Incoming): Flow {
    return listenerOf(request, this.user.portsAt?.(request.source.address) ?? []);
  }

  close(): Promise<void> {
    for (const usage of this.usages.values()) usage.close();
    return this.stack.close();
  }

  private request(request: Incoming): void {
    const {
      toTag,
      cseq: { method },
    } = request.fields;
    const usage = this.usages.get(toTag ?? "");
    if (usage) usage.receive(request);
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
        request.respond(this.user.isReady(request.message) ? 200 : 503, [
          ALLOW,
          ["Accept", this.user.accept],
          ["Supported", this.extensions.join(", ")],
        ]);
    }
  }

  private closed(flow: Flow): void {
    for (const usage of this.usages.values()) usage.connectionLost(flow);
  }
}
