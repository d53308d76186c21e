// Who pays, and how the call ended, as Rf and Ro both say it.
import { grouped, int32, utf8 } from "../protocol/diameter/wire.js";
import { AVP } from "./dictionary.js";
import type { CallFacts } from "./facts.js";

/** Subscription-Id-Type (RFC 8506, 8.47). */
const [E164, SIP_URI, PRIVATE] = [0, 2, 4];
/** MMTel-SService-Type (TS 32.299, 7.2.111A). */
const DIVERSION = 6;
const UNSPECIFIED_ERROR = 1;
export const NORMAL_END = 0;
export const UNKNOWN = "unknown";

const uriOf = (name: string): string => (/<([^<>]*)>[^<>"]*$/.exec(name)?.[1] ?? name).trim();

/** The digits of a bare number, or of a URI whose user is a number with "+". Any of it may be escaped. */
function e164Of(name: string): string | undefined {
  const [, scheme, user = ""] = /^(tel:|sips?:)?([^;@:?]*)/i.exec(uriOf(name)) as RegExpExecArray;
  const number = user
    .replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
    .replace(/[ .()-]/g, "");
  return (scheme ? /^\+(\d+)$/ : /^\+?(\d+)$/).exec(number)?.[1];
}

export function payerOf({ payingParty, subscriber, callingParty }: CallFacts): string {
  return payingParty ?? subscriber ?? callingParty ?? UNKNOWN;
}

/** A global number is one account, from whichever side or host it calls. */
export function subscriptionId(payer: string): Buffer | undefined {
  const [digits, uri] = [e164Of(payer), uriOf(payer)];
  return grouped(AVP.subscriptionId, [
    int32(AVP.subscriptionIdType, digits ? E164 : /^sips?:/i.test(uri) ? SIP_URI : PRIVATE),
    utf8(AVP.subscriptionIdData, digits ?? uri),
  ]);
}

/** A `payingParty` that is known to be another number than the caller's has forwarded the call. */
function forwarderOf({ forwardingParty, payingParty, callingParty }: CallFacts): string | undefined {
  if (forwardingParty !== undefined || payingParty === undefined) return forwardingParty;
  const caller = e164Of(callingParty ?? "");
  return caller && caller !== e164Of(payingParty) ? payingParty : undefined;
}

/** TS 32.299, 7.2.219: the forwarding party is the Associated-Party-Address of a diversion. */
export function mmtelInformation(facts: CallFacts): Buffer | undefined {
  const forwarder = forwarderOf(facts);
  if (forwarder === undefined) return undefined;
  const digits = e164Of(forwarder);
  return grouped(AVP.mmtelInformation, [
    grouped(AVP.supplementaryService, [
      int32(AVP.mmtelServiceType, DIVERSION),
      utf8(AVP.associatedPartyAddress, digits ? `tel:+${digits}` : uriOf(forwarder)),
    ]),
  ]);
}

/** The Cause-Code of a failed set-up (TS 32.299, 7.2.35). A redirection is no failure, so it is negative. */
export function failureCode({ failureStatus: status }: CallFacts): number {
  if (status === undefined || status < 300) return UNSPECIFIED_ERROR;
  return status < 400 ? -status : status;
}
