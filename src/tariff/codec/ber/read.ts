import { TariffError } from "../../../base/error.js";
import { isOctets } from "../../../base/octets.js";
import { MAX_BER_OCTETS } from "../../model/limits.js";
import { type ChargingMessage, ChargingMessageType } from "../../model/messages.js";
import type { Agreement } from "../../model/profile.js";
import type { GroupNode } from "../../model/schema.js";
import type { ReadContext } from "../context.js";
import { readBerDirect } from "./direct.js";
import { type BerContext, readChoice } from "./general.js";
import { parseTree } from "./tree.js";

function checkInput(ber: Uint8Array): void {
  const expected = "the BER of one ChargingMessageType, which begins with a0 to a4";
  if (!isOctets(ber)) {
    throw new TariffError("wrong-input", "not a Uint8Array", { value: ber, expected, offset: 0 });
  }
  if (ber.length === 0) throw new TariffError("empty-input", "no octets", { expected, offset: 0 });
  if (ber.length > MAX_BER_OCTETS) {
    throw new TariffError("limit-exceeded", "the message is too long", {
      value: ber.length,
      expected: `a length within the limit of ${MAX_BER_OCTETS} octets`,
      offset: MAX_BER_OCTETS,
    });
  }
  if (ber[0] === 0x3c) throw new TariffError("wrong-input", "this is XML", { expected, offset: 0 });
}

export function readBer(ber: Uint8Array, context: ReadContext): ChargingMessage {
  checkInput(ber);
  return readBerDirect(ber, context.agreement) ?? readBerGeneral(ber, context);
}

export function readBerGeneral(ber: Uint8Array, context: BerContext): ChargingMessage {
  checkInput(ber);
  return readChoice(ChargingMessageType as GroupNode, [parseTree(ber)], "", context) as ChargingMessage;
}

/** Where a field lies in a message that has been read once already. */
export function offsetOf(ber: Uint8Array, path: string, agreement: Agreement): number {
  let offset = 0;
  readBerGeneral(ber, {
    agreement,
    notes: [],
    visit(visited, _node, tlv) {
      if (visited === path) offset = tlv.offset;
    },
  });
  return offset;
}
