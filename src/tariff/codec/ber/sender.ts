import { attempt, TariffError } from "../../../base/error.js";
import { MAX_BER_OCTETS } from "../../model/limits.js";
import { ChargingMessageType, type Identifier } from "../../model/messages.js";
import { agreementOf } from "../../model/profile.js";
import type { GroupNode } from "../../model/schema.js";
import { CONSTRUCTED, CONTEXT, readHeader, skipValue } from "./framing.js";
import { readValue } from "./general.js";
import { parseTree } from "./tree.js";

/**
 * The origination identifier of a request that may be damaged elsewhere, so that a refusal has a
 * destination. Undefined for a CRGA, which is never acknowledged.
 */
export function readSender(ber: Uint8Array): Identifier | undefined {
  const request = (ChargingMessageType as GroupNode).fields.find(
    ({ tag, name }) => ber[0] === (CONTEXT | CONSTRUCTED | tag) && name !== "crga",
  );
  const wanted = (request?.type as GroupNode | undefined)?.fields.find(
    ({ name }) => name === "originationIdentification",
  );
  if (!wanted) return undefined;
  const found = attempt(() => {
    const available = Math.min(ber.length, MAX_BER_OCTETS);
    const outer = readHeader(ber, 0, available);
    const limit = Math.min(available, outer.contentStart + (outer.length ?? available));
    for (let at = outer.contentStart; at < limit; ) {
      const { identifier, contentStart, length } = readHeader(ber, at, limit);
      const end = length === undefined ? skipValue(ber, at, limit) : contentStart + length;
      if (identifier === (CONTEXT | CONSTRUCTED | wanted.tag)) {
        const tree = parseTree(ber.subarray(at, Math.min(end, limit)));
        return readValue(wanted.type, tree, "", { agreement: agreementOf(undefined), notes: [] });
      }
      at = end;
    }
    return undefined;
  });
  return found instanceof TariffError ? undefined : (found as Identifier | undefined);
}
