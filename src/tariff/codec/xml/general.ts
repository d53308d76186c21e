// Reads any well-formed spelling of Annex C against the declaration. Every refusal of XML is
// worded here or below.
import { excerpt, joinPath, TariffError } from "../../../base/error.js";
import { note } from "../../../base/note.js";
import { ChargingMessageType, type TariffMessage } from "../../model/messages.js";
import { type BitsNode, bitFields, type Field, type GroupNode, type Node } from "../../model/schema.js";
import {
  checkCurrencyCode,
  checkList,
  missingPart,
  notOneAlternative,
  outOfTurn,
  unknownPart,
} from "../../model/values.js";
import { type CallContext, unsetIndicators, valueOfAbsent } from "./absent.js";
import { parseBoolean, parseInteger, parseNetwork, parseOctets } from "./leaves.js";
import { ALIASES, noteAlias, noteNoNamespace, ROOT, SCI_NAMESPACE, XSI_NAMESPACE } from "./names.js";
import type { Element } from "./tree.js";

export interface XmlContext extends CallContext {
  visit?: (path: string, element: Element) => void;
}

/** Unlike `trim`, this leaves what XML does not count as white space. */
function collapse(text: string): string {
  const start = text.search(/[^ \t\n\r]/);
  let end = text.length;
  while (start >= 0 && " \t\n\r".includes(text[end - 1] as string)) end--;
  return start < 0 ? "" : text.slice(start, end);
}

export function readDocument(root: Element, context: XmlContext): TariffMessage {
  const { namespace, name, line } = root;
  if (namespace !== SCI_NAMESPACE && namespace !== "") {
    const detail = { value: namespace, expected: SCI_NAMESPACE, line };
    throw new TariffError("foreign-namespace", "the root is in another namespace", detail);
  }
  if (name !== ROOT) throw unknownPart(name, `the root element ${ROOT}`).at({ line });
  if (namespace === "") noteNoNamespace(context);
  return readElement(ChargingMessageType, root, "", context) as TariffMessage;
}

function located<T>(element: Element, path: string, context: XmlContext, read: () => T): T {
  context.visit?.(path, element);
  for (const { namespace, name } of element.attributes) {
    if (namespace === XSI_NAMESPACE && name !== "nil") continue;
    context.notes.push(note("attribute-dropped", path, `the attribute ${excerpt(name)} has no meaning here`));
  }
  try {
    return read();
  } catch (error) {
    if (!(error instanceof TariffError)) throw error;
    throw error.at({ path: error.path || path, line: error.line ?? element.line });
  }
}

function readElement(node: Node, element: Element, path: string, context: XmlContext): unknown {
  return located(element, path, context, () => {
    if (node.kind === "choice") return readChoice(node, element, path, context);
    if (node.kind === "sequence") return readSequence(node, element, path, context);
    if (node.kind === "bits" && node.bits.length > 1) return readIndicators(node, element, path, context);
    const text = textOf(element, path, context);
    if (node.kind === "integer") return parseInteger(node, text);
    if (node.kind === "octets") return parseOctets(node, text, context.agreement);
    if (node.kind === "network") return parseNetwork(text, context.agreement);
    if (node.kind === "bits") return { [node.bits[0]?.name as string]: parseBoolean(text) };
    return checkCurrencyCode(text);
  });
}

/** An element without a namespace is not foreign: skipping it could drop a charge. */
function ownChildren(parent: Element, path: string, { notes }: XmlContext): Element[] {
  return parent.content.filter((child): child is Element => {
    if (typeof child === "string") return false;
    if (child.namespace === SCI_NAMESPACE || child.namespace === parent.namespace) return true;
    if (child.namespace === "") {
      throw unknownPart(child.name, `an element in the namespace ${SCI_NAMESPACE}`).at({ line: child.line });
    }
    const what = `<${excerpt(child.name)}> of ${excerpt(child.namespace)}, at line ${child.line}`;
    notes.push(note("foreign-element-dropped", path, `skipped ${what}`));
    return false;
  });
}

function textsOf({ content }: Element): string[] {
  return content.map((child) => (typeof child === "string" ? collapse(child) : "")).filter(Boolean);
}

function textOf(element: Element, path: string, context: XmlContext): string {
  const [child] = ownChildren(element, path, context);
  if (child) throw unknownPart(child.name, "a value").at({ line: child.line });
  const texts = textsOf(element);
  if (texts.length <= 1) return texts[0] ?? "";
  throw new TariffError("invalid-value", "an element splits the value", {
    value: texts.join(" "),
    expected: "one value",
  });
}

/** The children of each field, once their names, order and number are checked. */
function partsOf(
  fields: readonly Field[],
  parent: Element,
  path: string,
  context: XmlContext,
): Map<Field, Element[]> {
  const mapped = fields.filter((field) => field.element !== null);
  const expected = `one of ${mapped.map((field) => field.element).join(", ")}`;
  const [stray] = textsOf(parent);
  if (stray !== undefined)
    throw new TariffError("invalid-value", "text among elements", { value: stray, expected });
  const parts = new Map<Field, Element[]>();
  let last = -1;
  for (const child of ownChildren(parent, path, context)) {
    const name = ALIASES.get(child.name) ?? child.name;
    const field = mapped.find(({ element }) => element === name);
    if (!field) throw unknownPart(child.name, expected).at({ line: child.line });
    if (name !== child.name) noteAlias(child.name, context);
    if (field.tag < last || (field.tag === last && field.type.kind !== "list")) {
      throw outOfTurn(field, parts.has(field) && field.type.kind !== "list").at({ line: child.line });
    }
    last = field.tag;
    if (!parts.get(field)?.push(child)) parts.set(field, [child]);
  }
  return parts;
}

function readField({ name, type }: Field, elements: Element[], outer: string, context: XmlContext): unknown {
  const path = joinPath(outer, name);
  if (type.kind !== "list") return readElement(type, elements[0] as Element, path, context);
  const excess = elements[type.max];
  if (excess) located(excess, path, context, () => checkList(type, elements));
  return elements.map((element, index) => readElement(type.item, element, `${path}[${index}]`, context));
}

function readChoice(node: GroupNode, element: Element, path: string, context: XmlContext): unknown {
  const [only, ...more] = partsOf(node.fields, element, path, context);
  if (only && more.length === 0) return { [only[0].name]: readField(...only, path, context) };
  throw notOneAlternative(
    only ? more.length + 1 : 0,
    node.fields.flatMap((field) => field.element ?? []),
  );
}

function readSequence(node: GroupNode, element: Element, path: string, context: XmlContext): unknown {
  const parts = partsOf(node.fields, element, path, context);
  const record: Record<string, unknown> = {};
  for (const field of node.fields) {
    const elements = parts.get(field);
    const inner = joinPath(path, field.name);
    const value = elements ? readField(field, elements, path, context) : valueOfAbsent(field, inner, context);
    if (value !== undefined) record[field.name] = value;
    else if (!field.optional) throw missingPart(inner, `the element ${field.element}`);
  }
  return record;
}

function readIndicators(node: BitsNode, element: Element, path: string, context: XmlContext): unknown {
  const record = unsetIndicators(node, context);
  for (const [field, elements] of partsOf(bitFields(node), element, path, context)) {
    Object.assign(record, readField(field, elements, path, context));
  }
  return record;
}
