// Run by `npm run build`: joins the modules of each converter, and of the gateway, into one file in dist.
// Scripts start a converter for every message, and finding some ninety files took longer than starting Node.
// In one scope, the gateway's functions also call each other directly.
import { join, relative } from "node:path";
import { build, type Plugin } from "esbuild";

/** main.js tells errors apart by their classes, so these stay single. */
const SHARED = ["../base/error.js", "command.js"];

const shared: Plugin = {
  name: "shared",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\./ }, ({ resolveDir, path }) => {
      const fromHere = relative(__dirname, join(resolveDir, path)).replaceAll("\\", "/");
      return SHARED.includes(fromHere) ? { path: `./${fromHere}`, external: true } : undefined;
    }),
};

void build({
  entryPoints: ["to-sci.ts", "to-isup.ts", "gateway.ts"].map((name) => join(__dirname, name)),
  outdir: join(__dirname, "../../dist/command"),
  bundle: true,
  platform: "node",
  target: "node20",
  packages: "external",
  external: ["*.json"],
  banner: { js: '"use strict";' },
  plugins: [shared],
});
