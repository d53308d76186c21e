// From a paste of any form to the tariff messages in it, not yet decoded.
import { attempt, TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { showsChargingApp } from "../../tariff/carrier/isup/app.js";
import { SCI_TYPE } from "../../tariff/carrier/sip/tariff-body.js";
import { type Content, contentOf, type Found, type From, type Layer } from "./found.js";
import { type Piece, parseHex, piecesOf } from "./hex.js";
import { foundInIsup } from "./isup-trace.js";
import { berLength } from "./layers.js";
import { contentIn } from "./messages.js";
import { bodiesAmong, messagesIn } from "./sip-log.js";
import { foundInSip } from "./sip-paste.js";
import type { Source } from "./source.js";
import { dumps, piecesAmong } from "./spellings.js";
import { contentOfFields, contentOfTree } from "./tshark.js";
import { isYate, signalsOfYate } from "./yate.js";

const isEmpty = ({ signals, sip, bodies }: Content): boolean =>
  signals.length + sip.length + bodies.length === 0;
const asBer = (ber: Buffer): Content => contentOf({ signals: [{ apps: [], ber, line: 1 }] });

/** Octets that are nothing else go to the BER reader, which says best what is wrong with them. */
function contentOfHex(pieces: Piece[], whole: () => Buffer, from: Layer | undefined, notes: Note[]): Content {
  const own: Note[] = [];
  const content = attempt(() => contentIn(pieces, from, false, own));
  const failed = content instanceof TariffError;
  const allBer =
    !failed && content.signals.every(({ ber }) => ber) && content.sip.length + content.bodies.length === 0;
  if ((from ?? "ber") === "ber" && (failed || isEmpty(content) || allBer)) {
    const octets = whole();
    const [first = 0] = octets;
    const isBer =
      first >= 0xa0 && first <= 0xa4 && (berLength(octets) === octets.length || !showsChargingApp(octets));
    // Several whole messages are a list; one with something after it is a fault.
    const isList =
      !failed &&
      own.length === 0 &&
      content.signals.length > 1 &&
      content.signals.every(({ ber = [] }) => berLength(ber as Buffer) === ber.length);
    if (!isList && (isBer || (!failed && isEmpty(content) && own.length > 0) || from === "ber"))
      return asBer(octets);
  }
  if (failed) throw content;
  notes.push(...own);
  return content;
}

function contentOfText(text: string, from: Layer | undefined, notes: Note[]): Content {
  const strict = attempt(
    () => (/^(?:Frame|Packet) \(\d+ bytes\):/m.test(text) && dumps(text)) || piecesOf(text),
  );
  if (strict instanceof TariffError && strict.code === "limit-exceeded") throw strict;
  // A tab parts columns, some of which may be numbers.
  const plain =
    strict instanceof TariffError
      ? strict
      : attempt(() =>
          contentOfHex(strict, () => parseHex(text, true)[0]?.octets ?? Buffer.alloc(0), from, notes),
        );
  const isColumns = /^\d{1,7}(?:\.\d+)?[\t,;]\S*[\da-f]{20}|^\d{1,7}\t/m.test(text);
  if (!(plain instanceof TariffError) && !isColumns) return plain;
  if (!(strict instanceof TariffError) && !isColumns) throw plain;
  const content = contentIn(piecesAmong(text), from, true, notes);
  const hasTariff = content.signals.some(({ apps, ber }) => ber || apps.length > 0);
  if (hasTariff || content.sip.length + content.bodies.length > 0) return content;
  if (!(plain instanceof TariffError)) return plain;
  if (/^\s*(?:0x)?[\da-f]{2}|\{/i.test(text) && isEmpty(content)) throw plain;
  throw new TariffError("malformed", "the text shows no tariff", {
    value: text.trim(),
    expected: "XML, SIP, or octets in hex or base64",
  });
}

function contentOfSource({ form, octets, text }: Source, from: From | undefined, notes: Note[]): Content {
  const layer = from === "sip" || from === "sip-i" ? undefined : from;
  if (form === "sip")
    return contentOf({ sip: messagesIn(text), signals: isYate(text) ? signalsOfYate(text, false) : [] });
  if (form === "yate") return contentOf({ signals: signalsOfYate(text, true) });
  if (form === "tshark-fields") return contentOfFields(text, notes);
  if (form === "tshark-tree") return contentOfTree(text, from === "sip", notes);
  if (form === "xml-in-text")
    return contentOf({ bodies: bodiesAmong(text).map((body) => ({ body, charset: undefined })) });
  if (form === "octets")
    return contentOfHex(
      [{ digits: octets.toString("hex"), line: 1, closed: true }],
      () => octets,
      layer,
      notes,
    );
  if (form === "text") return contentOfText(text, layer, notes);
  // The file's own octets, which its declaration describes, unless a fence or a Ctrl-Z had to go.
  const wrapped = octets.includes("```") || octets.at(-1) === 0x1a;
  return contentOf({
    bodies: [wrapped ? { body: Buffer.from(text), charset: "utf-8" } : { body: octets, charset: undefined }],
  });
}

/** Never empty. `preferred` decides for a SIP call that has its tariffs in both forms. */
export function find(
  source: Source,
  from: From | undefined,
  preferred: "xml" | "ber",
  notes: Note[],
): Found[] {
  const { signals, sip, bodies } = contentOfSource(source, from, notes);
  const found = [
    ...(from === "sip" || (from === "sip-i" && sip.length > 0) ? [] : foundInIsup(signals, notes)),
    ...foundInSip(sip, source.recoded === true, from === "sip-i" ? "ber" : preferred, notes),
    ...bodies.map((xml) => ({ xml })),
  ];
  if (found.length > 0) return found;
  if (sip.length > 0 || from === "sip")
    throw new TariffError("missing-part", "the SIP message has no tariff", {
      expected: `a body of type ${SCI_TYPE}, or ISUP with an APP of the charging context`,
    });
  const types = [...new Set(signals.map(({ type }) => type))].join(", ");
  throw new TariffError("missing-part", "no message has an APP of the charging context", {
    value: types || undefined,
    expected: "an ISUP message with a tariff in it",
  });
}
