import { afterEach, expect, test, vi } from "vitest";
import { Machine } from "../../src/base/machine.js";
import { RoSession } from "../../src/billing/ro/session.js";
import { Uac } from "../../src/protocol/sip/dialog/uac.js";
import { find } from "../support/diameter.js";
import { simulate } from "./round.js";

afterEach(() => vi.restoreAllMocks());

test("1,000 calls hold the rules", async () => {
  const { failure, verdicts } = await simulate(1, 1000);
  expect(failure).toBeUndefined();
  // The run is worth something only if many calls were compared, and some went wrong in each way.
  expect(verdicts.circuits.equal).toBeGreaterThan(300);
  expect(verdicts.circuits.reported).toBeGreaterThan(30);
  expect(verdicts["sip-i"].equal).toBeGreaterThan(100);
  expect(verdicts["sip-i"].reported).toBeGreaterThan(15);
  expect(verdicts.rf["rated alike"]).toBeGreaterThan(100);
  expect(verdicts.rf["an attempt, rated alike"]).toBeGreaterThan(3);
  expect(verdicts.rf["a gateway that repeated ACRs"]).toBeGreaterThan(0);
  expect(Object.keys(verdicts.with).sort()).toEqual([
    "START",
    "STOP",
    "a CRGA that was not delivered",
    "a charge accepted after Tcrga",
    "a second branch",
    "a step of the clock",
    "a switch-over on a wrong clock",
    "an answer that crossed the release",
    "billing through a standstill",
    "forks",
    "two forks that answer",
  ]);
}, 180_000);

test("200 prepaid calls hold the rules, and some spend their credit", async () => {
  const { failure, verdicts } = await simulate(1, 200, "prepaid");
  expect(failure).toBeUndefined();
  expect(verdicts.prepaid["time, credit spent"]).toBeGreaterThan(5);
  expect(verdicts.prepaid["money, credit left"]).toBeGreaterThan(20);
});

// Most faults are planted around the gateway (see plant.ts). The others are spies on a stack or on the Ro client.

/** A fault that edits SIP as text. `firstOf` gives the first value that it was shown in that Call-ID. */
const editing = (way, edit) => ({
  [way]() {
    const first = new Map();
    const firstOf = (key, value) => first.get(key) ?? first.set(key, value).get(key);
    return (octets, protocol) => {
      if (protocol !== "sip") return octets;
      const text = octets.toString("latin1");
      const callId = /^Call-ID: (.*)/m.exec(text)[1];
      const edited = edit(text, (value, key = "") => firstOf(`${callId} ${key}`, value));
      return edited && Buffer.from(edited, "latin1");
    };
  },
});
const TO_TAG = /(?<=^To: .*;tag=)\w+/m;
const cseqIn = (text) => /^CSeq: (\d+)/m.exec(text)[1];

const quiet = (isHidden = () => true) => ({
  hooks: (hooks) => ({ ...hooks, discrepancy: (one, call) => isHidden(one) || hooks.discrepancy(one, call) }),
});
const logging = (level, change) => ({
  hooks: (hooks) => ({
    ...hooks,
    logger: { ...hooks.logger, [level]: (...line) => hooks.logger[level](...change(...line)) },
  }),
});
const clockWith = (change) => ({ clock: (clock) => Object.assign(Object.create(clock), change(clock)) });
const spying = (plant) => ({ plant });

const UNHEARD = {
  hooks: (hooks) => ({
    ...hooks,
    outcome: (outcome, call) => outcome.reason === "released" || hooks.outcome(outcome, call),
  }),
};
/** Each copy gets a new branch and a higher CSeq. */
const EACH_INFO_IS_NEW = editing("hears", (text, firstOf) => {
  if (!text.startsWith("INFO")) return text;
  const number = ++firstOf({ count: 100 }).count;
  return text.replace(/branch=\w+/, `$&${number}`).replace(/^CSeq: \d+/m, `CSeq: ${number}`);
});

