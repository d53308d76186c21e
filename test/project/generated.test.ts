// Files that are made from the code. A stale one fails here; `npm run generate` writes them anew.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { expect, test } from "vitest";
import { PHASES, STAGES } from "../../src/call/states.js";
import { CURRENCIES } from "../../src/model/currency.js";
import { ChargingMessageType } from "../../src/model/messages.js";
import { bitFields } from "../../src/model/schema.js";
import { scratch } from "../support/run.js";

const MADE = "Made by `npm run generate` from";
const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");

function describe(node) {
  const range = `${node.min}..${node.max}`;
  switch (node.kind) {
    case "integer":
      return [range, "the same integer"];
    case "octets":
      return [
        range,
        node.size === 1
          ? "one octet, as two hex digits"
          : "two octets, low first, as four hex digits in the same order",
      ];
    case "network":
      return ["OID under 0.2", "hex of the content octets"];
    case "currency":
      return [`0..${CURRENCIES.length - 1}`, "the code of ISO 4217; see the last table"];
    case "list":
      return [`${node.min} to ${node.max} entries`, "the element is repeated for each"];
    case "bits":
      return [
        "0 to 8 bits",
        node.bits.length === 1 ? `bit 0, ${node.bits[0].name}, as true or false` : "an element for each bit",
      ];
    default:
      return ["", node.kind === "choice" ? "exactly one of its parts" : "its parts, in order"];
  }
}

function rowsOf(field, asn1, tags, xml) {
  const { name, tag, element, type } = field;
  const [path, tagged, xpath] = [
    [...asn1, name],
    [...tags, `[${tag}]`],
    [...xml, element],
  ];
  const head = [`\`${path.join(".")}\``, tagged.join("")];
  if (element === null)
    return [[...head, "none", "", "optional; criticality ignore is dropped with a note, abort is refused"]];
  const [range, rule] = describe(type);
  const marks = [
    field.optional && "optional",
    field.default !== undefined && `BER leaves out ${field.default}`,
    field.assumable && "assumed, with a note, where XML lacks it",
    field.implied && `${field.implied} where XML lacks it`,
    rule,
  ];
  const inner = type.item ?? type;
  const bitRows = (inner.bits?.length > 1 ? inner.bits : []).map((bit, number) => {
    const mapped = bitFields(inner).some((one) => one.name === bit.name);
    return [
      `\`${path.join(".")}.${bit.name}\``,
      `bit ${number}`,
      mapped ? `\`${xpath.join("/")}/${bit.name}\`` : "none",
      "0, 1",
      mapped ? "true or false; absent is false" : "to XML a note when set; to ISUP as the profile says",
    ];
  });
  return [
    [...head, `\`${xpath.join("/")}\``, range, marks.filter(Boolean).join("; ")],
    ...bitRows,
    ...(inner.fields ?? []).flatMap((part) => rowsOf(part, path, tagged, xpath)),
  ];
}

test("mapping/table-1.md", async () => {
  const messages = ChargingMessageType.fields;
  const sections = messages
    .filter(({ element }) => element)
    .map(
      (field) =>
        `## ${field.name}\n\n${table(["ASN.1 path", "Tags", "XML path", "Range", "Rule"], rowsOf(field, [], [], ["messageType"]))}`,
    );
  const unmapped = messages.filter(({ element }) => !element).map(({ name, tag }) => `\`${name}\` [${tag}]`);
  const text = [
    "# Table 1 of TS 29.658, field by field",
    `${MADE} \`src/model/messages.ts\`, the declaration that the codecs run on. Tags are context tags,\nfrom the message inward; each entry of a list is a universal SEQUENCE between them. These are the\ndefaults: [decisions](../docs/decisions.md) has the options, and says how sure each fact is.`,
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
    `${MADE} \`src/call/states.ts\`, the tables that the call runs on.`,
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
  const names = ["to-sci", "to-isup", "explain", "cost", "audit", "export", "gateway", "demo"];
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
