// Detects merged requests: copies of an INVITE that came by other paths (RFC 3261, 8.2.2.2). The RFC looks
// only at ongoing transactions. We remember longer, since a late copy would be a second call, with its charges.
import type { Clock } from "../../../base/clock.js";
import type { Incoming } from "../incoming.js";
import { digestOf, Recent } from "../recent.js";

const REMEMBERED = 32_768;
/** As long as a proxy may go on trying its other paths (timer C). */
const REFUSED_MS = 180_000;

/** Both have the Call-ID, the From tag and the CSeq: one with the called number, one with the whole URI. */
export interface InviteDigests {
  number: string;
  uri: string;
}

/** The user part, without what two paths to one number may spell differently. */
function numberIn(uri: string): string {
  const user = /^(?:tel:|sips?:(?=.*@))([^@;]*)/i.exec(uri)?.[1] ?? "";
  if (/^\+?\d*$/.test(user)) return user;
  return user
    .replace(/%([\da-f]{2})/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)))
    .replace(/[-.()]/g, "");
}

export class MergedRequests {
  private readonly clock: Clock;
  /** By number. */
  private readonly ongoing = new Set<string>();
  /** Until when each ended one is known: by its number if it was answered, else by its URI. */
  private readonly past = new Recent<number>(REMEMBERED);

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** Undefined for a copy. A branch to another number is a call of its own (TS 29.163, 7.2.3.1.1). */
  claim({ fields: { callId, fromTag = "", cseq }, message }: Incoming): InviteDigests | undefined {
    const request = `${callId} ${fromTag} ${cseq.number}`;
    const number = digestOf(`${request} number ${numberIn(message.uri ?? "")}`);
    const uri = digestOf(`${request} uri ${message.uri}`);
    if (this.ongoing.has(number) || this.isRemembered(number) || this.isRemembered(uri)) return undefined;
    this.ongoing.add(number);
    return { number, uri };
  }

  refused({ number, uri }: InviteDigests): void {
    this.ongoing.delete(number);
    this.past.set(uri, this.clock.now() + REFUSED_MS);
  }

  ended({ number }: InviteDigests): void {
    this.ongoing.delete(number);
    this.past.set(number, Number.POSITIVE_INFINITY);
  }

  private isRemembered(digest: string): boolean {
    const until = this.past.get(digest);
    return until !== undefined && until > this.clock.now();
  }
}
