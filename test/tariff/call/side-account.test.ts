// One side's account by itself. The call's short ways rest on what it answers here.
import { expect, test } from "vitest";
import { Accounts } from "../../../src/tariff/call/accounts.js";
import { Journal } from "../../../src/tariff/call/journal.js";
import { SideAccount } from "../../../src/tariff/call/side-account.js";
import { meteringOf } from "../../../src/tariff/meter/options.js";
import { aocrg, crgt, format, rate } from "../../support/build.js";

const METERING = meteringOf({}, "");
const [FIVE, SEVEN] = [aocrg(5), aocrg(7)];
const tariff = (cents) => crgt([rate(cents)], { restart: true });
const eventOf = (what, at, side = "isup") =>
  typeof what === "string" ? { type: what, at } : { type: "message", at, message: what, side };
/** What each meter has charged after ten seconds. */
const totals = (meters) => meters.map((meter) => meter.readAt(10_000).total.total);

/** Each entry is "answer" or a message, and what differs from a sure one at time 0. */
function accountOf(...entries) {
  const account = new SideAccount(METERING);
  for (const [index, [what, { at = 0, due = at, held = "yes", side } = {}]] of entries.entries())
    account.write({ serial: index + 1, event: eventOf(what, at, side), due, held });
  return account;
}

/** An answer and 17 add-ons of 5 cents, of which the first is folded. */
function folded(first = {}) {
  const account = accountOf(["answer"], [FIVE, first], ...Array(16).fill([FIVE]));
  account.fold(Infinity);
  return account;
}

test.each([
  ["the same entries", [["answer"], [FIVE]], true],
  ["one that was seen later, and due as early", [["answer"], [FIVE, { at: 900, due: 0 }]], true],
  ["one that was due later", [["answer"], [FIVE, { at: 900 }]], false],
  ["another message", [["answer"], [SEVEN]], false],
  ["another sender", [["answer"], [FIVE, { side: "sip" }]], false],
  ["one in doubt", [["answer"], [FIVE, { held: "maybe" }]], false],
  ["another order", [[FIVE], ["answer"]], false],
  ["a message in place of the answer", [[FIVE], [FIVE]], false],
  ["one less", [["answer"]], false],
])("whether an answer and an add-on mirror %s", (_, entries, expected) => {
  const [one, other] = [accountOf(["answer"], [FIVE]), accountOf(...entries)];
  expect([one.mirrors(other), other.mirrors(one)]).toEqual([expected, expected]);
});

test("an account that has folded entries mirrors none, and is not empty", () => {
  const open = accountOf(...Array(16).fill([FIVE]));
  expect([folded().mirrors(open), open.mirrors(folded()), folded().isEmptyBefore(1)]).toEqual([
    false,
    false,
    false,
  ]);
});

test("an account is empty before its first entry", () => {
  const account = accountOf([FIVE]);
  expect([accountOf().isEmptyBefore(9), account.isEmptyBefore(1), account.isEmptyBefore(2)]).toEqual([
    true,
    true,
    false,
  ]);
});

test("16 entries stay open to correction, and so does all from the first that is still needed", () => {
  expect([16, 17].map((count) => accountOf(...Array(count).fill([FIVE])).isLong)).toEqual([false, true]);
  const account = accountOf(["answer"], ...Array(19).fill([FIVE]));
  account.fold(3);
  expect(account.open[0].serial).toBe(3);
});

test("without the time in transit, entries count in the order in which they were due", () => {
  const account = accountOf(["answer"], [tariff(1), { at: 4000 }], [tariff(2), { at: 5000, due: 2000 }]);
  // 2 s at 2 cents, and 6 s at 1 cent.
  expect(totals([account.meter("due")])).toEqual(["0.1"]);
});

test("a tariff that came before the answer stays before it, however early that was due", () => {
  const account = accountOf([tariff(1), { at: 3000 }], ["answer", { at: 4000, due: 1000 }]);
  expect(totals([account.meter("due")])).toEqual(["0.09"]);
});

const doubtful = (...cents) => cents.map((one) => [tariff(one), { held: "maybe" }]);

test("the readings have every add-on in doubt, and each mixture of up to four tariffs in doubt", () => {
  expect(totals(accountOf(["answer"], [FIVE, { held: "maybe" }], ...doubtful(1)).readings())).toEqual([
    "0.15",
    "0.05",
  ]);
  expect(accountOf(["answer"], ...doubtful(1, 2, 3, 4)).readings()).toHaveLength(16);
});

test("of five tariffs in doubt, the readings are those in which all from one on were lost", () => {
  expect(totals(accountOf(["answer"], ...doubtful(1, 2, 3, 4, 5)).readings())).toEqual([
    "0.5",
    "0",
    "0.1",
    "0.2",
    "0.3",
    "0.4",
  ]);
});

test("an add-on that was folded while in doubt has a reading with it and one without", () => {
  expect(totals(folded({ held: "maybe" }).readings())).toEqual(["0.8", "0.85"]);
});

test("a reading without some entries has none that the side refused either", () => {
  const account = accountOf(["answer"], [FIVE], [SEVEN, { held: "no" }], [aocrg(1)]);
  expect(totals([account.without([account.open[1]])])).toEqual(["0.01"]);
});

