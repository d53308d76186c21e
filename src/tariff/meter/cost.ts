// What a call costs, and how long an amount lasts.

import { guarded, TariffError } from "../../base/error.js";
import { flag, listOf, maybe, oneOf, section, such, whole } from "../../base/settings.js";
import { isoTime } from "../../base/time.js";
import { dropExtensions } from "../convert/losses.js";
import { identifierText, kindOf } from "../model/inspect.js";
import { DECIMAL_FORM, decimal, isDecimal, parseDecimal } from "../model/money.js";
import { operatorOf } from "../model/oid.js";
import { checkMessage } from "../model/validate.js";
import { judge } from "../rules/judge.js";
import { admit, emptyLedger, type Ledger } from "../rules/ledger.js";
import { REASONS } from "../rules/reasons.js";
import type { Charge } from "./account.js";
import { FOREVER_MS } from "./allowance.js";
import { Meter, type MeterEvent, meterAt, type Total } from "./meter.js";
import { type Metering, type MeterOptions, meteringOf } from "./options.js";

export interface BillItem {
  kind: "attempt" | "set-up" | "one-time" | "communication" | "add-on";
  /** The determination point, as `network/reference`. */
  origin: string;
  /**
   * ISO 8601: when the first of `count` fell due, and when its subtariff last applied. The lines of a
   * cyclic sequence overlap, since each sums all of its passes.
   */
  from: string;
  to: string;
  /** Counted from 1. */
  subtariff?: number;
  intervalMs?: number;
  count: number;
  each: string;
  amount: string;
  adviceOnly: boolean;
}

export interface Bill extends Total {
  items: BillItem[];
}

/** A Date reaches 8.64e15, which leaves room for `FOREVER_MS` beyond this. */
export const instant = whole(-4e15, 4e15);

const eventList = listOf(
  section({
    type: oneOf("answer", "release", "message"),
    at: instant,
    message: maybe(checkMessage),
    adviceOnly: maybe(flag),
    side: maybe(oneOf("isup", "sip")),
  }),
);

/**
 * A bill pairs no identifiers, so an operator's further instances say nothing unless they hold a tariff of
 * their own. Without this, add-ons that each have a new reference would take quadratic time.
 */
function pruned(ledger: Ledger): Ledger {
  const operators = new Set<string>();
  const instances = ledger.instances.filter(({ origin, state }) => {
    const isFirst = operators.size < operators.add(operatorOf(origin.networkIdentification)).size;
    return isFirst || (ledger.replaceBy === "origination" && state !== "no-tariff");
  });
  return { ...ledger, instances };
}

/** Checks the events, puts them in order of time, and refuses what a receiver would refuse. */
function inOrder(given: readonly MeterEvent[], metering: Metering): MeterEvent[] {
  const events = (eventList(given, "events") as MeterEvent[]).sort((a, b) => a.at - b.at);
  let ledger = emptyLedger(metering);
  let released = false;
  for (const event of events) {
    const refuse = (problem: string, expected: string): TariffError =>
      new TariffError("not-allowed", problem, { value: isoTime(event.at), expected });
    if (released) throw refuse(`the ${event.type} comes after the release`, "nothing after the release");
    released = event.type === "release";
    if (event.type === "answer") ledger = { ...ledger, answered: true };
    if (event.type !== "message") continue;
    const message = checkMessage(event.message);
    const kind = kindOf(message);
    if (kind === "crga") throw refuse("a CRGA holds no tariff", "a CRGT, an AOCRG, a START or a STOP");
    dropExtensions(kind, message[kind]?.extensions ?? [], []);
    const rule = judge(ledger, { side: "sip", message }, { disabledRules: [] });
    if (rule)
      throw refuse(`${REASONS[rule][1]} (${REASONS[rule][0]})`, `a ${kind.toUpperCase()} that fits the call`);
    ledger = pruned(admit(ledger, { side: "sip", message }));
  }
  return events;
}

function itemOf({
  kind,
  origin,
  from,
  to,
  subtariff,
  intervalMs,
  count,
  each,
  adviceOnly,
}: Charge): BillItem {
  return {
    kind,
    origin: identifierText(origin),
    from: isoTime(from),
    to: isoTime(to),
    subtariff,
    intervalMs,
    count,
    each: decimal(each),
    amount: decimal(each * BigInt(count)),
    adviceOnly,
  };
}

export function billOf(meter: Meter): Bill {
  return { ...meter.total, items: (meter.charges ?? []).toSorted((a, b) => a.from - b.from).map(itemOf) };
}

/** The itemised bill of a call. Events at the same instant keep the order that they are given in. */
export function cost(events: readonly MeterEvent[], options?: MeterOptions): Bill {
  return guarded(() => {
    const meter = new Meter(meteringOf(options, ""), true);
    const ordered = inOrder(events, meter.options);
    if (ordered.at(-1)?.type !== "release") {
      throw new TariffError("incomplete", "the call has no end", { path: "events", expected: "a release" });
    }
    for (const event of ordered) meter.apply(event);
    return billOf(meter);
  });
}

export interface BudgetAnswer extends Bill {
  /** The longest call that the amount pays for; null where it never runs out. */
  lastsMs: number | null;
  /** False where answering alone costs more than the amount. */
  affordable: boolean;
}

/**
 * Backward rating (TS 32.296): how long an amount lasts from the answer, and that call's bill.
 * The amount is in the tariff's unit, or in money where pulses have a `pulsePrice`.
 */
export function budget(events: readonly MeterEvent[], amount: string, options?: MeterOptions): BudgetAnswer {
  return guarded(() => {
    const metering = meteringOf(options, "");
    const limit = parseDecimal(such(isDecimal, DECIMAL_FORM)(amount, "amount"));
    const ordered = inOrder(events, metering);
    const answer = ordered.find(({ type }) => type === "answer")?.at;
    if (answer === undefined || ordered.at(-1)?.type === "release") {
      throw new TariffError("not-allowed", "a budget needs a running call", {
        path: "events",
        expected: "an answer and no release",
      });
    }
    const after = (ms: number): Meter => meterAt(ordered, answer + ms, metering, true);
    const fits = (ms: number): boolean => {
      const { price, total } = after(ms).total;
      return parseDecimal(price ?? total) <= limit;
    };
    if (fits(FOREVER_MS)) return { lastsMs: null, affordable: true, ...billOf(after(FOREVER_MS)), items: [] };
    // The cost never falls as a call goes on, so halving finds the last millisecond that fits.
    let [low, high] = [0, FOREVER_MS];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (fits(middle)) low = middle;
      else high = middle;
    }
    return { lastsMs: low, affordable: fits(0), ...billOf(after(low)) };
  });
}
