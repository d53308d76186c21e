// The direct path: reads a body in one pass, straight from the declaration (docs/performance.md says
// why). It takes what serialisers and templates write, and gives the message and the notes that
// general.ts would. Whatever is wrong or doubtful is left to that.
import { joinPath, TariffError } from "../../../base/error.js";
import { ChargingMessageType, type TariffMessage } from "../../model/messages.js";
import { type BitsNode, bitFields, type Field, type GroupNode, type Node } from "../../model/schema.js";
import { type CallContext, unsetIndicators, valueOfAbsent } from "./absent.js";
import { Cursor } from "./direct/cursor.js";
import { loadCharacters, loadPlain } from "./direct/load.js";
import { intern, NOWHERE, type Span } from "./direct/tokens.js";
import { readBoolean, readCurrency, readInteger, readNetwork, readOctets } from "./direct/values.js";
import { ALIASES, noteAlias, noteNoNamespace, ROOT } from "./names.js";
import type { BodyContext } from "./source.js";

/** Reads the content of the open element, and leaves it. Undefined hands the body over. */
type Reader = (context: CallContext) => unknown;

const cursor = new Cursor();

function compile(node: Node, path: string): Reader {
  switch (node.kind) {
    case "integer":
      return () => readInteger(cursor, node);
    case "octets":
      return ({ agreement }) => readOctets(cursor, node, agreement);
    case "network":
      return ({ agreement }) => readNetwork(cursor, agreement);
    case "bits":
      return node.bits.length === 1 ? compileBit(node) : compileIndicators(node);
    case "list":
      return compile(node.item, path);
    case "sequence":
      return compileSequence(node, path);
    case "choice":
      return compileChoice(node, path);
    default:
      return () => readCurrency(cursor);
  }
}

function compileBit({ bits }: BitsNode): Reader {
  const name = bits[0]?.name as string;
  return () => {
    const value = readBoolean(cursor);
    if (value === undefined) return undefined;
    const record: Record<string, boolean> = {};
    record[name] = value;
    return record;
  };
}

function compileIndicators(node: BitsNode): Reader {
  const keys = bitFields(node).map(({ name }) => name);
  const names = keys.map(intern);
  return (context) => {
    const record = unsetIndicators(node, context);
    for (let index = cursor.enter(names, 0); index >= 0; index = cursor.enter(names, index + 1)) {
      const value = readBoolean(cursor);
      if (value === undefined) return undefined;
      record[keys[index] as string] = value;
    }
    return cursor.leave() ? record : undefined;
  };
}

interface Part {
  field: Field;
  element: string;
  path: string;
  read: Reader;
}

function partsOf({ fields }: GroupNode, outer: string): Part[] {
  return fields.flatMap((field) => {
    const path = joinPath(outer, field.name);
    return field.element === null
      ? []
      : { field, element: field.element, path, read: compile(field.type, path) };
  });
}

const namesOf = (parts: Part[]): Span[] => parts.map(({ element }) => intern(element));

function compileChoice(node: GroupNode, path: string): Reader {
  const parts = partsOf(node, path).flatMap((part) => {
    const aliases = [...ALIASES].filter(([, element]) => element === part.element);
    return [part, ...aliases.map(([element]) => ({ ...part, element }))];
  });
  const names = namesOf(parts);
  return (context) => {
    const index = cursor.enter(names, 0);
    if (index < 0) return undefined;
    const { field, element, read } = parts[index] as Part;
    if (element !== field.element) noteAlias(element, context);
    const value = read(context);
    if (value === undefined || !cursor.leave()) return undefined;
    const record: Record<string, unknown> = {};
    record[field.name] = value;
    return record;
  };
}

function compileSequence(node: GroupNode, outer: string): Reader {
  const parts = partsOf(node, outer);
  const names = namesOf(parts);
  return (context) => {
    const record: Record<string, unknown> = {};
    let entered = cursor.enter(names, 0);
    for (let index = 0; index < parts.length; index++) {
      const { field, path, read } = parts[index] as Part;
      const { type } = field;
      let value: unknown;
      if (index !== entered) {
        if (field.optional) continue;
        value = valueOfAbsent(field, path, context);
      } else if (type.kind === "list") {
        const entries: unknown[] = [];
        for (; entered === index; entered = cursor.enter(names, index)) {
          const entry = read(context);
          if (entry === undefined || entries.push(entry) > type.max) return undefined;
        }
        // A call keeps the message, and a copy has none of the spare room that `push` leaves.
        value = entries.slice();
      } else {
        value = read(context);
        if (value !== undefined) entered = cursor.enter(names, index + 1);
      }
      if (value === undefined) return undefined;
      record[field.name] = value;
    }
    return cursor.leave() ? record : undefined;
  };
}

const readMessage = compile(ChargingMessageType, "");
const ROOTS = [intern(ROOT)];

function readFrom(start: number, context: CallContext): TariffMessage | undefined {
  cursor.start(start);
  if (cursor.enter(ROOTS, 0) < 0) return undefined;
  if (cursor.namespace === "none") noteNoNamespace(context);
  else if (cursor.namespace !== "sci") return undefined;
  const message = readMessage(context) as TariffMessage | undefined;
  return cursor.finished ? message : undefined;
}

/** One attempt, which leaves no note behind if it fails. */
function readWith<Body>(
  load: (xml: Body, context: BodyContext) => number,
  xml: Body,
  context: BodyContext,
): TariffMessage | undefined {
  const earlier = context.notes.length;
  try {
    const start = load(xml, context);
    const message = start === NOWHERE ? undefined : readFrom(start, context);
    if (message) return message;
  } catch (error) {
    if (!(error instanceof TariffError)) throw error;
  }
  context.notes.length = earlier;
  return undefined;
}

export function readXmlDirect(xml: string | Uint8Array, context: BodyContext): TariffMessage | undefined {
  const plain = typeof xml === "string" ? undefined : readWith(loadPlain, xml, context);
  return plain ?? readWith(loadCharacters, xml, context);
}
