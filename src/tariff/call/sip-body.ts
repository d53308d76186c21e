// One tariff body that was found in a SIP message.
import { attempt, TariffError } from "../../base/error.js";
import { fingerprint } from "../carrier/sip/repeats.js";
import type { TariffBody } from "../carrier/sip/tariff-body.js";
import { readForBer } from "../convert/translate.js";
import type { Ledger } from "../rules/ledger.js";
import { reasonOfError } from "../rules/reasons.js";
import type { Settings } from "./options.js";
import type { Refusal, TariffRequest } from "./request.js";

export type Found = TariffBody | TariffError;

/** The same for the same body, whatever message it is in. */
export const bodyKey = (found: Found): string =>
  found instanceof TariffError ? found.message : fingerprint({ headers: [], body: found.body });

/** Gives the request its message, or else its error and the refusal for it. */
export function readInto(
  request: TariffRequest,
  found: Found,
  agreement: Settings["profile"],
  ledger: Ledger,
): Refusal | undefined {
  const { notes } = request;
  const result =
    found instanceof TariffError
      ? found
      : attempt(() =>
          readForBer(found.body, {
            agreement,
            notes,
            callCurrency: ledger.currency,
            padded: true,
            charset: found.charset,
          }),
        );
  if (!(result instanceof TariffError)) {
    request.message = result;
    return undefined;
  }
  request.error = result;
  return {
    reason: result.code === "unsupported-version" ? result.code : reasonOfError(result),
    detail: result.message,
  };
}
