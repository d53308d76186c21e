// fast-xml-parser and its validator both take documents that are not well-formed (mismatched
// tags, two roots, undefined entities), so XML 1.0's productions are checked here first.
import { TariffError } from "../../../base/error.js";
import { MAX_DEPTH, tooDeep } from "../../model/limits.js";

const NAME_START =
  "A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D" +
  "\\u2070-\\u218F\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}";
const NCNAME = `[${NAME_START}][\\u0300-\\u036F${NAME_START}.0-9\\xB7\\u203F\\u2040-]*`;
const QNAME = `${NCNAME}(?::${NCNAME})?`;
const S = "[ \\t\\r\\n]";
const ATTRIBUTE = `${S}+(${QNAME})${S}*=${S}*("[^<"]*"|'[^<']*')`;
const pseudo = (name: string, value: string): string => `${S}+${name}${S}*=${S}*(?:"${value}"|'${value}')`;

/** Captures the encoding: first if it is in double quotes, second if in single. */
export const XML_DECLARATION = new RegExp(
  `^<\\?xml${pseudo("version", "1\\.\\d+")}(?:${pseudo("encoding", "([A-Za-z][\\w.-]*)")})?` +
    `(?:${pseudo("standalone", "(?:yes|no)")})?${S}*\\?>`,
);
const TOKEN = new RegExp(
  [
    "(?<text>[^<]+)",
    `<(?<start>${QNAME})(?<attributes>(?:${ATTRIBUTE})*)${S}*(?<empty>/?)>`,
    `</(?<end>${QNAME})${S}*>`,
    "<!\\[CDATA\\[(?<cdata>[^]*?)\\]\\]>",
    "<!--(?:[^-]|-[^-])*-->",
    `<\\?(?![Xx][Mm][Ll][\\s?])${NCNAME}(?:${S}[^]*?)?\\?>`,
  ].join("|"),
  "uy",
);
const ATTRIBUTES = new RegExp(ATTRIBUTE, "gu");
const NOT_A_CHAR = /[^\t\n\r\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const ENTITIES = new Map(Object.entries({ lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" }));

export interface StartTag {
  name: string;
  line: number;
  attributes: Map<string, string>;
}

export interface Scanned {
  /**
   * The elements and their text alone. Each element is named by its place in `tags`, which keeps
   * a peer's names, attributes and instructions out of the parser's own special cases.
   */
  markup: string;
  tags: StartTag[];
}

export function notWellFormed(problem: string, line: number, value?: string): TariffError {
  return new TariffError("malformed", problem, { value, expected: "well-formed XML", line });
}

export const isLegalText = (text: string): boolean => !NOT_A_CHAR.test(text);

export function resolveReferences(text: string, line: number): string {
  return text.replace(/&(?:#(\d+);|#x([\da-fA-F]+);|(\w+);)?/g, (whole, decimal, hex, name) => {
    const code = decimal ? Number(decimal) : Number.parseInt(hex, 16);
    const char = code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES.get(name);
    if (char !== undefined && !NOT_A_CHAR.test(char)) return char;
    throw notWellFormed("undefined entity or character reference", line, whole);
  });
}

function attributesOf(text: string, line: number): Map<string, string> {
  const attributes = new Map<string, string>();
  for (const [, name = "", quoted = ""] of text.matchAll(ATTRIBUTES)) {
    if (attributes.has(name)) throw notWellFormed("repeated attribute", line, name);
    attributes.set(name, resolveReferences(quoted.slice(1, -1), line));
  }
  return attributes;
}

function unreadable(rest: string, line: number): TariffError {
  if (/^<!DOCTYPE/i.test(rest)) {
    return new TariffError("doctype", "the body has a DOCTYPE", { expected: "none", line });
  }
  if (/^<\?xml\s/i.test(rest)) return notWellFormed("misplaced or invalid XML declaration", line);
  return notWellFormed("broken markup", line, rest);
}

const linesIn = (text: string): number => text.split("\n").length - 1;

export function scan(source: string, firstLine: number): Scanned {
  const xml = source.replace(/\r\n?/g, "\n");
  const stray = xml.search(NOT_A_CHAR);
  if (stray >= 0) {
    throw notWellFormed("forbidden character", firstLine + linesIn(xml.slice(0, stray)), xml[stray]);
  }
  const declaration = XML_DECLARATION.exec(xml)?.[0] ?? "";
  const tags: StartTag[] = [];
  const open: number[] = [];
  const innermost = (): string | undefined => tags[open.at(-1) ?? -1]?.name;
  let markup = "";
  let line = firstLine + linesIn(declaration);
  for (let at = declaration.length; at < xml.length; ) {
    TOKEN.lastIndex = at;
    const token = TOKEN.exec(xml);
    if (!token) throw unreadable(xml.slice(at), line);
    const { text, cdata, start, attributes = "", empty, end } = token.groups ?? {};
    if (start !== undefined) {
      if (open.length === 0 && tags.length > 0) throw notWellFormed("a second root element", line, start);
      if (open.length === MAX_DEPTH) throw tooDeep({ line });
      markup += `<e${tags.length}${empty}>`;
      if (!empty) open.push(tags.length);
      tags.push({ name: start, line, attributes: attributesOf(attributes, line) });
    } else if (end !== undefined) {
      if (end !== innermost())
        throw notWellFormed(`the end tag does not close <${innermost() ?? ""}>`, line, end);
      markup += `</e${open.pop()}>`;
    } else if (open.length === 0) {
      const outside = cdata === undefined ? (text?.search(/[^ \t\n]/) ?? -1) : 0;
      if (outside >= 0) {
        const skipped = linesIn(token[0].slice(0, outside));
        throw notWellFormed("text outside the root element", line + skipped, token[0].slice(outside));
      }
    } else if (text !== undefined) {
      if (text.includes("]]>")) throw notWellFormed("]]> in text", line);
      resolveReferences(text, line);
      markup += text;
    } else if (cdata !== undefined) markup += cdata.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    at += token[0].length;
    line += linesIn(token[0]);
  }
  if (open.length > 0) throw notWellFormed(`the body is cut short inside <${innermost()}>`, line);
  if (tags.length === 0) throw notWellFormed("no root element", line);
  return { markup, tags };
}
