// The INVITEs of one outgoing call: to the next peer, to where a redirection points, or put differently
// (RFC 3261, 8.1.3.4 and 8.1.3.5; RFC 4028, 7.3).

import { endpointText } from "../../../base/address.js";
import { NONE } from "../../../base/lists.js";
import { Machine, type Table } from "../../../base/machine.js";
import type { CallVector } from "../../../billing/charging-vector.js";
import type { Parties } from "../../../protocol/isup/wire/parameters.js";
import { minSeOf } from "../../../protocol/sip/dialog/session-expires.js";
import type { Ref, Result } from "../../../protocol/sip/dialog/states.js";
import { Uac, type UacUser } from "../../../protocol/sip/dialog/uac.js";
import { type Headers, header, headerList, parameterOf } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import { demandsOf } from "../../../protocol/sip/wire/preconditions.js";
import { sdpOf } from "../../../protocol/sip/wire/sdp.js";
import { uriOf } from "../../../protocol/sip/wire/uri.js";
import type { PeerSettings } from "../../config/sip.js";
import type { MediaSession } from "../../media/media.js";
import { addressOf } from "../../numbers/numbers.js";
import { EARLY_MEDIA_SUPPORTED } from "./early-media.js";
import type { SipOwner } from "./peer-trunk.js";
import { flowTo } from "./peers.js";

type Address = ReturnType<typeof addressOf>;

export interface Invitation {
  address: Address;
  vector: CallVector | undefined;
  inherited: MediaSession["inherited"];
  /** Whether a 415 is worth another INVITE, with SDP alone. By default, if the body is multipart. */
  isReducible?: boolean;
  /** Whether a peer that answers 415 is left for the next, where the body cannot be reduced. */
  needsBody?: boolean;
}

export interface HuntingUser extends UacUser {
  /** It is to `send` the INVITE once more. `uri` is given where a redirection has named one. */
  tryAgain(uri: string | undefined): void;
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
  unsupported: NONE,
});

const tagsIn = (headers: Headers, name: string): string[] =>
  headerList(headers, name).map((tag) => tag.toLowerCase());

type State = "hunting" | "stopped";

export const HUNTING: Table<State, { stop: undefined; Tfailover: undefined }, { giveUp(): void }> = {
  hunting: { stop: ["stopped"], Tfailover: ["stay", "giveUp"] },
  stopped: { stop: null, Tfailover: null },
};

interface HuntingData {
  target: Target;
  tried: readonly Target[];
  waiting: readonly Target[];
  /** Of the last INVITE: see `Invitation`, and the option tags that it required. */
  isReducible: boolean;
  needsBody: boolean;
  required: readonly string[];
}

export class Hunting extends Machine<State, { stop: undefined; Tfailover: undefined }> {
  readonly data: HuntingData;
  usage: Uac;
  private readonly trunk: SipOwner;
  private readonly user: HuntingUser;
  /** Until the INVITE has gone. */
  private address: Address | undefined = undefined;

  constructor(trunk: SipOwner, user: HuntingUser) {
    super(HUNTING, "hunting", trunk.user.environment.clock);
    const targets = trunk.peers.ordered.map((peer) => targetAt(peer));
    const target = targets[0] as Target;
    const waiting = targets.length > 1 ? targets.slice(1) : NONE;
    this.trunk = trunk;
    this.user = user;
    this.data = { target, tried: NONE, waiting, isReducible: false, needsBody: false, required: NONE };
    this.usage = new Uac(trunk.agent, user, flowTo(target.peer));
  }

  get target(): Target {
    return this.data.target;
  }

  /** Counts the INVITEs from 0. */
  get attempt(): number {
    return this.data.tried.length;
  }

  record(): object {
    return { ...this.snapshot(), ...this.data };
  }

  /** How the next INVITE names the parties, who are the same for every INVITE. */
  addressOf(parties: Parties): Address {
    const { settings, agent, user } = this.trunk;
    this.address ??= addressOf(parties, user.settings.isup.countryCode, {
      ours: settings.domain ?? agent.stack.sentBy,
      theirs: settings.domain ?? endpointText(this.target.peer),
    });
    return this.address;
  }

