// Files that are made from the code. A stale one fails here; `npm run generate` writes them anew.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { expect, test } from "vitest";
import { PHASES, STAGES } from "../../src/tariff/call/states.js";
import { rowsOf } from "../../src/tariff/explain/table.js";
import { CURRENCIES } from "../../src/tariff/model/currency.js";
import { ChargingMessageType } from "../../src/tariff/model/messages.js";
import { scratch } from "../support/run.js";

const MADE = "Made by `npm run generate` from";
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");

const cellsOf = ({ path, tags, xml, range, rule }) => [
  `\`${path}\``,
  tags,
  xml ? `\`${xml}\`` : "none",
  range,
  rule,
];

test("mapping/table-1.md", async () => {
  const messages = ChargingMessageType.fields;
  const sections = messages
    .filter(({ element }) => element)
    .map(
      (field) =>
        `## ${field.name}\n\n${table(["ASN.1 path", "Tags", "XML path", "Range", "Rule"], rowsOf(field).map(cellsOf))}`,
    );
  const unmapped = messages.filter(({ element }) => !element).map(({ name, tag }) => `\`${name}\` [${tag}]`);
  const text = [
    "# Table 1 of TS 29.658, field by field",
    `${MADE} \`src/tariff/model/messages.ts\`, the declaration that the codecs run on. Tags are context tags,\nfrom the message inward; each entry of a list is a universal SEQUENCE between them. These are the\ndefaults: [decisions](../docs/decisions.md) has the options, and says how sure each fact is.`,
    ...sections,
    `## Messages with no XML\n\n${unmapped.join(", ")}. The converter refuses them by name.`,
    `## Currencies\n\n${table(
      ["Number", "ASN.1", "XML"],
      CURRENCIES.map(([name, code], number) => [number, name, code]),
    )}`,
  ];
  await expect(`${text.join("\n\n")}\n`).toMatchFileSnapshot("../../mapping/table-1.md");
});

test("docs/call-states.md", async () => {
  const diagram = (first, edges) =>
    [
      "```mermaid",
      "stateDiagram-v2",
      `  [*] --> ${first}`,
      ...edges.map(([from, to, on]) => `  ${from} --> ${to}: ${on}`),
      "```",
    ]
      .join("\n")
      .replaceAll("set-up", "setup");
  const phases = Object.entries(PHASES).flatMap(([from, events]) =>
    Object.entries(events).flatMap(([on, to]) => (to ? [[from, to, on]] : [])),
  );
  const stages = Object.entries(STAGES).flatMap(([from, ways]) =>
    Object.entries(ways).map(([to, on]) => [from, to, on]),
  );
  const text = [
    "# The states of a call",
    `${MADE} \`src/tariff/call/states.ts\`, the tables that the call runs on.`,
    "## The call\n\n`answerReceived` is the callee's ANM, CON or 200; `answerSent` is ours toward the caller.",
    diagram("set-up", phases),
    "## Each tariff\n\nIt ends in exactly one of the four outcomes.",
    diagram("received", stages),
  ];
  await expect(`${text.join("\n\n")}\n`).toMatchFileSnapshot("../../docs/call-states.md");
});

const entries = Object.entries(JSON.parse(readFileSync("package.json", "utf8")).exports).filter(
  ([, target]) => target.types,
);

// What a released report has may only grow: see "Compatibility" in docs/architecture.md.
test.each(entries)("the API report of %s", async (entry, { types }) => {
  const name = entry === "." ? "index" : entry.slice(2);
  const folder = scratch();
  const configObject = {
    projectFolder: resolve("."),
    mainEntryPointFilePath: resolve(types),
    compiler: {
      overrideTsconfig: {
        compilerOptions: {
          strict: true,
          skipLibCheck: true,
          types: ["node"],
          module: "node16",
          target: "es2023",
        },
        files: [resolve(types)],
      },
    },
    apiReport: {
      enabled: true,
      reportFileName: name,
      reportFolder: folder,
      reportTempFolder: scratch(),
      includeForgottenExports: true,
    },
    newlineKind: "lf",
  };
  const config = ExtractorConfig.prepare({ configObject, packageJsonFullPath: resolve("package.json") });
  Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => Object.assign(message, { handled: true }),
  });
  const report = readFileSync(join(folder, `${name}.api.md`), "utf8").replace(/^\s*\/\/.*\n/gm, "");
  await expect(report).toMatchFileSnapshot(`../api/${name}.api.md`);
});

test("the command's flags", async () => {
  const names = [
    ...readFileSync("src/command/main.ts", "utf8").matchAll(/\["([\w-]+)", \(\) => require/g),
  ].map(([, name]) => name);
  const lines = await Promise.all(
    names.map(
      async (name) =>
        `${name}: ${Object.keys((await import(`../../src/command/${name}.ts`)).command.flags)
          .sort()
          .map((flag) => `--${flag}`)
          .join(" ")}\n`,
    ),
  );
  await expect(lines.join("")).toMatchFileSnapshot("../api/flags.txt");
});
