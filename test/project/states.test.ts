// docs/gateway-states.md, from the tables that the gateway runs on. `npm run generate` writes it anew.

import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { CREDIT_TABLE } from "../../src/billing/ro/states.js";
import { ADVICE } from "../../src/gateway/call/advice.js";
import { CONFIRMATION } from "../../src/gateway/call/confirmation.js";
import { PREPAID } from "../../src/gateway/call/prepaid.js";
import { CALL } from "../../src/gateway/call/states.js";
import { RELAY } from "../../src/gateway/media/relay/states.js";
import { RESERVATION } from "../../src/gateway/media/reservation.js";
import { OFFER_ANSWER } from "../../src/gateway/media/states.js";
import { OVERLAP } from "../../src/gateway/trunk/isup/overlap.js";
import { SUSPENSION } from "../../src/gateway/trunk/isup/suspension.js";
import { HUNTING } from "../../src/gateway/trunk/sip/hunting.js";
import { SIP_I } from "../../src/gateway/trunk/sip-i/states.js";
import { PEER } from "../../src/protocol/diameter/states.js";
import { ACCESSIBILITY } from "../../src/protocol/isup/accessibility.js";
import { BLOCKING, OWN_BLOCKING } from "../../src/protocol/isup/blocking.js";
import { CIRCUIT } from "../../src/protocol/isup/states.js";
import { LINK_SET } from "../../src/protocol/m3ua/link-set-states.js";
import { ASP, ROUTE } from "../../src/protocol/m3ua/states.js";
import { ASSOCIATION, KERNEL } from "../../src/protocol/sctp/states.js";
import { CONNECTION } from "../../src/protocol/sip/connection.js";
import { CHANGES } from "../../src/protocol/sip/dialog/changes.js";
import { KEEP_ALIVE } from "../../src/protocol/sip/dialog/keep-alive.js";
import { CALLEE, CALLER } from "../../src/protocol/sip/dialog/states.js";
import { INVITE_CLIENT, OTHER_CLIENT } from "../../src/protocol/sip/transaction/client.js";
import { INVITE_SERVER } from "../../src/protocol/sip/transaction/server.js";

/** Each with the states that it may begin in, where that is not its first. */
const TABLES = [
  ["A call between two legs", "gateway/call/states.ts", CALL],
  ["From an IAM to its ACM", "gateway/trunk/isup/overlap.ts", OVERLAP],
  ["The media of a circuit, before the call goes on", "gateway/media/reservation.ts", RESERVATION],
  ["Whether the caller has had its 200", "gateway/call/confirmation.ts", CONFIRMATION],
  ["Credit control of a call", "gateway/call/prepaid.ts", PREPAID],
  ["Advice of charge", "gateway/call/advice.ts", ADVICE],
  ["Hunting for a SIP peer", "gateway/trunk/sip/hunting.ts", HUNTING],
  ["A suspended call", "gateway/trunk/isup/suspension.ts", SUSPENSION],
  ["ISUP inside a SIP dialog", "gateway/trunk/sip-i/states.ts", SIP_I],
  [
    "The first offer and answer between two SIP trunks",
    "gateway/media/relay/states.ts",
    RELAY,
    ["answerAwaited", "offerAwaited"],
  ],
  ["A circuit", "protocol/isup/states.ts", CIRCUIT],
  ["A circuit's blocking by the exchange", "protocol/isup/blocking.ts", BLOCKING],
  ["A circuit's blocking by us", "protocol/isup/blocking.ts", OWN_BLOCKING],
  ["The exchange's accessibility", "protocol/isup/accessibility.ts", ACCESSIBILITY],
  ["All associations together", "protocol/m3ua/link-set-states.ts", LINK_SET],
  ["The M3UA ASP", "protocol/m3ua/states.ts", ASP],
  ["The route to the exchange", "protocol/m3ua/states.ts", ROUTE],
  ["An association on the sctp package", "protocol/sctp/states.ts", ASSOCIATION],
  ["An association in the kernel", "protocol/sctp/states.ts", KERNEL],
  ["A SIP dialog, as caller", "protocol/sip/dialog/states.ts", CALLER],
  ["A SIP dialog, as callee", "protocol/sip/dialog/states.ts", CALLEE],
  ["Session timers and probes", "protocol/sip/dialog/keep-alive.ts", KEEP_ALIVE],
  ["A re-INVITE or an UPDATE", "protocol/sip/dialog/changes.ts", CHANGES],
  ["Offer and answer", "gateway/media/states.ts", OFFER_ANSWER, ["answerDue", "offerDue"]],
  ["A SIP connection", "protocol/sip/connection.ts", CONNECTION],
  ["An INVITE that we send", "protocol/sip/transaction/client.ts", INVITE_CLIENT],
  ["Any other request that we send", "protocol/sip/transaction/client.ts", OTHER_CLIENT],
  ["An INVITE that we receive", "protocol/sip/transaction/server.ts", INVITE_SERVER],
  ["A Diameter peer", "protocol/diameter/states.ts", PEER],
  ["A credit-control session", "billing/ro/states.ts", CREDIT_TABLE],
].map(([title, file, table, firsts = Object.keys(table).slice(0, 1)]) => {
  const edges = Object.entries(table).flatMap(([from, row]) =>
    Object.keys(table).flatMap((to) => {
      const events = Object.keys(row).filter((event) => [row[event]].flat()[0] === to && to !== from);
      return events.length > 0 ? [{ from, to, events }] : [];
    }),
  );
  return { title, file, states: Object.keys(table), firsts, edges };
});

test("every table that a machine runs is listed", () => {
  const files = readdirSync("src", { recursive: true }).filter((file) => file.endsWith(".ts"));
  const hasTable = (file) => /^export const \w+: Table</m.test(readFileSync(`src/${file}`, "utf8"));
  expect(files.filter((file) => hasTable(file) && !TABLES.some((table) => table.file === file))).toEqual([]);
});

test.each(TABLES)("every state of $title can be reached", ({ states, firsts, edges }) => {
  const reached = new Set(firsts);
  for (const state of reached) for (const { from, to } of edges) if (from === state) reached.add(to);
  expect(reached).toEqual(new Set(states));
});

test("the generated docs/gateway-states.md", async () => {
  const sections = TABLES.map(({ title, file, firsts, edges }) =>
    [
      `## ${title}\n\nFrom \`src/${file}\`.\n\n\`\`\`mermaid\nstateDiagram-v2`,
      ...firsts.map((state) => `  [*] --> ${state}`),
      ...edges.map(({ from, to, events }) => `  ${from} --> ${to}: ${events.join(", ")}`),
      "```",
    ].join("\n"),
  );
  const head = `# The gateway's states

Made by \`npm run generate\` from the tables that the gateway runs on. An arrow names the events that
change the state. The [tables](architecture.md#state-tables) also say what each event does where the
state stays. An event that begins with T is a timer.`;
  await expect(`${[head, ...sections].join("\n\n")}\n`).toMatchFileSnapshot("../../docs/gateway-states.md");
});
