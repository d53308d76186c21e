// The flags that say how an input is read.
import { TariffError } from "../../base/error.js";
import { agreementOf, type Profile } from "../../tariff/model/profile.js";
import { FROM } from "../../tools/paste/found.js";
import { parseJson } from "../../tools/paste/json.js";
import type { Reading } from "../../tools/paste/tariffs.js";
import { checkSize, textOf } from "../../tools/paste/text.js";
import { choice, type Flags, UsageError, VALUE } from "../command.js";
import { readInput } from "./file.js";

export const INPUT_FLAGS = { profile: VALUE, from: VALUE, call: VALUE };
export const CALL_HELP =
  "  --call NAME          Only this call: a Call-ID, a CIC, or #2 for the second in the input";
export const INPUT_HELP = `  --from FORM          What the input is, where it can be read in two ways: ber, app, isup,
                       isup-no-cic, mtp3, mtp2, m2ua, m2pa, m3ua, frame, sip or sip-i
${CALL_HELP}
  --profile FILE       What the two networks agree on, as JSON (docs/decisions.md)`;

export function readingOf(flags: Flags): Reading {
  const from = choice(flags, "from", FROM);
  try {
    const octets = flags.profile === undefined ? undefined : readInput(flags.profile as string);
    if (octets) checkSize(octets);
    const profile = octets && (parseJson(textOf(octets)) as Profile);
    return { profile, agreement: agreementOf(profile), from, call: flags.call as string | undefined };
  } catch (error) {
    throw error instanceof TariffError
      ? new UsageError(`the profile ${flags.profile}: ${error.message}`)
      : error;
  }
}