test("a side that lost the answer holds what came before it, and not what it was told after it", () => {
  const account = accountOf([tariff(1)], ["answer"], [FIVE]);
  const entries = account.open;
  account.loseAnswer(2, "sip");
  expect(entries.map(({ held }) => held)).toEqual(["yes", "yes", "no"]);
});

test("no correction reaches an account that was closed without a doubt", () => {
  const account = accountOf(["answer"], [FIVE]);
  const [, addOn] = account.open;
  account.close(0);
  account.correct(addOn, "no");
  expect(totals([account.meter("seen")])).toEqual(["0.05"]);
});

/** Each entry is "answer" or a message, and whether it is accepted. */
function journalOf(...entries) {
  const journal = new Journal(METERING);
  for (const [what, accepted] of entries)
    journal.add(
      eventOf(what, 0),
      typeof what === "string" ? undefined : { side: "isup", message: what },
      accepted,
    );
  return journal;
}

test.each([
  [
    "nothing undecided",
    [
      ["answer", true],
      [tariff(1), true],
      [FIVE, false],
    ],
    ["0.1"],
  ],
  ["an undecided answer and add-on", [["answer"], [tariff(1), true], [FIVE]], ["0.15"]],
  [
    "an undecided tariff",
    [["answer"], [tariff(2), true], [tariff(1)], [FIVE], [SEVEN, false]],
    ["0.15", "0.25"],
  ],
])("the journal's readings with %s", (_, entries, expected) => {
  expect(totals(journalOf(...entries).readings())).toEqual(expected);
});

test("a release is no answer to the rules", () => {
  expect(journalOf(["release", true]).ledger.answered).toBe(false);
});

test.each([0, 1, 30])(
  "a journal that loses its answer after %i add-ons has only the attempt charge",
  (count) => {
    const journal = journalOf([crgt(format([rate(1)], { attempt: 30 })), true]);
    const add = (what) => {
      journal.add(
        eventOf(what, 0),
        typeof what === "string" ? undefined : { side: "isup", message: what },
        true,
      );
      while (journal.advance());
    };
    for (const what of ["answer", ...Array(count).fill(FIVE), "release"]) add(what);
    journal.loseAnswer();
    expect(journal.total(0).total).toBe("0.3");
  },
);

test("a journal that loses an undecided answer keeps what was undecided ahead of it", () => {
  const journal = journalOf(
    [crgt(format([], { attempt: 30 })), true],
    ["answer"],
    [FIVE, true],
    ["release", true],
  );
  journal.loseAnswer();
  expect(journal.total(0).total).toBe("0.3");
});

/** Add-ons from ISUP that SIP was told, with the call ended. */
function accountsWith(count, sipHolds) {
  const accounts = new Accounts({ meter: METERING, transitMs: 5000 });
  accounts.tick(0);
  for (const side of ["isup", "sip"]) accounts.answer(side);
  const crossings = Array.from({ length: count }, (_, index) => {
    const crossing = {
      id: index + 1,
      from: "isup",
      side: "isup",
      message: FIVE,
      copies: [],
      ambiguous: false,
    };
    accounts.received(crossing, FIVE, "yes");
    accounts.sent(crossing, FIVE, 0, false);
    accounts.receiverHolds(crossing, sipHolds);
    return crossing;
  });
  accounts.end();
  return { accounts, crossings, close: (journal = journalOf()) => accounts.close("isup", journal, 0) };
}

test.each([
  [[true, true], "second"],
  [[true, false], "second"],
  [[false, false], "second"],
  [[false, true], "first"],
])(
  "of two causes for one request, which late news may clear or not (%j), the report has the %s",
  (open, detail) => {
    const { accounts, crossings, close } = accountsWith(1, "no");
    accounts.suspect(crossings[0], "first", open[0]);
    accounts.suspect(crossings[0], "second", open[1]);
    expect(close().tariffs.map((one) => one.detail)).toEqual([detail]);
  },
);

test("suspects beyond the 64 that are listed are doubts", () => {
  const { accounts, crossings, close } = accountsWith(66, "yes");
  for (const crossing of crossings) accounts.suspect(crossing, "late", true);
  expect(close()).toMatchObject({
    certain: false,
    tariffs: [],
    detail: "the two sides hold different tariffs",
  });
});

test("records that have neither side's total are a discrepancy, though the sides agree", () => {
  const { accounts, crossings, close } = accountsWith(1, "yes");
  accounts.suspect(crossings[0], "late", true);
  expect(close(journalOf(["answer", true], [SEVEN, true]))).toMatchObject({
    detail: "the records have neither side's total",
    recorded: { total: "0.07" },
  });
});

test("a request that the receiver holds only in part is not held", () => {
  const { accounts, crossings, close } = accountsWith(1, "no");
  const [crossing] = crossings;
  accounts.sent(crossing, SEVEN, 0, true);
  accounts.sip.correct(crossing.copies[1], "yes");
  accounts.suspect(crossing, "in part", true);
  expect(close().tariffs).toMatchObject([{ isup: "yes", sip: "no" }]);
});

test("a request that both sides only may hold is in dispute", () => {
  const { accounts, crossings, close } = accountsWith(1, "maybe");
  accounts.senderHolds(crossings[0], "maybe");
  accounts.suspect(crossings[0], "silence", true);
  expect(close().tariffs).toMatchObject([{ isup: "maybe", sip: "maybe" }]);
});
