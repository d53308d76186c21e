// Telephone numbers between SIP's URIs and ISUP's parameters.

import type { Parties, PartyNumber } from "../../wire/isup/parameters.js";
import { type Headers, header, headerList } from "../../wire/sip/headers.js";
import type { SipMessage } from "../../wire/sip/message.js";
import { numberOf, uriOf } from "../../wire/sip/uri.js";

function numberIn(uri: string | undefined, countryCode: string | undefined): PartyNumber | undefined {
  const dialled = numberOf(uri);
  if (dialled === undefined) return undefined;
  if (!dialled.startsWith("+")) return { nature: "unknown", digits: dialled };
  const national =
    countryCode !== undefined &&
    dialled.startsWith(`+${countryCode}`) &&
    dialled.length > countryCode.length + 1;
  return national
    ? { nature: "national", digits: dialled.slice(countryCode.length + 1) }
    : { nature: "international", digits: dialled.slice(1) };
}

export function partiesOfInvite(
  { uri, headers }: SipMessage,
  countryCode: string | undefined,
): Parties | undefined {
  const called = numberIn(uri, countryCode);
  const from = uriOf(header(headers, "from"));
  const asserted = headerList(headers, "p-asserted-identity")
    .map((value) => numberIn(uriOf(value), countryCode))
    .find(Boolean);
  const number = asserted ?? numberIn(from, countryCode);
  const restricted =
    /\b(?:id|header|user)\b/i.test(headerList(headers, "privacy").join()) ||
    /^sips?:anonymous@/i.test(from ?? "");
  return called && { called, calling: number && { ...number, restricted, verified: asserted !== undefined } };
}

export function uriOfNumber(
  { nature, digits }: PartyNumber,
  countryCode: string | undefined,
  host: string,
): string {
  const prefix =
    nature === "international" ? "+" : nature === "national" && countryCode ? `+${countryCode}` : "";
  return `sip:${prefix}${digits}@${host}${prefix ? ";user=phone" : ""}`;
}

/** A restricted number travels only in P-Asserted-Identity, marked private (RFC 3325). */
export function identityOf(
  { calling }: Parties,
  uri: string | undefined,
): { from: string; headers: Headers } {
  const headers: Headers = uri && calling?.verified ? [["P-Asserted-Identity", `<${uri}>`]] : [];
  if (!uri) return { from: '"Unavailable" <sip:unavailable@unknown.invalid>', headers };
  if (!calling?.restricted) return { from: `<${uri}>`, headers };
  return { from: '"Anonymous" <sip:anonymous@anonymous.invalid>', headers: [...headers, ["Privacy", "id"]] };
}
