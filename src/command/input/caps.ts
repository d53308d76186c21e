// --caps, as a file of JSON or as the JSON itself.
import { TariffError } from "../../base/error.js";
import { type Caps, capsOf } from "../../tariff/meter/caps.js";
import { parseJson } from "../../tools/paste/json.js";
import { checkSize, textOf } from "../../tools/paste/text.js";
import { type Flags, UsageError } from "../command.js";
import { readInput } from "./file.js";

export const CAPS_HELP = `  --caps FILE          Price caps as JSON, or the JSON itself (docs/caps.md):
                       '{"currency":"EUR","perMinute":"3.00","perCharge":"10","perCall":"30"}'`;

export function capsFrom(flags: Flags): Caps | undefined {
  const given = flags.caps as string | undefined;
  if (given === undefined) return undefined;
  const isInline = given.trimStart().startsWith("{");
  try {
    const octets = isInline ? Buffer.from(given) : readInput(given);
    checkSize(octets);
    return capsOf(parseJson(textOf(octets)), "caps");
  } catch (error) {
    throw error instanceof TariffError
      ? new UsageError(`--caps${isInline ? "" : ` ${given}`}: ${error.message}`)
      : error;
  }
}
