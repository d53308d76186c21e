// The tariff's media type: writing it, finding it and agreeing on its version (TS 29.658, 4.4.1, 5.1).
import { attempt, TariffError } from "../../../base/error.js";
import type { Note } from "../../../base/note.js";
import { view } from "../../../base/octets.js";
import { listOf, maybe, oneOf, text } from "../../../base/settings.js";
import { type Headers, headerList, withParameters } from "../../../protocol/sip/wire/headers.js";
import type { SipContent } from "../../../protocol/sip/wire/message.js";
import {
  combine,
  contentOf,
  encodingOf,
  mediaType,
  partsWhere,
  xmlPart,
} from "../../../protocol/sip/wire/mime.js";
import { givenContent } from "./given.js";

export const SCI_TYPE = "application/vnd.etsi.sci+xml";
const SCI_VERSION_1 = `${SCI_TYPE};sv="1.0"`;

/** The Accept value: our type, and the others that the host takes (4.3.3.0). */
export function acceptValue(others: readonly string[] = ["application/sdp", "multipart/mixed"]): string {
  return [SCI_VERSION_1, ...others].join(", ");
}

/** 4.4.1: a), and the operator's two options of b). */
export const DISPOSITIONS = [
  "render;handling=optional",
  "signal;handling=optional",
  "signal;handling=required",
] as const;
const bodyList = listOf(text(/./, "an XML body"));
export type Disposition = (typeof DISPOSITIONS)[number];

/**
 * The content of a message that carries these XML bodies. An existing body, such as SDP, becomes
 * the first part of a multipart/mixed one, and its content headers move with it (4.4.1).
 */
export function addTariffs(
  bodies: readonly string[],
  existing?: SipContent,
  disposition?: Disposition,
): SipContent {
  maybe(oneOf(...DISPOSITIONS))(disposition, "disposition");
  return withTariffs(bodyList(bodies, "bodies"), existing && givenContent(existing, "existing"), disposition);
}

/** `addTariffs` for arguments that have been checked. */
export function withTariffs(
  bodies: readonly string[],
  existing: SipContent | undefined,
  disposition: Disposition | undefined,
): SipContent {
  const parts = existing?.body.length ? [contentOf(existing)] : [];
  for (const xml of bodies) parts.push(xmlPart(SCI_VERSION_1, xml, disposition));
  return combine(parts);
}

/** 4.3.2.0: `sv` overrides `schemaversion`. 5.1.2.3: with neither it is version 1. */
function versionsOf(parameters: Map<string, string>): string {
  return parameters.get("sv") ?? parameters.get("schemaversion") ?? "1.0";
}

/** An empty list names no version at all. */
function coversVersion1(parameters: Map<string, string>): boolean {
  const versions = versionsOf(parameters);
  return (
    versions === "1.0" ||
    versions.split(",").some((entry) => {
      const [, low, high = low] = /^(\d+(?:\.\d+)?)(?:\s*-\s*(\d+(?:\.\d+)?))?$/.exec(entry.trim()) ?? [];
      return Number(low) <= 1 && Number(high) >= 1;
    })
  );
}

/** Whether the peer takes version 1; undefined where its Accept does not name our type. */
export function acceptsVersion1(headers: Headers): boolean | undefined {
  const ours = headerList(headers, "accept")
    .map(withParameters)
    .filter(({ value }) => value.toLowerCase().replace(/\s/g, "") === SCI_TYPE);
  if (ours.length === 0) return undefined;
  return ours.some(({ parameters }) => coversVersion1(parameters) && Number(parameters.get("q") ?? 1) !== 0);
}

export interface TariffBody {
  body: Uint8Array;
  charset: string | undefined;
}

function unpack(part: SipContent): TariffBody | TariffError {
  const { value: type, parameters } = mediaType(part);
  const encoding = encodingOf(part);
  if (encoding && !(encoding === "base64" && type === SCI_TYPE)) {
    return new TariffError("unsupported-charset", "the body is encoded", {
      value: encoding,
      expected: "plain octets",
    });
  }
  if (type !== SCI_TYPE) {
    return new TariffError("wrong-input", "a tariff is in a body of another type", {
      value: type,
      expected: `Content-Type ${SCI_TYPE}`,
    });
  }
  if (!coversVersion1(parameters)) {
    return new TariffError("unsupported-version", "the body is of another schema version", {
      value: versionsOf(parameters),
      expected: "version 1",
    });
  }
  const body = encoding ? Buffer.from(view(part.body).toString("latin1"), "base64") : part.body;
  return { body, charset: parameters.get("charset") };
}

/** For octets that cannot be taken apart: whether a tariff may be lost in them. */
export function showsTariff(octets: Uint8Array): boolean {
  return /^(?:c|content-type)[ \t]*:\s*application\/vnd\.etsi\.sci|\/simservs\/sci["']/im.test(
    view(octets).toString("latin1"),
  );
}

function mayBeTariff(part: SipContent): boolean {
  const { value } = mediaType(part);
  return value === SCI_TYPE || value.startsWith("multipart/") || showsTariff(part.body);
}

/** One entry for each tariff in a message: its body, or why it cannot be taken out. */
export function findTariffs(content: SipContent, notes: Note[]): (TariffBody | TariffError)[] {
  if (content.body.length === 0) return [];
  const parts = attempt(() => partsWhere(content, mayBeTariff, notes));
  if (parts instanceof TariffError) return showsTariff(content.body) ? [parts] : [];
  return parts.map(unpack);
}
