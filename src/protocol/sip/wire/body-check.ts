// Whether the body of a request can be taken at all (RFC 3261, 8.2.3; RFC 5621).
import { attempt, printable, TariffError } from "../../../base/error.js";
import { header, parameterOf, splitOutside } from "./headers.js";
import type { SipContent } from "./message.js";
import { acceptsMultipart, acceptsType, childrenOf, encodingOf, mediaType } from "./mime.js";
import { remember } from "./remembered.js";

export interface BodyProblem {
  status: 400 | 415;
  why: string;
}

const handlingIn = remember((disposition) => parameterOf(disposition, "handling")?.toLowerCase());

/** Our own Accept value, read. */
interface Accept {
  multipart: boolean;
  takes(type: string): boolean;
}

const acceptIn = remember((text): Accept => {
  const entries = splitOutside(text, ",");
  return {
    multipart: acceptsMultipart(entries),
    takes: remember((type) => acceptsType(entries, type) ?? false),
  };
});

/** Only an explicit `handling` overrules that of the multipart around it. */
function isOptional(part: SipContent, inherited: boolean): boolean {
  const disposition = header(part.headers, "content-disposition");
  const handling = disposition === undefined ? undefined : handlingIn(disposition);
  return handling === undefined ? inherited : handling === "optional";
}

/** Whether a part may be ignored, by its own handling or else by that of the `whole` body. */
export const isOptionalIn = (part: SipContent, whole: SipContent): boolean =>
  isOptional(part, isOptional(whole, false));

/** What we do not know of a part, unless it is `optional`. Throws where a multipart is broken. */
function unknownIn(part: SipContent, accept: Accept, optional: boolean, depth: number): string | undefined {
  // RFC 2046, 5.1: a part that names no type is plain text.
  const type = mediaType(part).value || "text/plain";
  const encoding = encodingOf(part);
  const children = accept.multipart ? childrenOf(part, [], depth) : undefined;
  if (!children) {
    if (optional) return undefined;
    // Base64 is undone only for XML.
    if (encoding && !(encoding === "base64" && type.endsWith("+xml"))) return `the encoding ${encoding}`;
    return accept.takes(type) ? undefined : `the type ${type}`;
  }
  if (children.length === 0)
    throw new TariffError("malformed", "the multipart body has no parts", { expected: "at least one" });
  // One alternative is enough, and the handling is that of the whole.
  const choice = type === "multipart/alternative";
  const unknown = children.map((child) =>
    unknownIn(child, accept, !choice && isOptional(child, optional), depth + 1),
  );
  return choice && (optional || unknown.includes(undefined)) ? undefined : unknown.find(Boolean);
}

/** Why a request must be refused for its body, if it must. `accept` is our own Accept value. */
export function bodyProblem(content: SipContent, accept: string): BodyProblem | undefined {
  if (content.body.every((octet) => octet === 0x0d || octet === 0x0a)) return undefined;
  if (!mediaType(content).value) return { status: 400, why: "the body has no Content-Type" };
  const unknown = attempt(() => unknownIn(content, acceptIn(accept), isOptional(content, false), 0));
  if (unknown instanceof TariffError) return { status: 400, why: unknown.message };
  if (unknown === undefined) return undefined;
  return {
    status: 415,
    why: printable(`a required body has ${unknown.slice(0, 100)}, which we do not know`),
  };
}
