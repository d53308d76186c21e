// From a source of any form to the messages in it.

import { TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { readBer } from "../../codec/ber/read.js";
import { type BodyContext, readXml } from "../../codec/xml/read.js";
import { bodyOf } from "../../model/inspect.js";
import type { ChargingMessage } from "../../model/messages.js";
import { type Agreement, agreementOf, type Profile } from "../../model/profile.js";
import { checkMessage } from "../../model/validate.js";
import { choice, type Flags, UsageError, VALUE } from "../command.js";
import { checkSize, readInput, textOf } from "./file.js";
import { parseHex } from "./hex.js";
import { parseJson } from "./json.js";
import type { Source } from "./source.js";

export const INPUT_FLAGS = { profile: VALUE, from: VALUE };
export const INPUT_HELP = `  --from isup | m3ua   The hex is whole messages, one a line; segments are joined
  --profile FILE       What the two networks agree on, as JSON (docs/decisions.md)`;

export interface Reading {
  profile: Profile | undefined;
  agreement: Agreement;
  from: "ber" | "isup" | "m3ua";
}

export function readingOf(flags: Flags): Reading {
  const from = choice(flags, "from", ["ber", "isup", "m3ua"]) ?? "ber";
  try {
    const octets = flags.profile === undefined ? undefined : readInput(flags.profile as string);
    if (octets) checkSize(octets);
    const profile = octets && (parseJson(textOf(octets)) as Profile);
    return { profile, agreement: agreementOf(profile), from };
  } catch (error) {
    throw error instanceof TariffError
      ? new UsageError(`the profile ${flags.profile}: ${error.message}`)
      : error;
  }
}

/** What the octets are, if they are a whole message around a tariff rather than the tariff. */
function wrapperOf(octets: Buffer): "isup" | "m3ua" | undefined {
  const hex = octets.toString("hex", 0, 2100);
  if (hex.startsWith("01000101")) return "m3ua";
  return /^..0.(?:01|06|07|09|2c|41|42)(?:..)*?78..83/.test(hex) ? "isup" : undefined;
}

export interface Found {
  ber: Uint8Array;
  /** Of the message that it was in. */
  cic?: number;
}

/** For octets or hex. A trace's CRGAs are passed over where it has anything else. */
export function bersIn({ form, octets, text }: Source, { from }: Reading, skipped?: Note[]): Found[] {
  const messages = form === "hex" ? parseHex(text, from === "ber") : [{ octets, line: 1 }];
  if (from === "ber") {
    const ber = messages[0]?.octets ?? Buffer.alloc(0);
    const wrapper = wrapperOf(ber);
    if (!wrapper) return [{ ber }];
    const problem = `this looks like a whole ${wrapper.toUpperCase()} message; add --from ${wrapper}`;
    throw new TariffError("wrong-input", problem, { expected: "BER that begins with a0 to a4" });
  }
  const found = (require("./isup-trace.js") as typeof import("./isup-trace.js")).bersOf(messages, from);
  const requests = found.filter(({ ber }) => ber[0] !== 0xa2);
  if (!skipped || requests.length === 0 || requests.length === found.length) return found;
  skipped.push(
    note(
      "message-skipped",
      "crga",
      `passed over ${found.length - requests.length} CRGA(s), which have no XML form`,
    ),
  );
  return requests;
}

/** The file's own octets, which its declaration describes, unless a fence or a Ctrl-Z had to go. */
function pastedBody({ octets, text }: Source): { body: Uint8Array; charset: string | undefined } {
  const wrapped = octets.includes("```") || octets.at(-1) === 0x1a;
  return wrapped ? { body: Buffer.from(text), charset: "utf-8" } : { body: octets, charset: undefined };
}

/** For XML or a SIP message: each body with what is needed to read it. */
export function bodiesIn(source: Source, agreement: Agreement, notes: Note[]): [Uint8Array, BodyContext][] {
  const bodies =
    source.form === "sip"
      ? (require("./sip-paste.js") as typeof import("./sip-paste.js")).bodiesOf(source, notes)
      : [pastedBody(source)];
  return bodies.map(({ body, charset }) => [body, { agreement, notes, charset, padded: true }]);
}

/** A model, or a list of them as `explain --json` prints several. */
export function modelsIn({ text }: Source): ChargingMessage[] {
  const models = [parseJson(text)].flat();
  if (models.length === 0)
    throw new TariffError("empty-input", "the list is empty", { expected: "a message" });
  return models.map(checkMessage);
}

/** It has its `ber` if it came as BER. */
export interface Tariff extends Partial<Found> {
  message: ChargingMessage;
  fromXml: boolean;
}

export function tariffsIn(source: Source, reading: Reading, notes: Note[], callCurrency?: string): Tariff[] {
  const { agreement } = reading;
  if (source.form === "json") return modelsIn(source).map((message) => ({ message, fromXml: false }));
  if (source.form === "octets" || source.form === "hex") {
    return bersIn(source, reading).map((found) => ({
      ...found,
      message: readBer(found.ber, { agreement, notes }),
      fromXml: false,
    }));
  }
  let currency = callCurrency;
  return bodiesIn(source, agreement, notes).map(([body, context]) => {
    const message = readXml(body, { ...context, callCurrency: currency });
    currency ??= bodyOf(message).currency;
    return { message, fromXml: true };
  });
}
