// ISUP as a body of SIP (RFC 3204). There it begins at the message type; here it has a CIC in front.
import { TariffError } from "../../../base/error.js";
import type { SipContent } from "./message.js";
import { encodingOf, mediaType, partsOfType } from "./mime.js";

export const ISUP_TYPE = "application/isup";

export interface IsupLabels {
  version: string;
  base?: string | undefined;
  handling: "required" | "optional";
}

/** Q.1912.5, 5.4.1.2. */
export const PROFILE_C: IsupLabels = { version: "itu-t92+", handling: "required" };

export function isupPart(
  message: Uint8Array,
  { version, base, handling }: IsupLabels = PROFILE_C,
): SipContent {
  return {
    headers: [
      ["Content-Type", `application/ISUP;version=${version}${base ? `;base=${base}` : ""}`],
      ["Content-Disposition", `signal;handling=${handling}`],
    ],
    body: message.subarray(2),
  };
}

/** The name of a part's ISUP, unless that is ITU's or ETSI's. `version` is free-form, so `base` says more. */
export function foreignVariantOf(part: SipContent): string | undefined {
  const { parameters } = mediaType(part);
  const version = parameters.get("version")?.trim().toLowerCase();
  const base = parameters.get("base")?.trim().toLowerCase();
  if (version === "itu-t") return undefined;
  if (version === "ansi") return "ANSI ISUP (ansi)";
  const name = base || version || "";
  if (/^(ansi|gr-?317)/.test(name)) return `ANSI ISUP (${name})`;
  if (name.startsWith("ttc")) return `Japanese ISUP (${name})`;
  return base && !/^(itu|etsi)/.test(base) ? `ISUP on the base ${base}` : undefined;
}

/** The message of one part, with a CIC of 0 and whatever follows its end. */
export function isupOf(part: SipContent): Uint8Array | TariffError {
  const encoding = encodingOf(part);
  const foreign = encoding ? `encoded as ${encoding}` : foreignVariantOf(part);
  if (foreign)
    return new TariffError("unsupported-version", `the body is ${foreign.slice(0, 80)}`, {
      expected: "binary ITU-T or ETSI ISUP",
    });
  const octets = new Uint8Array(2 + part.body.length);
  octets.set(part.body, 2);
  return octets;
}

/** Throws where a multipart is broken. */
export function isupIn(content: SipContent): (Uint8Array | TariffError)[] {
  return content.body.length === 0 ? [] : partsOfType(content, ISUP_TYPE, []).map(isupOf);
}
