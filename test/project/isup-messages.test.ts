// The last section of docs/conformance.md, from the tables. `npm run generate` writes it anew.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { EVENTS, SUPERVISED } from "../../src/protocol/isup/messages.js";
import { CIRCUIT } from "../../src/protocol/isup/states.js";
import { UNUSED_TYPES } from "../../src/protocol/isup/wire/compatibility.js";

const HEADING = "## ISUP messages";

/** An action that only starts a timer, or forgets, has no words. */
const ACTIONS = {
  offer: "a new call",
  giveWay: "our call tries another circuit",
  tryAnother: "our call tries another circuit",
  keep: "discarded, since we win the dual seizure",
  ignoreIam: "discarded",
  pass: "passed on",
  passOver: "discarded",
  sendOwnRel: "REL",
  sendRlc: "RLC",
  sendRsc: "RSC",
  sendLpa: "LPA",
  released: "the call ends",
  dropCall: "any call ends",
  outOfStep: "the call is released",
  awaitRecheck: "",
  awaitEquipment: "",
  wasReset: "",
  forgetCall: "",
  startT9: "",
};

/** What each handler does, and the event that it then gives each circuit. */
const HANDLERS = {
  reset: ["RLC, behind a BLO if we have blocked the circuit. The exchange's blocking is lifted", "RSC"],
  groupReset: ["GRA, which marks what we have blocked. Then as RSC, for each circuit"],
  groupResetAcknowledged: ["If it answers our GRS, its marked circuits are blocked", "GRA"],
  blocking: ["BLA or UBA. Maintenance blocking is set or lifted. On BLO", "BLO"],
  groupBlocking: [
    "CGBA or CGUA. For maintenance, as BLO or UBL. For a hardware failure, CGB",
    "hardwareFailure",
  ],
  acknowledged: ["Ends our request. If it is the opposite of what we want, we ask again"],
  groupAcknowledged: ["As BLA or UBA, for each circuit"],
  query: ["CQR"],
  test: ["UPA"],
  ignore: ["Ignored, but like any message it shows that the exchange's ISUP is there"],
};

const CASES = { rivalIAM: "on a circuit that we control", failedCOT: "failed", refusingREL: "with cause 44" };

function wordsOf(cell) {
  const [next, ...actions] = cell ?? ["stay"];
  expect(Object.keys(ACTIONS)).toEqual(expect.arrayContaining(actions));
  const words = [...actions.map((action) => ACTIONS[action]), next !== "stay" && `→ \`${next}\``];
  return words.filter(Boolean).join(", ").replace(", →", " →") || "nothing";
}

/** The commonest behaviour comes last, as "otherwise". */
function behaviourOf(event) {
  const states = Object.keys(CIRCUIT);
  const groups = [...new Set(states.map((state) => wordsOf(CIRCUIT[state][event])))]
    .map((words) => [words, states.filter((state) => wordsOf(CIRCUIT[state][event]) === words)])
    .sort(([, a], [, b]) => a.length - b.length);
  return groups
    .map(
      ([words, some], index) =>
        `${index === groups.length - 1 ? "Otherwise" : `\`${some.join("`, `")}\``}: ${words}`,
    )
    .join("<br>");
}

const typesWith = (table, test) =>
  Object.keys(table)
    .filter((type) => test(table[type]))
    .join(", ");

test("docs/conformance.md lists each ISUP message", async () => {
  const rows = [
    ...[...new Set(Object.values(EVENTS).flat())].map((event) => [
      [typesWith(EVENTS, (events) => events.includes(event)), CASES[event]].filter(Boolean).join(" "),
      behaviourOf(event),
    ]),
    ...[...new Set(Object.values(SUPERVISED))].map((handler) => {
      const [words, event] = HANDLERS[handler];
      return [
        typesWith(SUPERVISED, (one) => one === handler),
        event ? `${words}:<br>${behaviourOf(event)}` : words,
      ];
    }),
    [UNUSED_TYPES.join(", "), "Discarded and logged, unless its compatibility instructions say otherwise"],
    [
      "Any other, such as PAM, CRG and SDN",
      "As its compatibility instructions say. Without any: CFN with cause 97",
    ],
  ];
  const section = `${HEADING}

Made by \`npm run generate\` from the tables that the gateway runs on. The names are the
[states of a circuit](gateway-states.md#a-circuit), and an arrow gives the next one.
[The gateway](gateway.md#what-the-exchange-may-send) says what a call does with a message that is
passed on. Where there is no call, it is logged, and a tariff in it is reported.

| Message | What we do |
| --- | --- |
${rows.map((cells) => `| ${cells.join(" | ")} |`).join("\n")}
`;
  const [before] = readFileSync("docs/conformance.md", "utf8").split(HEADING);
  await expect(`${before.trimEnd()}\n\n${section}`).toMatchFileSnapshot("../../docs/conformance.md");
});
