// The ISUP of one SIP-I dialog on its way in: each message once, and only where it belongs.
import { NONE, plus } from "../../../base/lists.js";
import { toHex } from "../../../base/octets.js";
import { isSupervised } from "../../../protocol/isup/messages.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import { confusion, isInstructed, type Verdict } from "../../../protocol/isup/wire/compatibility.js";
import { type IsupMessage, type IsupType, typeOf } from "../../../protocol/isup/wire/message.js";
import { header } from "../../../protocol/sip/wire/headers.js";
import { cseqOf, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import type { IsupLinkUser } from "../isup/link.js";
import type { TrunkUser } from "../trunk.js";
import { type Carried, type IsupBody, mayHoldSci } from "./body.js";

/** What has a meaning only on a circuit, or only in one SIP message. */
const MISPLACED: readonly IsupType[] = ["IAM", "COT", "CCR", "RSC", "ANM", "CON"];
const MAX_SEEN = 32;

export type Usable = Carried & { message: IsupMessage };

/** A request is known by its number, and a provisional response, which may have none, by its ISUP. */
function keyOf(sip: SipMessage, { carried, problems }: IsupBody): string {
  const { number, method } = cseqOf(sip) ?? {};
  // Joined, the key keeps no message in memory.
  if (sip.method) return [tagOf(sip, "from"), number, method].join(" ");
  const octets = [...carried, ...problems].map((one) => (one.octets ? toHex(one.octets) : ""));
  return [sip.status, tagOf(sip, "to"), number, method, header(sip.headers, "rseq") ?? octets].join(" ");
}

export class Inlet {
  /** The keys of the last messages that had ISUP. */
  seen: readonly string[] = NONE;
  private readonly node: TrunkUser;
  private readonly leg: IsupLinkUser;
  private readonly link: { send(message: Uint8Array): void };

  constructor(node: TrunkUser, leg: IsupLinkUser, link: Inlet["link"]) {
    this.node = node;
    this.leg = leg;
    this.link = link;
  }

  /** What the call is to have. `expected` are the types that belong in this SIP message alone. */
  take(sip: SipMessage, body: IsupBody, expected: readonly IsupType[] = []): Usable[] {
    const { carried, problems } = body;
    const hasSci = mayHoldSci(sip);
    if ((carried.length === 0 && problems.length === 0 && !hasSci) || this.isRepeat(sip, body)) return [];
    if (hasSci) {
      this.leg.call.warn("a SIP-I peer sent sci+xml, which is not taken from that side");
      this.node.unmatched(sip);
    }
    for (const { why, octets, isForeign } of problems) {
      this.node.dropped("isup-malformed");
      this.leg.call.warn(
        `dropped an ISUP body: ${why}`,
        octets && { octets: toHex(octets.subarray(2, 300)) },
      );
      if (octets && isForeign) this.node.unmatched(octets);
      else if (octets) this.leg.isupReceived(octets, undefined);
    }
    return carried.filter((one): one is Usable => this.admits(one, expected));
  }

  private isRepeat(sip: SipMessage, body: IsupBody): boolean {
    const key = keyOf(sip, body);
    if (this.seen.includes(key)) return true;
    this.seen = plus(this.seen.length < MAX_SEEN ? this.seen : this.seen.slice(1), key);
    return false;
  }

  private admits({ octets, message, verdict }: Carried, expected: readonly IsupType[]): boolean {
    const type = message?.type;
    if (type && !expected.includes(type) && (isSupervised(type) || MISPLACED.includes(type))) {
      this.leg.call.warn(`dropped an ISUP message: ${type} has no place in this SIP message`);
      this.node.unmatched(octets);
      return false;
    }
    if (verdict) this.obey(octets, verdict);
    return !verdict || verdict.action === "discardParameter";
  }

  /** Q.764, 2.9.5.3. Nothing is passed on, since the other side has no ISUP. */
  obey(octets: Uint8Array, verdict: Verdict): void {
    const { action, cause, diagnostics } = verdict;
    const what = cause === CAUSE.unknownMessage ? "a type" : "a parameter";
    this.leg.call.warn(`an ISUP message has ${what} that we do not support`, {
      action,
      type: typeOf(octets),
      codes: toHex(Uint8Array.from(diagnostics)),
    });
    // National parameters abound in SIP-I, and a CFN that nobody asked for would be an INFO for each.
    if (verdict.notify && isInstructed(octets)) this.link.send(confusion(0, verdict));
    if (action === "discardParameter") return;
    this.node.dropped("isup-unknown");
    this.node.unmatched(octets);
    if (action === "release") this.leg.isupFailed(cause);
  }
}
