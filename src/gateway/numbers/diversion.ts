// Who diverted a call, between History-Info or Diversion and the IAM (TS 29.163, 7.4.6 and 7.5.4).

import type { PartyNumber, PresentedNumber } from "../../protocol/isup/wire/numbers.js";
import type { RedirectingReason, Redirection } from "../../protocol/isup/wire/redirection.js";
import { type Headers, header, headerList, withParameters } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import { subscriberOf, type Target, targetOf } from "../../protocol/sip/wire/uri.js";
import { isSameNumber } from "./e164.js";
import { numberIn, uriOfNumber } from "./number-uri.js";

/** RFC 4458's cause (table 7.5.4.3.3), and RFC 5806's reason (its erratum 3083). The first that fits is read. */
const NAMES: Record<RedirectingReason, { cause: string; token: string }> = {
  unknown: { cause: "404", token: "unknown" },
  busy: { cause: "486", token: "user-busy" },
  noReply: { cause: "408", token: "no-answer" },
  unconditional: { cause: "302", token: "unconditional" },
  deflectedAtOnce: { cause: "480", token: "deflection" },
  deflectedAlerting: { cause: "487", token: "deflection" },
  unreachable: { cause: "503", token: "unavailable" },
};
/** Table 7.4.6.3.2.3: in an escaped Reason, the cause is a response's status. */
const STATUSES = new Map<string | undefined, RedirectingReason>([
  ["302", "deflectedAtOnce"],
  ["486", "busy"],
  ["408", "noReply"],
  ["503", "unreachable"],
]);
const UNKNOWN_USER = "sip:unknown@unknown.invalid";

export const hidesHistory = (headers: Headers): boolean =>
  /\b(?:history|session|header)\b/i.test(headerList(headers, "privacy").join());

/** A party that diverted the call. `count` includes the diversions before it that name nobody. */
interface Hop {
  number: PartyNumber | undefined;
  restricted: boolean;
  reason: RedirectingReason;
  count: number;
}

interface Entry extends Target {
  number: PartyNumber | undefined;
  restricted: boolean;
}

function reasonNamed(kind: "cause" | "token", name: string | undefined): RedirectingReason | undefined {
  return (Object.keys(NAMES) as RedirectingReason[]).find((reason) => NAMES[reason][kind] === name);
}

const same = (one: PartyNumber | undefined, other: PartyNumber | undefined): boolean =>
  one !== undefined && one.digits === other?.digits && one.nature === other.nature;

function entryOf(value: string, countryCode: string | undefined): Entry {
  const target = targetOf(value);
  const restricted = hidesHistory(target.headers);
  return { ...target, number: numberIn(subscriberOf(target.uri), countryCode), restricted };
}

/** Why the request to this entry failed, if it says. */
function escapedReason({ headers }: Entry): RedirectingReason | undefined {
  const reasons = headerList(headers, "reason")
    .map(withParameters)
    .filter(({ parameters }) => parameters.has("cause"));
  const status = reasons.find(({ value }) => value.toUpperCase() === "SIP")?.parameters.get("cause");
  return reasons.length > 0 ? (STATUSES.get(status) ?? "unknown") : undefined;
}

/** Why the call was diverted to `entry`. Undefined where it was only routed on. */
function reasonFor(entry: Entry, before: Entry | undefined): RedirectingReason | undefined {
  const { parameters, uriParameters } = entry;
  // RFC 7044: rc and np mark the same user at another address, whose URI may repeat the cause.
  if (parameters.has("rc") || parameters.has("np")) return undefined;
  if (!parameters.has("mp") && same(entry.number, before?.number)) return undefined;
  // 7.4.6.1: the cause wins. One that is not in the table, such as 380, is no diversion.
  if (uriParameters.has("cause")) return reasonNamed("cause", uriParameters.get("cause"));
  return before && escapedReason(before);
}

/** The oldest first. */
function hopsOfHistory(entries: Entry[]): Hop[] {
  const users = new Map<string | undefined, Entry | undefined>();
  const hops: Hop[] = [];
  let userBefore: Entry | undefined;
  for (const [at, entry] of entries.entries()) {
    const { parameters } = entry;
    const reason = reasonFor(entry, entries[at - 1]);
    // Table 7.5.4.3.2 and its note 3.
    const from = parameters.has("mp") ? users.get(parameters.get("mp")) : userBefore;
    const restricted = Boolean(from?.restricted || entries[at - 1]?.restricted);
    if (reason) hops.push({ number: from?.number, restricted, reason, count: 1 });
    // A registered contact stands for its user, who has the number.
    const user = parameters.has("rc") ? users.get(parameters.get("rc")) : undefined;
    userBefore = user ? { ...user, restricted: user.restricted || entry.restricted } : entry;
    if (parameters.has("index")) users.set(parameters.get("index"), userBefore);
  }
  return hops;
}

function hopOfDiversion({ number, restricted, parameters }: Entry): Hop {
  const counter = parameters.get("counter") ?? "";
  return {
    number,
    restricted: restricted || (parameters.get("privacy") ?? "off").toLowerCase() !== "off",
    reason: reasonNamed("token", parameters.get("reason")?.toLowerCase()) ?? "unknown",
    count: /^\d+$/.test(counter) ? Math.max(Number(counter), 1) : 1,
  };
}

