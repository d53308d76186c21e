// The manual's reference pages follow from the code. A stale one fails here, as does a flag, code, metric or
// method that has no description; `npm run generate` writes them anew.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Metrics } from "../../src/gateway/observers/metrics.js";
import { RPC } from "../../src/host/serve/errors.js";
import { createService } from "../../src/host/serve/service.js";
import { REASONS } from "../../src/tariff/rules/reasons.js";
import { table } from "../support/configuration.js";
import { cli } from "../support/run.js";

const read = (path) => readFileSync(path, "utf8");
const code = (text) => `\`${text}\``;
const page = (name, title, source, ...parts) =>
  expect(
    `${[`# ${title}`, `Made by \`npm run generate\` from ${source}.`, ...parts].join("\n\n")}\n`,
  ).toMatchFileSnapshot(`../../docs/reference/${name}.md`);

/** The documentation comment that stands right before `what`, a pattern, in one line. */
function commentBefore(source, what) {
  const [, comment] = source.match(new RegExp(`/\\*\\*((?:(?!\\*/)[^])*)\\*/\\s*${what}`)) ?? [];
  if (!comment) throw new Error(`${what} has no description`);
  return comment.replace(/\s*\n\s*\*?/g, "").trim();
}

/** Each string of a union type, with its comment. */
function membersOf(source, type) {
  const [union] = source.match(new RegExp(`type ${type} =[^]*?";\\n`));
  return [...union.replace(/\/\*\*[\s\S]*?\*\//g, "").matchAll(/"([\w-]+)"/g)]
    .map(([, member]) => member)
    .sort()
    .map((member) => [code(member), commentBefore(union, `\\| "${member}"`)]);
}

test("a code without a comment of its own is found", () => {
  const source = 'type Code =\n  /** The\n   * first. */\n  | "a"';
  expect(membersOf(`${source};\n`, "Code")).toEqual([["`a`", "The first."]]);
  expect(() => membersOf(`${source}\n  | "b";\n`, "Code")).toThrow('"b" has no description');
});

test("docs/reference/codes.md", () => {
  const codes = (path, type) => table(["Code", "Meaning"], membersOf(read(`src/${path}`), type));
  const rules = Object.entries(REASONS).map(([name, [clause, meaning]]) => [code(name), meaning, clause]);
  return page(
    "codes",
    "Codes",
    "the types that declare them",
    "A program may branch on these codes, since none is ever taken away. The words beside a code may change.",
    "## Errors",
    "Each is the `code` of a [`TariffError`](../api.md#errors). [Limits](../limits.md) has the limits.",
    codes("base/error.ts", "ErrorCode"),
    "## Notes",
    "A [note](../api.md#notes) tells of one thing that was dropped, assumed, tolerated or [sent in another way](../decisions.md#making-both-sides-agree).",
    codes("base/note.ts", "NoteCode"),
    "## Reasons to refuse",
    "Each can be the reason of an outcome, or a finding of the audit. `disabledRules` [switches one off](../conformance.md#reasons-to-refuse).",
    table(["Code", "A request is refused because", "Source"], rules),
    "## Other reasons of an outcome",
    "Every tariff ends in [one outcome](../embedding.md#outcomes). Its reason is in the log, and in the metric `isup_sci_tariffs_total`.",
    codes("tariff/call/events.ts", "OutcomeReason"),
    "## Other findings of the audit",
    "[The audit](../audit.md#findings) reports these, and the reasons to refuse.",
    codes("tools/audit/types.ts", "FindingCode"),
  );
});

test("docs/reference/commands.md", async () => {
  const overview = cli(["--help"]).stdout.trim();
  const [, list] = cli([]).stderr.match(/the commands are (.*)/);
  const block = (text) => `\`\`\`text\n${text}\n\`\`\``;
  const sections = [];
  for (const name of list.split(", ")) {
    const { help, flags } = (await import(`../../src/command/${name}.ts`)).command;
    // The usage line and the examples name a flag, and do not describe it.
    const described = help.slice(help.indexOf("\n\n")).replace(/\nExamples?:[\s\S]*/, "");
    const bare = Object.keys(flags).filter((flag) => !new RegExp(` --${flag}\\s`).test(described));
    expect(bare, `flags that the help of ${name} does not describe`).toEqual([]);
    expect(overview).toMatch(new RegExp(`^  ${name} +[A-Z]`, "m"));
    sections.push(`## ${name}`, block(help));
  }
  await page(
    "commands",
    "Commands and flags",
    "what `--help` prints. [The command](../command.md) is the guide",
    block(overview),
    ...sections,
  );
});

test("docs/reference/metrics.md", () => {
  const rows = new Metrics(() => undefined).registry
    .getMetricsAsArray()
    .map(({ name, type, labelNames, help }) => [code(name), type, labelNames.map(code).join(", "), help])
    .sort();
  return page(
    "metrics",
    "Metrics",
    "the metrics' own help texts",
    "With [`http`](configuration.md#http) set, the gateway serves these at `/metrics`, for Prometheus.\n[Watching it](../gateway.md#watching-it) has the labels' values, and says what to alert on.",
    table(["Metric", "Type", "Labels", "Meaning"], rows),
  );
});

test("docs/reference/serve.md", () => {
  const service = createService({ network: "0.2.1" });
  /** A refusal lists what the service takes. */
  const listed = (method, params) =>
    service
      .request({ jsonrpc: "2.0", id: 1, method, params })
      .error.data.expected.replace(/^one of |.*: /, "")
      .split(", ");
  const { definitions } = JSON.parse(read("mapping/serve.schema.json"));
  const fieldsOf = ({ $ref, properties = {}, required = [] }) =>
    $ref
      ? fieldsOf(definitions[$ref.split("/").at(-1)])
      : Object.keys(properties)
          .map((key) => `${code(key)}${required.includes(key) ? "" : "?"}`)
          .join(", ") || "none";
  const methods = listed("", {}).map((name) => {
    const params = definitions[`${name}Params`];
    expect(Object.keys(params.properties), `the schema's parameters of ${name}`).toEqual(listed(name, []));
    const meaning = commentBefore(read("src/host/serve/service.ts"), `${name}: method\\(`);
    return [code(name), fieldsOf(params), fieldsOf(definitions[`${name}Result`]), meaning];
  });
  const errors = Object.entries(RPC).map(([name, number]) => [
    String(number),
    commentBefore(read("src/host/serve/errors.ts"), `${name}: -`),
  ]);
  return page(
    "serve",
    "The methods of serve",
    "the service and [its schema](../../mapping/serve.schema.json). [Serve](../serve.md) is the guide",
    "## Methods",
    "A name with a question mark may be absent.",
    table(["Method", "Parameters", "Fields of the result", "What it does"], methods),
    "## Errors",
    table(["`error.code`", "Meaning"], errors),
  );
});
