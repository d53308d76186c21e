// All that the page says of a paste, but its cost.
import { asTariffError, attempt, guarded, TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { type Explanation, explain } from "../../tariff/explain/explain.js";
import type { Caps } from "../../tariff/meter/caps.js";
import type { MeterOptions } from "../../tariff/meter/options.js";
import { sourceOf } from "../paste/source.js";
import { type Reading, type Tariff, tariffsIn } from "../paste/tariffs.js";
import { type Place, placeOf } from "./fault.js";

export interface Settings {
  reading: Reading;
  meter: MeterOptions;
  caps?: Caps | undefined;
}

export interface Studied extends Tariff {
  words: Explanation;
}

export type Study = { tariffs: Studied[]; notes: Note[] } | { error: TariffError; place?: Place | undefined };

export function study(input: Uint8Array, { reading, meter, caps }: Settings): Study {
  const source = attempt(() => guarded(() => sourceOf(input)));
  if (source instanceof TariffError) return { error: source };
  const notes: Note[] = [];
  try {
    const tariffs = tariffsIn(source, reading, notes).map((tariff) => ({
      ...tariff,
      words: explain(tariff.message, { ...meter, caps, fromXml: tariff.fromXml }),
    }));
    return { tariffs, notes };
  } catch (thrown) {
    const error = asTariffError(thrown);
    return { error, place: error.code === "internal" ? undefined : placeOf(error, source, reading) };
  }
}
