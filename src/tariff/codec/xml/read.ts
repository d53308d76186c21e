import { TariffError } from "../../../base/error.js";
import { isOctets, utf8Length } from "../../../base/octets.js";
import { MAX_XML_OCTETS } from "../../model/limits.js";
import type { TariffMessage } from "../../model/messages.js";
import { readXmlDirect } from "./direct.js";
import { readDocument, type XmlContext } from "./general.js";
import { type BodyContext, charactersOf } from "./source.js";
import { parseTree } from "./tree.js";

export type { BodyContext };

const expected = "an application/vnd.etsi.sci+xml body";

function checkInput(xml: string | Uint8Array): void {
  if (typeof xml !== "string" && !isOctets(xml)) {
    throw new TariffError("wrong-input", "neither a string nor a Uint8Array", {
      value: xml,
      expected,
      line: 1,
    });
  }
  if (xml.length === 0) throw new TariffError("empty-input", "the body is empty", { expected, line: 1 });
  // A character takes three octets at most, so most strings need no counting.
  const size = typeof xml === "string" && xml.length * 3 > MAX_XML_OCTETS ? utf8Length(xml) : xml.length;
  if (size > MAX_XML_OCTETS) {
    throw new TariffError("limit-exceeded", "the body is too long", {
      value: size,
      expected: `a length within the limit of 64 KiB (${MAX_XML_OCTETS} octets)`,
      line: 1,
    });
  }
  if (typeof xml !== "string" && (xml[0] as number) >> 3 === 0xa0 >> 3) {
    throw new TariffError("wrong-input", "this is BER", { expected, line: 1 });
  }
}

export function readXml(xml: string | Uint8Array, context: BodyContext): TariffMessage {
  checkInput(xml);
  return readXmlDirect(xml, context) ?? readXmlGeneral(xml, context);
}

export function readXmlGeneral(xml: string | Uint8Array, context: BodyContext & XmlContext): TariffMessage {
  checkInput(xml);
  const { text, firstLine } = charactersOf(xml, context);
  return readDocument(parseTree(text, firstLine), context);
}

/** Where a field lies in a body that has been read once already. */
export function lineOf(xml: string | Uint8Array, path: string, context: BodyContext): number {
  let line = 1;
  readXmlGeneral(xml, {
    ...context,
    notes: [],
    visit(visited, element) {
      if (visited === path) line = element.line;
    },
  });
  return line;
}
