// The one place that touches fast-xml-parser. It resolves no namespaces, so that is done here.
import type { XMLParser } from "fast-xml-parser";
import { notWellFormed, resolveReferences, type StartTag, scan } from "./well-formed.js";

export interface Named {
  /** Empty for no namespace. */
  namespace: string;
  name: string;
}

export interface Element extends Named {
  line: number;
  attributes: Named[];
  content: (Element | string)[];
}

type Parsed = Record<string, Parsed[] | string>;
interface Scope {
  declared: Map<string, string>;
  outer?: Scope;
}

let parser: XMLParser | undefined;

export function parseTree(xml: string, firstLine: number): Element {
  const { markup, tags } = scan(xml, firstLine);
  // Its defaults would read 0282060101 and 1E00 as numbers, and leave &#49; as it is.
  parser ??= new (require("fast-xml-parser") as typeof import("fast-xml-parser")).XMLParser({
    preserveOrder: true,
    parseTagValue: false,
    trimValues: false,
    processEntities: false,
  });
  const [root] = parser.parse(markup) as [Parsed];
  const declared = new Map([
    ["", ""],
    ["xml", "http://www.w3.org/XML/1998/namespace"],
  ]);
  return build(root, tags, { declared }, firstLine) as Element;
}

function resolve(qualified: string, scope: Scope, line: number): Named {
  const colon = qualified.indexOf(":");
  const prefix = qualified.slice(0, Math.max(colon, 0));
  for (let inner: Scope | undefined = scope; inner; inner = inner.outer) {
    const namespace = inner.declared.get(prefix);
    if (namespace !== undefined) return { namespace, name: qualified.slice(colon + 1) };
  }
  throw notWellFormed("undeclared namespace prefix", line, prefix);
}

function build(node: Parsed, tags: StartTag[], outer: Scope, outerLine: number): Element | string {
  const [key, children] = Object.entries(node)[0] as [string, Parsed[] | string];
  if (typeof children === "string") return resolveReferences(children, outerLine);
  const { name, line, attributes } = tags[Number(key.slice(1))] as StartTag;
  const scope: Scope = { declared: new Map(), outer };
  const others: string[] = [];
  for (const [attribute, value] of attributes) {
    if (attribute !== "xmlns" && !attribute.startsWith("xmlns:")) others.push(attribute);
    else if (attribute !== "xmlns" && value === "") throw notWellFormed("empty namespace", line, attribute);
    else scope.declared.set(attribute.slice("xmlns:".length), value);
  }
  return {
    ...resolve(name, scope, line),
    line,
    attributes: others.map((other) =>
      other.includes(":") ? resolve(other, scope, line) : { namespace: "", name: other },
    ),
    content: children.map((child) => build(child, tags, scope, line)),
  };
}