/** RFC 4458: the request URI itself may name the old target, and the cause. */
function hopsOfTarget({ uriParameters }: Entry, countryCode: string | undefined): Hop[] {
  const target = uriParameters.get("target");
  const reason = reasonNamed("cause", uriParameters.get("cause"));
  if (target === undefined || !reason) return [];
  const { number, restricted } = entryOf(
    `<${/^(?:sips?|tel):/i.test(target) ? "" : "sip:"}${target}>`,
    countryCode,
  );
  return [{ number, restricted, reason, count: 1 }];
}

/** History-Info counts first. Diversion goes on where that ends, or stands in where that names nobody. */
function merged(history: Hop[], reached: PartyNumber | undefined, diversion: Hop[]): Hop[] {
  const isNew = !history.some(({ number }) => same(number, reached));
  const onward = diversion.findIndex(({ number }) => same(number, reached));
  if (history.length > 0 && isNew && onward >= 0) return history.concat(diversion.slice(onward));
  return history.length === 0 || (!history.at(-1)?.number && diversion.at(-1)?.number) ? diversion : history;
}

export function redirectionOfInvite(
  { uri, headers }: SipMessage,
  countryCode: string | undefined,
): Redirection | undefined {
  const isListed =
    header(headers, "history-info") !== undefined || header(headers, "diversion") !== undefined;
  // A parameter's name may be escaped.
  if (!isListed && !/target|%/i.test(uri ?? "")) return undefined;
  const entriesOf = (name: string): Entry[] =>
    headerList(headers, name).map((value) => entryOf(value, countryCode));
  const request = entryOf(`<${uri}>`, countryCode);
  const entries = entriesOf("history-info");
  const last = entries.at(-1);
  // A history that ends in a failure has left out the present target.
  const history = hopsOfHistory(last && escapedReason(last) ? [...entries, request] : entries);
  const diversion = entriesOf("diversion").map(hopOfDiversion).reverse();
  const named = merged(history, last?.number, diversion);
  const hops = named.length > 0 ? named : hopsOfTarget(request, countryCode);
  const [first, latest] = [hops[0], hops.at(-1)];
  if (!first || !latest) return undefined;
  const hidesAll = hidesHistory(headers);
  // A number that is private anywhere is private.
  const hidden = [...entries, ...history, ...diversion].filter(({ restricted }) => restricted);
  const isHidden = (hop: Hop): boolean =>
    hidesAll || hop.restricted || hidden.some(({ number }) => isSameNumber(number, hop.number, countryCode));
  const presented = (hop: Hop): PresentedNumber | undefined =>
    hop.number && { ...hop.number, restricted: isHidden(hop) };
  return {
    redirecting: presented(latest),
    reason: latest.reason,
    original: first === latest && first.count > 1 ? undefined : presented(first),
    // Table 7.5.4.3.3: any other takes an agreement between the operators.
    originalReason: "unknown",
    count: hops.reduce((sum, { count }) => sum + count, 0),
    restricted: isHidden(latest),
  };
}

/** The first party to divert and the last, or the one. */
function hopsOfIam(redirection: Redirection, uriFor: (number: PartyNumber | undefined) => string): Hop[] {
  const { redirecting, reason, original, originalReason, count, restricted } = redirection;
  const hop = (number: PresentedNumber | undefined, why: RedirectingReason, times: number): Hop => ({
    number,
    restricted: restricted || Boolean(number?.restricted),
    reason: why,
    count: times,
  });
  // Two numbers are two diversions, whatever the counter says: the one who pays must not be left out.
  if (count > 1 || (redirecting && original && uriFor(redirecting) !== uriFor(original)))
    return [hop(original, originalReason, 1), hop(redirecting, reason, Math.max(count - 1, 1))];
  return [hop(original?.restricted ? original : (redirecting ?? original), reason, 1)];
}

/** Table 7.5.4.2.2.1, and the same as Diversion. `target` is the called party's URI. */
export function diversionHeaders(
  redirection: Redirection,
  target: string,
  countryCode: string | undefined,
  host: string,
): Headers {
  const uriFor = (number: PartyNumber | undefined): string =>
    number ? uriOfNumber(number, countryCode, host) : UNKNOWN_USER;
  const hops = hopsOfIam(redirection, uriFor);
  const placeholder: Hop = { number: undefined, restricted: false, reason: "unknown", count: 1 };
  const steps = hops.flatMap((hop) => [...Array<Hop>(hop.count - 1).fill(placeholder), hop]);
  const history = [...steps, undefined].map((step, at) => {
    const before = steps[at - 1];
    const cause = before ? `;cause=${NAMES[before.reason].cause}` : "";
    const uri = (step ? uriFor(step.number) : target) + cause + (step?.restricted ? "?Privacy=history" : "");
    return `<${uri}>;index=1${".1".repeat(at)}${before ? `;mp=1${".1".repeat(at - 1)}` : ""}`;
  });
  const diversions = hops.map(({ number, reason, count, restricted }): Headers[number] => [
    "Diversion",
    `<${uriFor(number)}>;reason=${NAMES[reason].token};counter=${count};privacy=${restricted ? "full" : "off"}`,
  ]);
  return [["History-Info", history.join(", ")], ...diversions.reverse()];
}