  send(invitation: Invitation, content: SipContent, ref?: Ref): void {
    const { address, vector, inherited, isReducible, needsBody = false } = invitation;
    const { data, target, trunk } = this;
    data.isReducible = isReducible ?? /^multipart\//i.test(header(content.headers, "content-type") ?? "");
    data.needsBody = needsBody;
    this.address = undefined;
    // RFC 3312, clause 11. An offer that is passed on keeps the option tags that its writer gave it.
    const own = !inherited && demandsOf(sdpOf(content))?.areMandatory ? ["precondition"] : NONE;
    const required = inherited?.required ?? own;
    data.required = required.length > 0 ? required.filter((tag) => !target.unsupported.includes(tag)) : NONE;
    const headers: Headers = [["Accept", trunk.accept], EARLY_MEDIA_SUPPORTED, ...address.headers];
    if (vector) headers.push(...vector.forInvite);
    if (data.required.length > 0) headers.push(["Require", data.required.join(", ")]);
    // The last peer has all the time of its transaction.
    if (data.waiting.length > 0) this.startTimer("Tfailover", trunk.settings.failoverMs);
    this.usage.call(target.uri ?? address.uri, address.from, headers, content, address.to, inherited, ref);
  }

  stop(): void {
    this.fire("stop");
    this.data.waiting = NONE;
  }

  giveUp(): void {
    if (this.usage.state === "calling") this.refused({ status: 408 });
  }

  /** Whether another INVITE follows. */
  refused(failure: Result): boolean {
    const { data, user } = this;
    const { peer } = data.target;
    const tried = data.tried.concat(data.target);
    this.stopTimer("Tfailover");
    const [next, ...others] = this.targetsAfter(failure, tried);
    if (!next || tried.length >= MAX_INVITES) return false;
    const what = failure.response ? `was answered with ${failure.status}` : "had no response";
    user.warn(`the INVITE ${what}, and is tried again`, {
      peer: endpointText(peer),
      next: endpointText(next.peer),
    });
    Object.assign(data, { target: next, tried, waiting: others });
    this.usage = new Uac(this.trunk.agent, user, flowTo(next.peer), this.usage);
    this.usage.keepAlive?.askAtLeast(next.minSe);
    // After the result of the last one has been taken.
    this.clock.soon(() => user.tryAgain(next.uri));
    return true;
  }

  private targetsAfter(failure: Result, tried: readonly Target[]): readonly Target[] {
    const { status, response } = failure;
    const { target, waiting, isReducible, needsBody, required } = this.data;
    if (!response || status === 503) {
      this.trunk.peers.failed(target.peer, failure);
      return waiting;
    }
    if (status === 415 && isReducible) return [{ ...target, multipart: false }, ...waiting];
    // RFC 3372, clause 6, case 3.
    if (status === 415 && needsBody) return waiting;
    // RFC 3261, 8.1.3.5. The tag stays in Supported, which TS 29.235, 7.3.3, allows for preconditions.
    const refused = tagsIn(response.headers, "unsupported").filter((tag) => required.includes(tag));
    if (status === 420 && refused.length > 0)
      return [{ ...target, unsupported: target.unsupported.concat(refused) }, ...waiting];
    if (status === 422 && minSeOf(response) > target.minSe)
      return [{ ...target, minSe: minSeOf(response) }, ...waiting];
    // 8.1.3.4: the other Contacts of a redirection still have their turn.
    const redirected = status < 600 ? waiting.filter(({ uri }) => uri !== undefined) : [];
    return status <= 302 ? [...this.redirections(response, tried), ...redirected] : redirected;
  }

  /** Only to a configured peer: whoever answers may set the caller's price. */
  private redirections({ headers }: SipMessage, tried: readonly Target[]): Target[] {
    const preference = (contact: string): number => Number(parameterOf(contact, "q") ?? 1) || 0;
    const contacts = headerList(headers, "contact").toSorted((a, b) => preference(b) - preference(a));
    const targets = contacts.flatMap((contact) => {
      const uri = uriOf(contact)?.split("?")[0];
      const peer = uri && this.trunk.peers.namedBy(uri);
      const isNew = !tried.some((one) => one.peer === peer && one.uri === uri);
      return peer && isNew ? targetAt(peer, uri) : [];
    });
    if (targets.length === 0)
      this.user.warn("a redirection is not followed: it names no configured peer that has not been tried", {
        contacts: contacts.slice(0, 4),
      });
    return targets;
  }
}
