// The INVITEs of one outgoing call: to the next peer, to where a redirection points, or put differently
// (RFC 3261, 8.1.3.4 and 8.1.3.5; RFC 4028, 7.3).
import { endpointText } from "../../../base/address.js";
import type { Timer } from "../../../base/clock.js";
import { type Inherited, OutgoingLeg, type OutgoingUser } from "../../../protocol/sip/dialog/outgoing-leg.js";
import { minSeOf } from "../../../protocol/sip/dialog/session-expires.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import type { LegOwner } from "../../../protocol/sip/dialog/users.js";
import { type Headers, header, headerList, parameterOf } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import { demandsOf } from "../../../protocol/sip/wire/preconditions.js";
import { sdpOf } from "../../../protocol/sip/wire/sdp.js";
import { uriOf } from "../../../protocol/sip/wire/uri.js";
import type { PeerSettings } from "../../config/sip.js";
import { flowTo, type Peers } from "./peers.js";

export interface Invitation {
  uri: string;
  from: string;
  to: string;
  headers: Headers;
  inherited?: Inherited | undefined;
  /** Whether a 415 is worth another INVITE, with SDP alone. By default, if the body is multipart. */
  isReducible?: boolean;
  /** Whether a peer that answers 415 is left for the next, where the body cannot be reduced. */
  needsBody?: boolean;
}

export interface DiallingUser extends OutgoingUser {
  /** It is to `send` the INVITE once more. */
  dialAgain(): void;
  warn(text: string, fields?: object): void;
}

interface Target {
  peer: PeerSettings;
  /** Where a redirection has given one. */
  uri?: string | undefined;
  multipart: boolean;
  minSe: number;
  /** The option tags that the peer has refused with a 420. */
  unsupported: readonly string[];
}

const MAX_INVITES = 12;

const targetAt = (peer: PeerSettings, uri?: string): Target => ({
  peer,
  uri,
  multipart: peer.multipart,
  minSe: 0,
  unsupported: [],
});

const tagsIn = (headers: Headers, name: string): string[] =>
  headerList(headers, name).map((tag) => tag.toLowerCase());

export class Dialling {
  leg: OutgoingLeg;
  target: Target;
  private readonly owner: LegOwner;
  private readonly peers: Peers;
  private readonly user: DiallingUser;
  private tried: readonly Target[] = [];
  private waiting: readonly Target[];
  private isReducible = false;
  private needsBody = false;
  /** The option tags that the last INVITE required. */
  private required: readonly string[] = [];
  private timer: Timer | undefined;

  constructor(owner: LegOwner, peers: Peers, user: DiallingUser) {
    const [first, ...others] = peers.ordered.map((peer) => targetAt(peer));
    this.owner = owner;
    this.peers = peers;
    this.user = user;
    this.target = first as Target;
    this.waiting = others;
    this.leg = new OutgoingLeg(owner, user, flowTo(this.target.peer));
  }

  /** `again`: the call goes on with another INVITE. */
  async send(
    { uri, from, to, headers, inherited, isReducible, needsBody = false }: Invitation,
    content: SipContent,
  ): Promise<Result & { again: boolean }> {
    const { leg, target } = this;
    const { clock } = this.owner.stack.environment;
    this.isReducible = isReducible ?? /^multipart\//i.test(header(content.headers, "content-type") ?? "");
    this.needsBody = needsBody;
    // RFC 3312, clause 11. An offer that is passed on keeps the option tags that its writer gave it.
    const own = !inherited && demandsOf(sdpOf(content))?.areMandatory ? ["precondition"] : [];
    this.required = [...tagsIn(headers, "require"), ...own].filter(
      (tag) => !target.unsupported.includes(tag),
    );
    const fields = headers.filter(([name]) => name.toLowerCase() !== "require");
    if (this.required.length > 0) fields.push(["Require", this.required.join(", ")]);
    // The last peer has all the time of its transaction.
    if (this.waiting.length > 0)
      this.timer = clock.after(
        this.peers.settings.failoverMs,
        () => leg.state === "calling" && this.refused({ status: 408 }),
      );
    const status = await leg.call(target.uri ?? uri, from, fields, content, to, inherited);
    return { status, again: this.leg !== leg };
  }

  stop(): void {
    this.owner.stack.environment.clock.cancel(this.timer);
    this.waiting = [];
  }

  /** Whether another INVITE follows. */
  refused(failure: Result): boolean {
    const { clock } = this.owner.stack.environment;
    const { peer } = this.target;
    clock.cancel(this.timer);
    this.tried = this.tried.concat(this.target);
    const [next, ...others] = this.targetsAfter(failure);
    if (!next || this.tried.length >= MAX_INVITES) return false;
    const what = failure.response ? `was answered with ${failure.status}` : "had no response";
    this.user.warn(`the INVITE ${what}, and is tried again`, {
      peer: endpointText(peer),
      next: endpointText(next.peer),
    });
    [this.target, this.waiting] = [next, others];
    this.leg = new OutgoingLeg(this.owner, this.user, flowTo(next.peer), this.leg);
    this.leg.liveness?.askAtLeast(next.minSe);
    // After the result of the last one has been taken.
    clock.soon(() => this.user.dialAgain());
    return true;
  }

  private targetsAfter(failure: Result): readonly Target[] {
    const { status, response } = failure;
    const { target, waiting } = this;
    if (!response || status === 503) {
      this.peers.failed(target.peer, failure);
      return waiting;
    }
    if (status === 415 && this.isReducible) return [{ ...target, multipart: false }, ...waiting];
    // RFC 3372, clause 6, case 3.
    if (status === 415 && this.needsBody) return waiting;
    // RFC 3261, 8.1.3.5. The tag stays in Supported, which TS 29.235, 7.3.3, allows for preconditions.
    const refused = tagsIn(response.headers, "unsupported").filter((tag) => this.required.includes(tag));
    if (status === 420 && refused.length > 0)
      return [{ ...target, unsupported: target.unsupported.concat(refused) }, ...waiting];
    if (status === 422 && minSeOf(response) > target.minSe)
      return [{ ...target, minSe: minSeOf(response) }, ...waiting];
    // 8.1.3.4: the other Contacts of a redirection still have their turn.
    const redirected = status < 600 ? waiting.filter(({ uri }) => uri !== undefined) : [];
    return status <= 302 ? [...this.redirections(response), ...redirected] : redirected;
  }

  /** Only to a configured peer: whoever answers may set the caller's price. */
  private redirections({ headers }: SipMessage): Target[] {
    const preference = (contact: string): number => Number(parameterOf(contact, "q") ?? 1) || 0;
    const contacts = headerList(headers, "contact").toSorted((a, b) => preference(b) - preference(a));
    const targets = contacts.flatMap((contact) => {
      const uri = uriOf(contact)?.split("?")[0];
      const peer = uri && this.peers.namedBy(uri);
      const isNew = !this.tried.some((one) => one.peer === peer && one.uri === uri);
      return peer && isNew ? targetAt(peer, uri) : [];
    });
    if (targets.length === 0)
      this.user.warn("a redirection is not followed: it names no configured peer that has not been tried", {
        contacts: contacts.slice(0, 4),
      });
    return targets;
  }
}
