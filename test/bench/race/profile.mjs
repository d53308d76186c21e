// Sums a CPU profile by folder, by file and by function.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const origins = new Map();

/** The file that a line came from. In a bundle, esbuild has put a comment before each file's code. */
function fileOf({ url, lineNumber }) {
  if (!/^(?:file:|\/)/.test(url)) return url.replace(/^node:(?:internal\/)?/, "node/") || "V8/V8";
  if (!origins.has(url)) {
    let file = url;
    const lines = readFileSync(url.startsWith("/") ? url : fileURLToPath(url), "utf8").split("\n");
    origins.set(url, []);
    for (const line of lines) {
      file = /^\/\/ (\S+\.[jt]s)$/.exec(line)?.[1] ?? file;
      origins.get(url).push(file);
    }
  }
  return origins.get(url)[lineNumber].replace(/^(?:.*\/)?(?:dist|src|node_modules)\//, "");
}

export function printProfile(path) {
  const { nodes } = JSON.parse(readFileSync(path, "utf8"));
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const [folders, files, functions] = [new Map(), new Map(), new Map()];
  let total = 0;
  /** A native function counts for the file that called it. */
  function visit({ callFrame, hitCount = 0, children = [] }, caller) {
    if (callFrame.functionName === "(idle)") return;
    const file = callFrame.url || !caller ? fileOf(callFrame) : caller;
    const add = (sums, key) => sums.set(key, (sums.get(key) ?? 0) + hitCount);
    add(folders, file.replace(/\/[^/]*$/, ""));
    add(files, file);
    add(functions, `${callFrame.functionName || "(anonymous)"} in ${file}`);
    total += hitCount;
    for (const id of children) visit(byId.get(id), file);
  }
  visit(nodes[0]);
  for (const [title, sums] of Object.entries({ folders, files, functions })) {
    console.log(`\nThe dearest ${title}, in ${path}`);
    for (const [key, hits] of [...sums].sort((a, b) => b[1] - a[1]).slice(0, 25))
      console.log(`${((100 * hits) / total).toFixed(1).padStart(5)}% ${key}`);
  }
}
