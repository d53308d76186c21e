// Where a header and the ISUP beside it disagree, the header wins: proxies rewrite only headers
// (RFC 3398, 7.2.1.1).
import { type IsupMessage, isupMessage } from "../../../protocol/isup/wire/message.js";
import type { PartyNumber, PresentedNumber } from "../../../protocol/isup/wire/numbers.js";
import type { Parties } from "../../../protocol/isup/wire/parameters.js";
import { isRinging } from "../../../protocol/isup/wire/progress.js";
import type { Redirection } from "../../../protocol/isup/wire/redirection.js";
import { headerList } from "../../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { hidesHistory } from "../../numbers/diversion.js";
import { isSameNumber } from "../../numbers/e164.js";
import { hidesFrom, isWithheld, partiesOfInvite } from "../../numbers/numbers.js";

type Caller = Pick<Parties, "calling" | "withheld" | "additional">;

/** Bare digits in a URI do not say what kind of number they are, so the IAM's spelling of them counts. */
function spelt<Party extends PartyNumber>(
  number: Party,
  inBody: (PartyNumber | undefined)[],
  countryCode: string | undefined,
): Party {
  const same = inBody.find((one) => isSameNumber(number, one, countryCode));
  return same && number.nature === "unknown"
    ? { ...number, nature: same.nature, digits: same.digits }
    : number;
}

/** TS 29.235, 7.3.10. A number that either source withholds is withheld, whatever the other says. */
function callerOf(
  invite: SipMessage,
  headers: Caller,
  body: Caller,
  countryCode: string | undefined,
): Caller {
  const same = (one?: PartyNumber, other?: PartyNumber): boolean => isSameNumber(one, other, countryCode);
  const hidesLine = Boolean(body.withheld || body.calling?.restricted);
  const asserted = headers.calling?.verified ? headers.calling : undefined;
  const from = asserted ? headers.additional : headers.calling;
  // From is the caller's own word, and stands for the line only where the network has given no number.
  const line = asserted
    ? spelt(asserted, [body.calling], countryCode)
    : (body.calling ?? (body.additional ? undefined : headers.calling));
  const isHiddenAsGeneric = body.additional?.restricted && same(line, body.additional);
  const restricted = isWithheld(invite.headers) || hidesLine || Boolean(isHiddenAsGeneric);
  const isOwn = from && from.nature !== "unknown" && !same(from, line) && !same(from, body.additional);
  // A From that the IAM does not list may be what the IAM withholds, under another number.
  const presented = isOwn
    ? {
        nature: from.nature,
        digits: from.digits,
        restricted: hidesLine || Boolean(body.additional?.restricted),
      }
    : body.additional;
  return {
    calling: line && {
      nature: line.nature,
      digits: line.digits,
      restricted,
      verified: line.verified,
      unfit: line.unfit,
      byNetwork: body.calling?.byNetwork,
    },
    withheld: (!line && restricted) || undefined,
    additional: presented && {
      ...presented,
      restricted:
        presented.restricted || hidesFrom(invite.headers) || (restricted && same(presented, body.calling)),
    },
  };
}

/** The headers give the numbers, but one that the IAM withholds stays so, in whichever place. */
function redirectionOf(
  invite: SipMessage,
  headers: Redirection | undefined,
  body: Redirection | undefined,
  countryCode: string | undefined,
): Redirection | undefined {
  if (!body) return headers;
  const inBody = [body.redirecting, body.original];
  const hidesAll = hidesHistory(invite.headers);
  const agreed = (place: "redirecting" | "original"): PresentedNumber | undefined => {
    const number = headers?.[place] ?? body[place];
    const same = [...inBody, headers?.redirecting, headers?.original].filter((one) =>
      isSameNumber(one, number, countryCode),
    );
    const restricted = hidesAll || [body[place], ...same].some((one) => one?.restricted);
    return number && { ...spelt(number, inBody, countryCode), restricted };
  };
  return {
    ...(headers ?? body),
    redirecting: agreed("redirecting"),
    original: agreed("original"),
    restricted: hidesAll || Boolean(headers?.restricted) || body.restricted,
  };
}

/** `body` is what the IAM says. Undefined where neither has a number to call. */
export function partiesOfBoth(
  invite: SipMessage,
  body: Parties | undefined,
  countryCode: string | undefined,
): Parties | undefined {
  const headers = partiesOfInvite(invite, countryCode, body?.called);
  if (!headers || !body) return headers;
  const called = spelt(headers.called, [body.called], countryCode);
  const isSame = isSameNumber(called, body.called, countryCode);
  const hasCpc = /;cpc=/i.test(headerList(invite.headers, "p-asserted-identity").join());
  const { calling, withheld, additional } = callerOf(invite, headers, body, countryCode);
  return {
    called,
    portability: headers.portability ?? (isSame ? body.portability : undefined),
    calling,
    withheld,
    additional,
    category: hasCpc ? headers.category : body.category,
    redirection: redirectionOf(invite, headers.redirection, body.redirection, countryCode),
  };
}

/** An ACM or a CPG that rings exactly if its response is a 180. */
export function progressBy(status: number, message: IsupMessage): IsupMessage {
  const rings = status === 180;
  if (rings === isRinging(message)) return message;
  const [first = 0, ...others] = message.fixed;
  // Q.763: the called party's status (3.5), and the event (3.21).
  const changed = message.type === "ACM" ? (first & ~0x0c) | (rings ? 0x04 : 0) : rings ? 1 : 2;
  return isupMessage(message.cic, message.type, { ...message, fixed: Uint8Array.of(changed, ...others) });
}
