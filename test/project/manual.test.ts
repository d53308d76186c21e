// Holds the manual to the product: its links lead somewhere, and its examples print what it shows.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, normalize, resolve } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { checkConfig } from "../../src/gateway/config/config.js";
import { system } from "../../src/system/environment.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { CreditServer, money } from "../support/credit-server.js";
import { BillingServer } from "../support/diameter.js";
import { background, MAIN, scratch } from "../support/run.js";

const pagesIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));
const PAGES = ["README.md", ...pagesIn("docs"), ...pagesIn("docs/reference"), ...pagesIn("mapping")];
const GUIDES = [
  "one-call",
  "command",
  "workbench",
  "api",
  "embedding",
  "gateway",
  "sip-i",
  "caps",
  "audit",
  "billing",
  "prepaid",
];
const SHIPPED = ["README.md", "LICENSE", ...JSON.parse(readFileSync("package.json", "utf8")).files];

const read = (path) => readFileSync(path, "utf8");
const prose = (text) => text.replace(/^```[\s\S]*?^```/gm, "");
const linksOf = (text) =>
  [
    ...prose(text)
      .replace(/`[^`\n]*`/g, "")
      .matchAll(/\]\(([^)\s]+)\)/g),
  ]
    .map(([, link]) => link)
    .filter((link) => !/^https?:/.test(link));

/** As GitHub names them. */
const anchorsOf = (text) =>
  [...prose(text).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );

/** A link must work in the installed package too. */
function brokenLinks(page, text) {
  return linksOf(text).filter((link) => {
    const [path, anchor] = link.split("#");
    const target = path ? normalize(join(dirname(page), path)) : page;
    if (!existsSync(target) || !SHIPPED.includes(target.split("/")[0])) return true;
    return anchor !== undefined && !anchorsOf(read(target)).includes(anchor);
  });
}

describe("links", () => {
  test.each(PAGES)("in %s lead somewhere", (page) => expect(brokenLinks(page, read(page))).toEqual([]));

  test.each(["gone.md", "api.md#gone", "#gone", "../src/index.ts"])("the check finds %s", (link) =>
    expect(brokenLinks("docs/api.md", `[good](api.md#errors) [bad](${link})`)).toEqual([link]),
  );

  test("the README names every page", () => {
    const named = linksOf(read("README.md")).map((link) => link.split("#")[0]);
    expect(
      [...pagesIn("docs"), ...pagesIn("docs/reference")].filter((page) => !named.includes(page)),
    ).toEqual([]);
  });
});

test.each(["sip", "tls", "sctp", "prepaid"])(
  "the configuration in %s.md is valid within lab.yaml",
  (name) => {
    const sections = [...read(`docs/${name}.md`).matchAll(/^```yaml\n([\s\S]*?)^```/gm)];
    expect(sections).not.toEqual([]);
    for (const [, section] of sections) {
      const config = { ...parse(read("docs/examples/lab.yaml")), ...parse(section) };
      expect(() => checkConfig(config, { media: false, transport: false })).not.toThrow();
    }
  },
);

/** Each `$ ` line of a console block, with the lines below it. */
const commandsOf = (text) =>
  [...text.matchAll(/^```console\n([\s\S]*?)^```/gm)]
    .flatMap(([, block]) => block.split(/^\$ /m).slice(1))
    .map((step) => step.match(/^(.*)\n([\s\S]*)/).slice(1));

/** A copy of the examples beside the package, as the README has a user make it. */
function examplesFolder() {
  const folder = scratch();
  cpSync("docs/examples", folder, { recursive: true });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(resolve("."), join(folder, "node_modules/isup-sci"));
  return folder;
}

/** The examples of these two pages talk to a Diameter server, whose port they take as an argument. */
const SERVERS = {
  "docs/billing.md": (port) => new BillingServer(port),
  "docs/prepaid.md": (port) =>
    new CreditServer(system, { address: "127.0.0.1", port, mode: "money", balance: money("5.00") }),
};

/** `…` stands for any text. */
const patternOf = (shown) =>
  new RegExp(`^${shown.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", "[\\s\\S]*?")}$`);

describe.each(["README.md", ...GUIDES.map((name) => `docs/${name}.md`)])("%s", (page) => {
  const text = read(page);

  test("shows the files that it names", () => {
    const listings = [...text.matchAll(/\]\((examples\/[^)]+)\):\n\n```\w+\n([\s\S]*?)^```/gm)];
    for (const [, path, listing] of listings) expect(listing).toBe(read(join("docs", path)));
    // A program at the head of a guide is one of them.
    const [, language, first] = text.match(/^```(\w+)\n([\s\S]*?)^```/m);
    if (!["sh", "console"].includes(language)) expect(listings[0]?.[2]).toBe(first);
  });

  test("shows what its commands print", async () => {
    const commands = commandsOf(text);
    expect(commands).not.toEqual([]);
    const cwd = examplesFolder();
    const port = await freePort();
    const server = SERVERS[page]?.(port);
    await server?.start();
    onTestFinished(() => server?.stop());
    for (const [command, shown] of commands) {
      const line = command
        .replace(/^node /, '"$0" ')
        .replace(/\bnpx isup-sci /g, '"$0" "$1" ')
        .replace(/ 3868$/, ` ${port}`);
      const run = background("sh", ["-c", `exec 2>&1; ${line}`, process.execPath, MAIN], { cwd });
      const status = await run.exited;
      // The pages leave out the library's log.
      const output = run.output.replace(/^\{"time":.*\n/gm, "");
      expect(output, command).toMatch(patternOf(shown));
      expect(status, command).toBe(shown.includes("Findings:") ? 1 : 0);
    }
  });
});
