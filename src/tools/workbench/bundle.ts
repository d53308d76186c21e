// Run by `npm run build`: joins the script, the style and the markup into dist/workbench.html.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";

const here = (path: string): string => join(__dirname, path);
const read = (path: string): string => readFileSync(path, "utf8").replaceAll("\r\n", "\n");
const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const allowed = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

function noticeOf(folder: string): string {
  const { name, version, license } = JSON.parse(read(join(folder, "package.json"))) as Record<string, string>;
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  const text = file ? read(join(folder, file)).trim() : "The package comes with no licence file.";
  return `${name} ${version} (${license})\n\n${text}`;
}

/** A package may come with its dependencies bundled in already, as fast-xml-parser does. */
function withDependencies(folder: string): string[] {
  const { dependencies = {} } = JSON.parse(read(join(folder, "package.json"))) as { dependencies?: object };
  const outer = folder.replace(/(?<=node_modules)[\\/].*/, "");
  const inner = Object.keys(dependencies).flatMap(
    (name) => [join(folder, "node_modules", name), join(outer, name)].find(existsSync) ?? [],
  );
  return [join(folder), ...inner.flatMap(withDependencies)];
}

const { outputFiles, metafile } = buildSync({
  entryPoints: [here("browser/main.ts")],
  inject: [here("browser/buffer.ts")],
  bundle: true,
  minify: true,
  target: "es2023",
  metafile: true,
  write: false,
});
// Either would change where the HTML parser takes the script to end. esbuild escapes the other, </script.
const script = outputFiles
  .map(({ text }) => text)
  .join("")
  .replace(/<(?=!--|script)/gi, "\\x3c");
const style = read(here("browser/page.css"));
const packages = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const policy = `default-src 'none'; script-src ${allowed(script)}; style-src ${allowed(style)}; base-uri 'none'; form-action 'none'`;
const parts: Record<string, string> = {
  policy: `<meta http-equiv="Content-Security-Policy" content="${policy}">`,
  style: `<style>${style}</style>`,
  licences: escaped(
    [here("../../.."), ...new Set([...new Set(packages)].flatMap(withDependencies).sort())]
      .map(noticeOf)
      .join("\n\n\n"),
  ),
  script: `<script>${script}</script>`,
};
writeFileSync(
  here("../../../dist/workbench.html"),
  read(here("browser/page.html")).replace(/<!-- (\w+) -->/g, (_, name: string) => parts[name] as string),
);
