// The way in: a paste's octets go to `sourceOf`, and its tariffs come from here.
import { TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { readBer } from "../../tariff/codec/ber/read.js";
import { type BodyContext, readXml } from "../../tariff/codec/xml/read.js";
import { bodyOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import type { Agreement, Profile } from "../../tariff/model/profile.js";
import { checkMessage } from "../../tariff/model/validate.js";
import { find } from "./find.js";
import type { Found, From } from "./found.js";
import { parseJson } from "./json.js";
import type { Source } from "./source.js";

export interface Reading {
  profile: Profile | undefined;
  agreement: Agreement;
  /** Recognised, where it is not given. */
  from?: From | undefined;
  /** A call's name, its Call-ID or its CIC, or "#2" for the second. */
  call?: string | undefined;
}

export const callsIn = (found: Found[]): string[] => [...new Set(found.flatMap(({ call }) => call ?? []))];

export function listOf(calls: string[]): string {
  const shown = calls.slice(0, 20).map((name, index) => `#${index + 1} ${name.slice(0, 120)}`);
  return shown.join(", ") + (calls.length > shown.length ? ` and ${calls.length - shown.length} more` : "");
}

function selected(source: Source, { from, call }: Reading, preferred: "xml" | "ber", notes: Note[]): Found[] {
  const found = find(source, from, preferred, notes);
  const calls = callsIn(found);
  if (call === undefined || calls.length === 0) return found;
  const wanted = calls.filter((name, index) => [name, `#${index + 1}`, name.split(" ")[1]].includes(call));
  if (wanted.length > 0) return found.filter((one) => wanted.includes(one.call as string));
  throw new TariffError("invalid-option", "--call names no call with a tariff", {
    value: call,
    expected: `one of ${listOf(calls)}`,
  });
}

function passedOver(count: number, what: string, notes: Note[], path = ""): void {
  if (count > 0) notes.push(note("message-skipped", path, `passed over ${count} ${what}`));
}

/** The Charging ASE octets. A trace's CRGAs are passed over where it has anything else. */
export function bersIn(source: Source, reading: Reading, notes: Note[]): Uint8Array[] {
  const found = selected(source, reading, "ber", notes);
  const bers = found.flatMap(({ ber }) => (ber ? [ber] : []));
  if (bers.length === 0) {
    const what = found[0]?.call || source.form === "sip" ? "a SIP message" : "XML";
    throw new TariffError("wrong-input", `this is ${what}; give it to \`isup-sci to-isup\``, {
      expected: "Charging ASE octets",
    });
  }
  passedOver(found.length - bers.length, "tariff(s) that are XML already", notes);
  const requests = bers.filter((ber) => ber[0] !== 0xa2);
  if (requests.length === 0) return bers;
  passedOver(bers.length - requests.length, "CRGA(s), which have no XML form", notes, "crga");
  return requests;
}

/** The XML bodies, each with what is needed to read it. */
export function bodiesIn(source: Source, reading: Reading, notes: Note[]): [Uint8Array, BodyContext][] {
  const found = selected(source, reading, "xml", notes);
  const bodies = found.flatMap(({ xml }) => xml ?? []);
  if (bodies.length === 0)
    throw new TariffError("wrong-input", "these are octets; give them to `isup-sci to-sci`", {
      expected: "an XML body, or a SIP message with one",
    });
  passedOver(found.length - bodies.length, "message(s) that are Charging ASE octets already", notes);
  return bodies.map(({ body, charset }) => [
    body,
    { agreement: reading.agreement, notes, charset, padded: true },
  ]);
}

/** A model, or a list of them as `explain --json` prints several. */
export function modelsIn({ text }: Source): ChargingMessage[] {
  const models = [parseJson(text)].flat();
  if (models.length === 0)
    throw new TariffError("empty-input", "the list is empty", { expected: "a message" });
  return models.map(checkMessage);
}

export interface Tariff extends Found {
  message: ChargingMessage;
  fromXml: boolean;
}

export function tariffsIn(source: Source, reading: Reading, notes: Note[], callCurrency?: string): Tariff[] {
  const { agreement } = reading;
  if (source.form === "json") return modelsIn(source).map((message) => ({ message, fromXml: false }));
  const currencies = new Map<string | undefined, string | undefined>();
  return selected(source, reading, "xml", notes).map((found) => {
    const { ber, xml, call } = found;
    if (!xml) return { ...found, message: readBer(ber as Uint8Array, { agreement, notes }), fromXml: false };
    const currency = currencies.get(call) ?? callCurrency;
    const message = readXml(xml.body, {
      agreement,
      notes,
      charset: xml.charset,
      padded: true,
      callCurrency: currency,
    });
    currencies.set(call, currency ?? bodyOf(message).currency);
    return { ...found, message, fromXml: true };
  });
}
