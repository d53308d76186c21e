// The Charging ASE messages in a run of ISUP messages: segments joined, and calls told apart.
import { attempt, TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { toHex } from "../../base/octets.js";
import type { IsupMessage } from "../../protocol/isup/wire/message.js";
import { appValues, CHARGING_CONTEXT, contextOf, readApp } from "../../tariff/carrier/isup/app.js";
import { type Reassembled, Reassembler } from "../../tariff/carrier/isup/reassembly.js";
import type { Found, Signal } from "./found.js";

export function chargingApps(message: IsupMessage): Uint8Array[] {
  return appValues(message).filter((value) => contextOf(value) === CHARGING_CONTEXT);
}

function whole(result: Reassembled): Uint8Array[] {
  if (result.type !== "failed") return result.type === "whole" && result.ber.length > 0 ? [result.ber] : [];
  throw new TariffError("incomplete", `incomplete sequence of segments: ${result.problem}`, {
    expected: "every segment, in order",
  });
}

/** One incomplete sequence refuses the paste, since it could be the one that matters. */
export class Segments {
  private readonly senders = new Map<string, Reassembler>();

  add(sender: string, apps: Uint8Array[]): Uint8Array[] {
    const reassembler = this.senders.get(sender) ?? new Reassembler();
    this.senders.set(sender, reassembler);
    return apps.flatMap((value) => reassembler.add(readApp(value))).flatMap(whole);
  }

  end(): void {
    for (const reassembler of this.senders.values())
      for (const reference of reassembler.open)
        reassembler.abandon(reference, "the input ends").flatMap(whole);
  }
}

/** How far a call has come. A message that cannot follow there belongs to the circuit's next call. */
const STAGES: Record<string, number> = { IAM: 1, ACM: 2, ANM: 3, CON: 3, REL: 4, RLC: 5, RSC: 5 };
const RELEASING = 4;

interface Circuit {
  name: string;
  stage: number;
  last: string;
  calls: number;
  hasTariff: boolean;
}

function advance(circuit: Circuit, { type = "", apps, ber }: Signal): void {
  const stage = STAGES[type];
  const text = [type, ...apps.map(toHex), ber && toHex(ber)].join();
  // A relay shows the same message twice running.
  const again = stage !== undefined && stage < RELEASING && stage <= circuit.stage && text !== circuit.last;
  if (again || (circuit.stage > RELEASING && (stage ?? 0) < RELEASING)) {
    circuit.calls += Number(circuit.hasTariff);
    Object.assign(circuit, { stage: 0, hasTariff: false });
  }
  circuit.stage = Math.max(circuit.stage, stage ?? 0);
  circuit.last = text;
}

export function foundInIsup(signals: Signal[], notes: Note[]): Found[] {
  const segments = new Segments();
  const circuits = new Map<string, Circuit>();
  const seen = new Set<string>();
  const found = signals.flatMap((signal) => {
    const { cic, route, apps, key, line } = signal;
    if (key !== undefined && seen.size === seen.add(key).size) {
      if (apps.length > 0)
        notes.push(note("message-skipped", "", `passed over a retransmission, at line ${line}`));
      return [];
    }
    const ends = route ? ` between ${route.toSorted((a, b) => a - b).join(" and ")}` : "";
    const name = cic === undefined ? "no CIC" : `CIC ${cic}${ends}`;
    const circuit = circuits.get(name) ?? { name, stage: 0, last: "", calls: 0, hasTariff: false };
    circuits.set(name, circuit);
    advance(circuit, signal);
    const bers = signal.ber ? [signal.ber] : attempt(() => segments.add(`${route} ${cic}`, apps));
    if (bers instanceof TariffError) throw bers.at({ line });
    circuit.hasTariff ||= bers.length > 0;
    const named = cic !== undefined || signal.type !== undefined;
    return bers.map((ber) => ({ ber, cic, circuit: named ? circuit : undefined, count: circuit.calls + 1 }));
  });
  segments.end();
  const reused = new Set(found.filter(({ count }) => count > 1).map(({ circuit }) => circuit));
  return found.map(({ ber, cic, circuit, count }) => ({
    ber,
    cic,
    call: circuit && (reused.has(circuit) ? `${circuit.name} (call ${count})` : circuit.name),
  }));
}
