// Holds src to the table of layers in docs/architecture.md, and test to the shape of src.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

const filesIn = (folder) => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".ts"));
/** The octets of all protocols are one layer. */
const inTable = (path) =>
  path.replace(/\.ts$/, "").replace(/^protocol\/(?:\w+\/wire|ss7)\b/, "protocol/*/wire");
const within = (path, folder) => `${inTable(path)}/`.startsWith(`${folder}/`);

const LAYERS = [
  ...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| `(\S+)` \|(.*?)\| (yes|no) \|/gm),
].map(([, folder, imports, io]) => ({ folder, imports: imports.match(/[\w/*]+/g) ?? [], io: io === "yes" }));
const IO_MODULE = /^(?:node:(?!util$|crypto$)|winston$|raw-socket$|koffi$|prom-client$)/;
const IO_CALL =
  /\b(?:Date\.now|new Date\(\)|performance\.|process\.|set(?:Timeout|Interval|Immediate)\b|Math\.random|random(?:Int|UUID|Bytes)\b)/g;

const codeIn = (source) => source.replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*/gm, "");
const importsIn = (code) =>
  [...code.matchAll(/(?:\bfrom |\bimport ?\(?|\brequire\()"([^"]+)"/g)].map(([, name]) => name);
const targetOf = (file, name) => posix.join(posix.dirname(file), name).replace(/\.js$/, "");
/** The text of each file of src, by its path there, without ".ts". */
const SOURCES = new Map(
  filesIn("src").map((file) => [file.replace(/\.ts$/, ""), readFileSync(`src/${file}`, "utf8")]),
);

/** `file` is relative to src. */
function breaches(file, source) {
  const layer = LAYERS.find(({ folder }) => within(file, folder));
  if (!layer) return [`${file} is in no layer`];
  const code = codeIn(source);
  const names = importsIn(code);
  const forbidden = names.filter((name) => {
    if (!name.startsWith(".") || name.endsWith(".json")) return !layer.io && IO_MODULE.test(name);
    const target = targetOf(file, name);
    return !["base", layer.folder, ...layer.imports].some((folder) => within(target, folder));
  });
  return [...forbidden, ...(layer.io ? [] : (code.match(IO_CALL) ?? []))].map(
    (what) => `${file} uses ${what}`,
  );
}

test("every file keeps to its layer", () => {
  const files = filesIn("src").filter((file) => file !== "index.ts");
  expect(files.flatMap((file) => breaches(file, readFileSync(`src/${file}`, "utf8")))).toEqual([]);
});

test("a layer imports only from those above it in the table", () => {
  const upward = LAYERS.flatMap(({ folder, imports }, index) =>
    imports
      .filter((name) => LAYERS.slice(index + 1).some((later) => within(later.folder, name)))
      .map((name) => `${folder} imports ${name}`),
  );
  expect(upward).toEqual([]);
});

test.each([
  ["protocol/sip/x.ts", 'import { a } from "../../tariff/model/messages.js";'],
  ["protocol/sip/x.ts", 'import type { A } from "../isup/circuit.js";'],
  ["tariff/codec/ber/x.ts", 'export { a } from "../xml/read.js";'],
  ["tools/demo/x.ts", 'import { a } from "../../gateway/gateway.js";'],
  ["tariff/call/x.ts", 'const net = require("node:net");'],
  ["protocol/isup/x.ts", "setTimeout(act, 5);"],
  ["elsewhere/x.ts", ""],
])("the check finds a breach in %s: %s", (file, source) => expect(breaches(file, source)).toHaveLength(1));

/** The files that import themselves by way of others, be it only for types. */
function inCircles(sources) {
  const imported = new Map(
    [...sources].map(([file, source]) => [
      file,
      importsIn(codeIn(source)).flatMap((name) => (name.startsWith(".") ? targetOf(file, name) : [])),
    ]),
  );
  return [...sources.keys()].filter((file) => {
    // A loop over a Set reaches what is added to it.
    const reached = new Set(imported.get(file));
    for (const one of reached) for (const next of imported.get(one) ?? []) reached.add(next);
    return reached.has(file);
  });
}

test("no files import each other in a circle", () => {
  expect(inCircles(SOURCES)).toEqual([]);
});

test("the check finds a circle of three that a type closes, and not the file that only uses it", () => {
  const sources = new Map([
    ["a/one", 'import { b } from "./two.js";'],
    ["a/two", 'export { c } from "../b/three.js";'],
    ["b/three", 'import type { A } from "../a/one.js";'],
    ["b/user", 'import { a } from "../a/one.js";'],
  ]);
  expect(inCircles(sources)).toEqual(["a/one", "a/two", "b/three"]);
});

/** What a file reaches of the machine by itself: a module for I/O, a clock, randomness, or anything in `system`. */
function directIo(file, source) {
  const code = codeIn(source);
  const modules = importsIn(code).map((name) => (name.startsWith(".") ? targetOf(file, name) : name));
  const reached = modules.filter((name) => IO_MODULE.test(name) || name.startsWith("system/"));
  return [...new Set([...reached, ...(code.match(IO_CALL) ?? [])])];
}

/** All I/O of the gateway, billing, the protocols and the tariff core that is not the Environment's. */
const BESIDE_THE_ENVIRONMENT = {
  // The public entries choose the real Environment and the default log, and load the readers ahead.
  "gateway/start": ["system/clock", "system/environment", "system/preload"],
  // The warm-up runs the real clock and log before the ports open, since it is their code that must be compiled.
  "gateway/warm-up": [
    "node:stream",
    "node:timers/promises",
    "system/clock",
    "system/environment",
    "system/preload",
    "system/v8",
    "system/winston",
    "setImmediate",
    "performance.",
  ],
  "gateway/warm-up-ends": ["setImmediate"],
  "gateway/service": ["system/batched", "system/preload", "system/winston"],
  "billing/ro/client": ["system/environment", "system/winston"],
  // Likewise, and an Environment without a disk gets the machine's.
  "billing/rf/client": ["system/disk", "system/environment", "system/winston"],
  // Without a logger hook, the log goes to standard output.
  "gateway/gateway": ["system/winston", "process."],
  // The TLS certificate and key are read while the configuration is checked.
  "gateway/config/sip-stack": ["system/credentials"],
  // The operator's HTTP port and the process's memory, on which no call depends.
  "gateway/observers/metrics": ["node:http", "prom-client", "system/network", "process."],
};

test("the gateway, billing, the protocols and the tariff core do their I/O through the Environment", () => {
  const found = [...SOURCES]
    .filter(([file]) => /^(?:gateway|billing|protocol|tariff)\//.test(file))
    .flatMap(([file, source]) =>
      directIo(file, source)
        .filter((what) => !BESIDE_THE_ENVIRONMENT[file]?.includes(what))
        .map((what) => `${file} uses ${what}`),
    );
  expect(found).toEqual([]);
});

test.each([
  'import { readFile } from "node:fs/promises";',
  'import { systemClock } from "../../system/clock.js";',
  "const at = Date.now();",
  "await new Promise(setImmediate);",
])("the check finds I/O in: %s", (source) => expect(directIo("billing/rf/x", source)).toHaveLength(1));

test("each test file is named for the file that it tests", () => {
  const mirrored = filesIn("test").filter(
    (file) => file.endsWith(".test.ts") && existsSync(`src/${file.split("/")[0]}`),
  );
  expect(mirrored.filter((file) => !existsSync(`src/${file.replace(/\..*/, ".ts")}`))).toEqual([]);
});
