// The attributes of a start tag, for the direct reader: namespace declarations, and those of XML
// Schema, which the general reader passes over too. Any other needs a note, and is left to it.
import { SCI_NAMESPACE, XSI_NAMESPACE } from "../names.js";
import { resolveReferences } from "../well-formed.js";
import {
  afterName,
  afterSpace,
  COLON,
  find,
  GREATER,
  intern,
  LESS,
  NOWHERE,
  octetAt,
  SLASH,
  same,
  spells,
  textOf,
} from "./tokens.js";

export type Namespace = "sci" | "xsi" | "none" | "other";

// These bound each search below, which keeps the reader linear.
const MAX_BINDINGS = 96;
const MAX_ATTRIBUTES = 32;

const EQUALS = 0x3d;
const AMPERSAND = 0x26;
const QUOTE = 0x22;
const APOSTROPHE = 0x27;
const XMLNS = intern("xmlns");
const XML = intern("xml");
const NIL = intern("nil");
const SCI = intern(SCI_NAMESPACE);
const XSI = intern(XSI_NAMESPACE);

/** The declarations in scope, outermost first. The caller keeps their number. */
const bindings = Array.from({ length: MAX_BINDINGS }, () => ({
  at: 0,
  length: 0,
  namespace: "none" as Namespace,
}));
/** The names of this tag's attributes. `colon` is `end` for one without a prefix. */
const names = Array.from({ length: MAX_ATTRIBUTES }, () => ({ at: 0, colon: 0, end: 0 }));
type Binding = (typeof bindings)[number];
type Name = (typeof names)[number];

export interface Scope {
  /** How many of the bindings apply. */
  bound: number;
}

/** Of the prefix at `at`, without its colon. Undefined where it is undeclared. */
export function namespaceOf(at: number, length: number, { bound }: Scope): Namespace | undefined {
  for (let index = bound - 1; index >= 0; index--) {
    const binding = bindings[index] as Binding;
    if (binding.length === length && same(binding.at, at, length)) return binding.namespace;
  }
  return length === 0 ? "none" : undefined;
}

function isRepeated({ at, end }: Name, earlier: number): boolean {
  for (let index = 0; index < earlier; index++) {
    const other = names[index] as Name;
    if (other.end - other.at === end - at && same(other.at, at, end - at)) return true;
  }
  return false;
}

/** Binds a prefix to the value in the quotes that open at `open`. Gives the closing quote. */
function declare({ colon, end }: Name, open: number, scope: Scope): number {
  const binding = bindings[scope.bound];
  if (binding === undefined) return NOWHERE;
  scope.bound++;
  binding.at = colon + 1;
  binding.length = Math.max(end - binding.at, 0);
  // Prefixes that begin so are reserved.
  if (same(XML.at, binding.at, XML.length)) return NOWHERE;
  const quote = octetAt(open);
  const from = open + 1;
  if (same(SCI.at, from, SCI.length) && octetAt(from + SCI.length) === quote) {
    binding.namespace = "sci";
    return from + SCI.length;
  }
  if (same(XSI.at, from, XSI.length) && octetAt(from + XSI.length) === quote) {
    binding.namespace = "xsi";
    return from + XSI.length;
  }
  // A reference could hide one of those two, but what is in an "other" is handed over.
  const close = closingQuote(open);
  binding.namespace = close === from ? "none" : "other";
  return close === from && binding.length > 0 ? NOWHERE : close;
}

/** Throws a TariffError for a wrong reference. */
function closingQuote(open: number): number {
  const quote = octetAt(open);
  let close = find(open + 1, quote, LESS, AMPERSAND);
  if (octetAt(close) === AMPERSAND) {
    close = find(close, quote, LESS);
    resolveReferences(textOf(open + 1, close), 0);
  }
  return octetAt(close) === quote ? close : NOWHERE;
}

/** Reads from the end of a tag's name to its `>` or `/`, and adds its declarations to `scope`. */
export function afterAttributes(from: number, scope: Scope): number {
  let count = 0;
  let at = afterSpace(from);
  for (let last = from; octetAt(at) !== GREATER && octetAt(at) !== SLASH; at = afterSpace(last)) {
    const name = names[count];
    if (at === last || name === undefined) return NOWHERE;
    name.at = at;
    name.colon = afterName(at);
    name.end = octetAt(name.colon) === COLON ? afterName(name.colon + 1) : name.colon;
    const equals = afterSpace(name.end);
    if (octetAt(equals) !== EQUALS || isRepeated(name, count++)) return NOWHERE;
    const open = afterSpace(equals + 1);
    if (octetAt(open) !== QUOTE && octetAt(open) !== APOSTROPHE) return NOWHERE;
    const close = spells(XMLNS, at, name.colon) ? declare(name, open, scope) : closingQuote(open);
    if (close === NOWHERE) return NOWHERE;
    last = close + 1;
  }
  // Only now, since a prefix may be declared after its use.
  for (let index = 0; index < count; index++) {
    const { at: start, colon, end } = names[index] as Name;
    if (spells(XMLNS, start, colon)) continue;
    if (colon === end || spells(NIL, colon + 1, end)) return NOWHERE;
    if (namespaceOf(start, colon - start, scope) !== "xsi") return NOWHERE;
  }
  return at;
}
