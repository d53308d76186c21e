// Whose account pays for a call, for Ro and Rf alike.
import type { CallFacts } from "../../billing/index.js";
import type { Parties } from "../../protocol/isup/wire/parameters.js";
import { e164Of } from "./e164.js";

export type Payer = Pick<CallFacts, "payingParty" | "subscriber" | "forwardingParty">;

/** The party that forwarded the call last, if it has a number, and otherwise the caller. */
export function payerOf(
  { calling, redirection }: Parties,
  side: "isup" | "sip",
  countryCode: string | undefined,
): Payer {
  // After a single diversion, whoever was dialled is the one who forwarded.
  const forwarder = redirection?.redirecting ?? (redirection?.count === 1 ? redirection.original : undefined);
  if (forwarder) {
    const payingParty = e164Of(forwarder, countryCode);
    const forwardingParty = payingParty ?? forwarder.digits;
    // The caller must not pay for a forwarder's call just because its number is an extension.
    return payingParty ? { payingParty, forwardingParty } : { subscriber: forwardingParty, forwardingParty };
  }
  // An exchange answers for its calling number, but anyone can write a From.
  const isBelieved = side === "isup" ? !calling?.unfit : calling?.verified;
  return { payingParty: isBelieved ? e164Of(calling, countryCode) : undefined };
}
