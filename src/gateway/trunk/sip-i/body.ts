// The ISUP in a SIP-I message: what can be used of it, or why the message is refused.
import { attempt, TariffError } from "../../../base/error.js";
import { view } from "../../../base/octets.js";
import { judgeKnown, judgeUnknown, type Verdict } from "../../../protocol/isup/wire/compatibility.js";
import { APP, type IsupMessage, parseIsup } from "../../../protocol/isup/wire/message.js";
import { readPadded } from "../../../protocol/isup/wire/padded.js";
import type { Reply } from "../../../protocol/sip/dialog/states.js";
import { warningOf } from "../../../protocol/sip/fields.js";
import { bodyProblem, isOptionalIn } from "../../../protocol/sip/wire/body-check.js";
import { DTMF_TYPES } from "../../../protocol/sip/wire/dtmf.js";
import { headerList } from "../../../protocol/sip/wire/headers.js";
import { ISUP_TYPE, isupOf } from "../../../protocol/sip/wire/isup-body.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import { acceptsType, encodingOf, partsOfType } from "../../../protocol/sip/wire/mime.js";

export const ACCEPT: string = ["application/sdp", ISUP_TYPE, "multipart/mixed", ...DTMF_TYPES].join(", ");

/** `message` is undefined for a type that we do not know. */
export interface Carried {
  octets: Uint8Array;
  message: IsupMessage | undefined;
  verdict: Verdict | undefined;
}

export interface Problem {
  status: 400 | 415;
  why: string;
  /** What could not be read, where it is ITU ISUP or may hold a tariff. */
  octets?: Uint8Array;
  /** It is ISUP of another kind. */
  isForeign?: boolean;
  /** Its sender lets us go on without it (RFC 3204, clause 6). */
  isOptional?: boolean;
}

export interface IsupBody {
  readonly carried: Carried[];
  readonly problems: Problem[];
}

/** Senders pad a body, or end it with a line break. That is no error, unless a tariff could hide there. */
function carriedIn(octets: Uint8Array): Carried {
  const read = readPadded(octets);
  if (!read) return { octets, message: undefined, verdict: judgeUnknown(octets) };
  const { message } = read;
  if (read.suspect) parseIsup(octets);
  return {
    octets: read.whole(),
    message,
    verdict: judgeKnown(message),
  };
}

/** The first octet of an APP for the Charging ASE: context 3, in one octet. */
const CHARGING = 0x83;

/** A part that we do not read, with a CIC in front, if it has what looks like a tariff's APP. */
function suspectIn(part: SipContent): Uint8Array | undefined {
  const body =
    encodingOf(part) === "base64" ? Buffer.from(view(part.body).toString("latin1"), "base64") : part.body;
  const hasApp = body.some((octet, at) => octet === APP && body[at + 2] === CHARGING);
  return hasApp ? Buffer.concat([new Uint8Array(2), body]) : undefined;
}

const EMPTY: IsupBody = { carried: [], problems: [] };

export function readBody(content: SipContent): IsupBody {
  if (content.body.length === 0) return EMPTY;
  const body: IsupBody = { carried: [], problems: [] };
  const parts = attempt(() => partsOfType(content, ISUP_TYPE, []));
  if (parts instanceof TariffError) return { carried: [], problems: [{ status: 400, why: parts.message }] };
  for (const part of parts) {
    const octets = isupOf(part);
    const isOptional = isOptionalIn(part, content);
    if (octets instanceof TariffError) {
      body.problems.push({
        status: 415,
        why: octets.message,
        isForeign: true,
        isOptional,
        octets: suspectIn(part),
      });
      continue;
    }
    const carried = attempt(() => carriedIn(octets));
    if (carried instanceof TariffError)
      body.problems.push({ status: 400, why: carried.message, isOptional, octets });
    else body.carried.push(carried);
  }
  return body;
}

/** RFC 3398, 7.2.4: no ISUP goes back to a caller that sent none which we can read, unless it asks for some by name. */
export function wantsIsup({ headers }: SipMessage, { carried, problems }: IsupBody): boolean {
  if (carried.length > 0 || problems.length > 0) return carried.length > 0;
  const named = headerList(headers, "accept").filter((range) => !range.includes("*"));
  return acceptsType(named, ISUP_TYPE) ?? false;
}

/** Why none of a request is taken, if so. */
export function problemOf(request: SipMessage, { problems }: IsupBody): Problem | undefined {
  return problems.find(({ isOptional }) => !isOptional) ?? bodyProblem(request, ACCEPT);
}

export function refusalOf({ status, why }: Problem): Required<Pick<Reply, "status" | "headers">> {
  return { status, headers: [["Accept", ACCEPT], warningOf({ problem: why })] };
}

/** sci+xml has no place on this side, but its money must not vanish unreported. */
export function mayHoldSci({ body }: SipContent): boolean {
  return body.length > 0 && view(body).includes("messageType");
}
