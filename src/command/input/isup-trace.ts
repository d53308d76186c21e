// The Charging ASE messages in whole ISUP or M3UA messages, with their segments joined.

import { attempt, TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import { appValues, CHARGING_CONTEXT, contextOf, readApp, showsChargingApp } from "../../carrier/isup/app.js";
import { type Reassembled, Reassembler } from "../../carrier/isup/reassembly.js";
import { parseIsup } from "../../wire/isup/message.js";
import { M3UA, parseM3ua, readData, SERVICE_ISUP } from "../../wire/m3ua.js";
import type { HexMessage } from "./hex.js";

function unwrap(octets: Buffer, from: "isup" | "m3ua"): { route: string; payload: Uint8Array } | undefined {
  if (from === "isup") return { route: "", payload: octets };
  const message = parseM3ua(octets);
  const data = message.kind === M3UA.DATA ? readData(message) : undefined;
  return data?.service === SERVICE_ISUP
    ? { route: `${data.opc}>${data.dpc}`, payload: data.payload }
    : undefined;
}

/** One broken or incomplete message refuses them all, since it could be the one that matters. */
export function bersOf(messages: HexMessage[], from: "isup" | "m3ua"): { ber: Uint8Array; cic: number }[] {
  const reassemblers = new Map<string, Reassembler>();
  const whole = (result: Reassembled): Uint8Array[] => {
    if (result.type !== "failed") return result.type === "whole" && result.ber.length > 0 ? [result.ber] : [];
    throw new TariffError("incomplete", `incomplete sequence of segments: ${result.problem}`, {
      expected: "every segment, in order",
    });
  };
  const bers = messages.flatMap(({ octets, line }) => {
    const found = attempt(() => {
      const data = unwrap(octets, from);
      const message = data && parseIsup(data.payload);
      if (
        data &&
        !message &&
        (showsChargingApp(data.payload) || /^a[0134](?:..|81..|82....)[8a]0/.test(toHex(data.payload)))
      ) {
        const detail = { value: toHex(data.payload), expected: "a whole ISUP message, from its CIC on" };
        throw new TariffError("malformed", "a tariff is in what is no ISUP message", detail);
      }
      if (!message) return [];
      const key = `${data.route} ${message.cic}`;
      const reassembler = reassemblers.get(key) ?? new Reassembler();
      reassemblers.set(key, reassembler);
      const ours = appValues(message).filter((value) => contextOf(value) === CHARGING_CONTEXT);
      return ours
        .flatMap((value) => reassembler.add(readApp(value)))
        .flatMap(whole)
        .map((ber) => ({ ber, cic: message.cic }));
    });
    if (found instanceof TariffError) throw found.at({ line });
    return found;
  });
  for (const reassembler of reassemblers.values()) {
    for (const reference of reassembler.open) reassembler.abandon(reference, "the input ends").flatMap(whole);
  }
  if (bers.length > 0) return bers;
  throw new TariffError("missing-part", "no message has an APP of the charging context", {
    expected: from === "isup" ? "whole ISUP messages, from their CIC on" : "M3UA DATA with ISUP in it",
  });
}