const FAULTS = {
  circuits: [
    [
      "a circuit that never hears an RLC",
      // In M3UA DATA, the ISUP's CIC is at octet 24, and its type at 26.
      {
        hears: () => (octets, protocol) => (protocol === "isup" && octets[26] === 0x10 ? undefined : octets),
      },
      /unusable circuits/,
    ],
    [
      "a cancelled call that waits for ever",
      spying(() =>
        vi.spyOn(Uac.prototype, "startTimer").mockImplementation(function (event, ms) {
          if (event !== "Tcancel") Machine.prototype.startTimer.call(this, event, ms);
        }),
      ),
      /dialogs at/,
    ],
    [
      "a cap that is not kept",
      { config: (config) => ({ ...config, interworking: { ...config.interworking, caps: {} } }) },
      /over its cap/,
    ],
    [
      "a dead peer that nobody notices",
      editing("hears", (text) =>
        text.startsWith("BYE") ? undefined : text.replace(/^SIP\/2.0 481/, "SIP/2.0 200"),
      ),
      /kept it for/,
    ],
    ["a tariff that crosses the release unheard", UNHEARD, /has the outcomes \[\]/],
    ["a repeated INFO that is taken again", EACH_INFO_IS_NEW, /charged twice/],
    ["a difference that is kept quiet", quiet(), /\d: ISUP bills .* nothing was reported/],
    [
      "records that lack a charge",
      logging("info", (text, fields) => [text, { ...fields, total: Math.min(fields?.total ?? 0, 30) }]),
      /\d: the records have 3000 cents/,
    ],
    ["an answer that crosses the release unreported", quiet(), /only its callee answered/],
    [
      "durations that are measured on the wall clock",
      clockWith((clock) => ({ now: () => clock.wall() })),
      /a step of the clock has changed it/,
    ],
    [
      "a standstill that is billed unreported",
      quiet(({ certain }) => !certain),
      /standstill .* no discrepancy/,
    ],
    [
      "a standstill that is not logged",
      logging("warn", (text, fields) => [text.replace("stood still", ""), fields]),
      /standstill .* no warning/,
    ],
    [
      "a STOP whose indicator of the attempt charge is misread",
      {
        // A STOP has the tag A4, and begins with its indicators, a BIT STRING.
        hears: () => (octets) =>
          Buffer.from(
            octets.toString("hex").replace(/(?<=a4..800207)[08]0/, (bits) => (bits === "00" ? "80" : "00")),
            "hex",
          ),
      },
      /\d: ISUP bills .* nothing was reported/,
    ],
    [
      "an answer that is taken for the first fork's",
      editing("hears", (text, firstOf) => {
        const [tag] = (/^SIP\/2.0 (18|200)/.test(text) && TO_TAG.exec(text)) || [];
        const first = tag && firstOf(tag, cseqIn(text));
        return first && text.startsWith("SIP/2.0 200") ? text.replace(TO_TAG, first) : text;
      }),
      /with the fork that answered, ISUP bills/,
    ],
    [
      "a second answer that gets no BYE",
      editing("says", (text, firstOf) => {
        const [tag] = TO_TAG.exec(text) ?? [];
        const isOther = /^(ACK|BYE)/.test(text) && firstOf(tag) !== tag;
        return isOther && text.startsWith("BYE") ? undefined : text;
      }),
      /got no BYE/,
    ],
    [
      "a second branch that is taken for a copy",
      editing("hears", (text, firstOf) => text.replace(/^INVITE sip:\+\d+/, (line) => firstOf(line))),
      /refused as a copy/,
    ],
  ],
  "sip-i": [
    ["a repeated INFO that is taken again", EACH_INFO_IS_NEW, /charged twice/],
    ["a tariff that no call takes, unreported", UNHEARD, /has the outcomes \[\]/],
    ["a CRGA that is not delivered, unreported", quiet(), /with a CRGA undelivered/],
    [
      "a party that is left with the first SDP",
      editing("says", (text, firstOf) => text.replace(/m=audio \d{5}/, (line) => firstOf(line))),
      /without the other party's latest SDP/,
    ],
  ],
  prepaid: [
    [
      "a call that is cut off late",
      clockWith((clock) => ({
        after: (ms, act) => clock.after(ms > 5000 && ms < 30_000 ? 2 * ms : ms, act),
      })),
      /more than its credit/,
    ],
    [
      "a charge that is taken without credit",
      spying(() => vi.spyOn(RoSession.prototype, "ask").mockResolvedValue({ granted: true })),
      /cents, more than its credit/,
    ],
  ],
  rf: [
    [
      "a STOP that is dated a minute late",
      {
        diameter(octets) {
          const copy = Buffer.from(octets);
          // Accounting-Record-Type 4 is STOP, and AVP 834 is SIP-Request-Timestamp.
          const isStop = find(copy.subarray(20), 480)?.readUInt32BE() === 4;
          const time = isStop && find(copy.subarray(20), 873, 876, 833, 834);
          if (time) time.writeUInt32BE(time.readUInt32BE() + 60);
          return copy;
        },
      },
      /ACRs come to \d+ cents, and the gateway's total is[\s\S]*by its ACRs, the records have/,
    ],
    [
      "a disk that loses every tenth file",
      {
        disk: (disk) => ({
          open(path) {
            const directory = disk.open(path);
            let files = 0;
            return { ...directory, create: async (...file) => ++files % 10 && directory.create(...file) };
          },
        }),
      },
      /its ACRs are \[/,
    ],
  ],
};

for (const [leg, faults] of Object.entries(FAULTS))
  test.each(faults)(`on ${leg} it catches %s`, async (_, fault, complaint) => {
    fault.plant?.();
    const failureOf = async (seed, planted) => (await simulate(seed, 60, leg, planted)).failure ?? "";
    let [seed, failure] = [0, ""];
    while (seed < 60 && !complaint.test(failure)) failure = await failureOf(++seed, fault);
    expect(failure).toMatch(complaint);
    vi.restoreAllMocks();
    expect(await failureOf(seed)).not.toMatch(complaint);
  });

test("a failure draws its call, and its seed replays it exactly", async () => {
  const { failure } = await simulate(1, 60, "circuits", UNHEARD);
  expect(failure).toMatch(/\|--.*>\|/);
  const [, seed, calls] = /--seed (\d+) --calls (\d+)$/.exec(failure);
  expect((await simulate(Number(seed), Number(calls), "circuits", UNHEARD)).failure).toBe(failure);
});
