// Short ways to write messages in tests.
import { readFileSync } from "node:fs";

export const hex = (octets) => Buffer.from(octets).toString("hex");
export const bytes = (text) => Uint8Array.from(Buffer.from(text.replace(/\s/g, ""), "hex"));
export const vectors = (name) =>
  readFileSync(`mapping/vectors/${name}.jsonl`, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
export const vector = (name) => vectors("from-isup").find((one) => one.name === name);

export const id = (networkIdentification, referenceID) => ({ networkIdentification, referenceID });
export const CDP = id("0.2.262.1.1", 1);
export const cents = (currencyFactor) => ({ currencyFactor, currencyScale: -2 });
export const rate = (amount, tariffDuration = 0) => ({
  currencyFactorScale: cents(amount),
  tariffDuration,
  subTariffControl: { oneTimeCharge: false },
});
export const FREE = { ...rate(0), currencyFactorScale: { currencyFactor: 0, currencyScale: 0 } };
export const once = (amount, duration = 0) => ({
  ...rate(amount, duration),
  subTariffControl: { oneTimeCharge: true },
});

export const format = (steps, { cyclic = false, setup, attempt } = {}) => ({
  ...(steps.length > 0 && { communicationChargeSequenceCurrency: steps }),
  tariffControlIndicators: { nonCyclicTariff: !cyclic },
  ...(attempt && { callAttemptChargeCurrency: cents(attempt) }),
  ...(setup && { callSetupChargeCurrency: cents(setup) }),
});

const common = ({ from = CDP, to, restart = false, delay = false, billed = false, currency = "EUR" }) => ({
  chargingControlIndicators: {
    subscriberCharge: billed,
    immediateChangeOfActuallyAppliedTariff: restart,
    delayUntilStart: delay,
  },
  originationIdentification: from,
  ...(to && { destinationIdentification: to }),
  currency,
});

/** `current` and `next` are formats, or lists of subtariffs. `at` is in quarter hours. */
export function crgt(current, { next, at, ...more } = {}) {
  const formatOf = (given) => (Array.isArray(given) ? format(given) : given);
  const tariffCurrency = {
    ...(current && { currentTariffCurrency: formatOf(current) }),
    ...(next && { tariffSwitchCurrency: { nextTariffCurrency: formatOf(next), tariffSwitchoverTime: at } }),
  };
  return { crgt: { ...common(more), chargingTariff: { tariffCurrency } } };
}

/** Each step is [pulses, chargeUnitTimeInterval, seconds]. */
export function pulseCrgt(steps, more = {}) {
  const communicationChargeSequencePulse = steps.map(
    ([pulseUnits, chargeUnitTimeInterval, tariffDuration = 0]) => ({
      pulseUnits,
      chargeUnitTimeInterval,
      tariffDuration,
    }),
  );
  const currentTariffPulse = {
    communicationChargeSequencePulse,
    tariffControlIndicators: { nonCyclicTariff: !more.cyclic },
  };
  return { crgt: { ...common(more), chargingTariff: { tariffPulse: { currentTariffPulse } } } };
}

export const aocrg = (amount, more = {}) => ({
  aocrg: { ...common(more), addOncharge: { addOnChargeCurrency: cents(amount) } },
});
export const pulseAocrg = (pulses, more = {}) => ({
  aocrg: { ...common(more), addOncharge: { addOnChargePulse: pulses } },
});
export const crga = (accepted, from, to) => ({
  crga: {
    acknowledgementIndicators: { accepted },
    originationIdentification: from,
    destinationIdentification: to,
  },
});
export const CCP = id("0.2.262.7.1", 77);
export const start = (networkOperators) => ({
  start: { ...(networkOperators && { networkOperators }), originationIdentification: CCP },
});
export const stop = (callAttemptChargesApplicable = false, networkOperators = undefined) => ({
  stop: {
    stopIndicators: { callAttemptChargesApplicable },
    ...(networkOperators && { networkOperators }),
    originationIdentification: CCP,
  },
});
export const addOnCents = (message) => message.aocrg?.addOncharge.addOnChargeCurrency?.currencyFactor;

/** A seeded source of numbers in [0, 1), with helpers. */
export function seeded(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x9e3779b9) >>> 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    const again = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((again ^ (again >>> 16)) >>> 0) / 2 ** 32;
  };
  const int = (min, max) => min + Math.floor(next() * (max - min + 1));
  return { int, chance: (share) => next() < share, pick: (list) => list[int(0, list.length - 1)] };
}

/** The octets with one to three flips, cuts, insertions or repeats. */
export function damaged(octets, random, alphabet = [0, 1, 2, 0x7f, 0x80, 0x81, 0x82, 0xa0, 0xff]) {
  const out = [...octets];
  for (let count = random.int(1, 3); count > 0; count--) {
    const at = random.int(0, out.length);
    const some = random.chance(0.5) ? random.pick(alphabet) : random.int(0, 255);
    const kind = random.int(0, 9);
    if (kind < 3) out[at] = (out[at] ?? 0) ^ (1 << random.int(0, 7));
    else if (kind < 6) out[at] = some;
    else if (kind === 6) out.splice(at, random.int(1, 30));
    else if (kind === 7) out.splice(at, 0, some);
    else if (kind === 8) out.splice(at, 0, ...out.slice(at, at + random.int(1, 60)));
    else out.length = at;
  }
  return Buffer.from(out);
}
