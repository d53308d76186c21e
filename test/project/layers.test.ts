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

/** `file` is relative to src. */
function breaches(file, source) {
  const layer = LAYERS.find(({ folder }) => within(file, folder));
  if (!layer) return [`${file} is in no layer`];
  const code = source.replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*/gm, "");
  const names = [...code.matchAll(/(?:\bfrom |\bimport ?\(?|\brequire\()"([^"]+)"/g)].map(([, name]) => name);
  const forbidden = names.filter((name) => {
    if (!name.startsWith(".") || name.endsWith(".json")) return !layer.io && IO_MODULE.test(name);
    const target = posix.join(posix.dirname(file), name).replace(/\.js$/, "");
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

test("each test file is named for the file that it tests", () => {
  const mirrored = filesIn("test").filter(
    (file) => file.endsWith(".test.ts") && existsSync(`src/${file.split("/")[0]}`),
  );
  expect(mirrored.filter((file) => !existsSync(`src/${file.replace(/\..*/, ".ts")}`))).toEqual([]);
});
