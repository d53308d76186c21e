// What Table 1 cannot carry between a message and XML: each is a note or a refusal.
import { TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { bodyOf, isTariff, kindOf } from "../model/inspect.js";
import type {
  ChargingMessage,
  CurrencyFormat,
  ExtensionField,
  PulseFormat,
  TariffMessage,
} from "../model/messages.js";

/** We know no extension, so each is dropped or refused as its criticality asks. */
export function dropExtensions(kind: string, extensions: ExtensionField[], notes: Note[]): void {
  for (const [index, { type, criticality }] of extensions.entries()) {
    const path = `${kind}.extensions[${index}]`;
    if (criticality === "abort") {
      const detail = { path, value: type, expected: "criticality ignore" };
      throw new TariffError("critical-extension", "unknown extension with criticality abort", detail);
    }
    notes.push(note("extension-dropped", path, `extension ${type} has no element, and may be ignored`));
  }
}

export function checkMapped(message: ChargingMessage, notes: Note[]): TariffMessage {
  const kind = kindOf(message);
  if (!isTariff(message)) {
    const value = kind.toUpperCase();
    throw new TariffError("no-equivalent", `${value} has no XML form in Table 1`, {
      path: kind,
      value,
      expected: "a CRGT or an AOCRG",
    });
  }
  const { chargingControlIndicators, extensions } = bodyOf(message);
  if (chargingControlIndicators.subscriberCharge) {
    notes.push({
      code: "subscriber-charge-dropped",
      path: `${kind}.chargingControlIndicators.subscriberCharge`,
      message: "subscriberCharge is set, and XML has no element for it",
    });
  }
  if (extensions) dropExtensions(kind, extensions, notes);
  return message;
}

/** For a tariff that came as XML. One note says it for all the tariffs of an input. */
export function noteAdviceOnly(message: ChargingMessage, notes: Note[]): void {
  if (!isTariff(message) || bodyOf(message).chargingControlIndicators.subscriberCharge) return;
  if (notes.some(({ code }) => code === "advice-only")) return;
  const text =
    'XML cannot ask for billing, so the octets say "advice only" unless the profile sets subscriberCharge';
  notes.push(note("advice-only", "", text));
}

/** Only the last subtariff may be unlimited. An earlier one is carried, and hides the rest. */
export function noteUnreachable({ crgt }: ChargingMessage, notes: Note[]): void {
  if (!crgt) return;
  const money = crgt.chargingTariff.tariffCurrency;
  const pulse = crgt.chargingTariff.tariffPulse;
  const check = (format: CurrencyFormat | PulseFormat | undefined, path: string): void => {
    if (format === undefined) return;
    const key = money ? "communicationChargeSequenceCurrency" : "communicationChargeSequencePulse";
    const sequence = (format as CurrencyFormat & PulseFormat)[key] ?? [];
    for (let index = 0; index < sequence.length - 1; index++) {
      if (sequence[index]?.tariffDuration !== 0) continue;
      const message = "an unlimited subtariff is not the last, so those after it never apply";
      notes.push({
        code: "unreachable-subtariff",
        path: `crgt.chargingTariff.${path}.${key}[${index}]`,
        message,
      });
      return;
    }
  };
  check(money?.currentTariffCurrency, "tariffCurrency.currentTariffCurrency");
  check(
    money?.tariffSwitchCurrency?.nextTariffCurrency,
    "tariffCurrency.tariffSwitchCurrency.nextTariffCurrency",
  );
  check(pulse?.currentTariffPulse, "tariffPulse.currentTariffPulse");
  check(pulse?.tariffSwitchPulse?.nextTariffPulse, "tariffPulse.tariffSwitchPulse.nextTariffPulse");
}
