// The vocabulary in which messages.ts declares the structures. Every codec walks these nodes.

export interface IntegerNode {
  kind: "integer";
  min: number;
  max: number;
}
/** A number that both wire forms carry as a string of octets. */
export interface OctetsNode {
  kind: "octets";
  size: 1 | 2;
  min: number;
  max: number;
}
export interface Bit {
  name: string;
  /** Table 1 has an element for this bit. */
  mapped: boolean;
}
/** A BIT STRING. In XML one bit is a boolean, and several are an element each. */
export interface BitsNode {
  kind: "bits";
  bits: readonly Bit[];
}
export interface ListNode {
  kind: "list";
  item: Node;
  min: number;
  max: number;
}
export interface GroupNode {
  kind: "sequence" | "choice";
  fields: readonly Field[];
}
export type Node =
  | IntegerNode
  | OctetsNode
  | BitsNode
  | ListNode
  | GroupNode
  | { kind: "network" }
  | { kind: "currency" }
  | { kind: "extension" };

export interface Field {
  /** The ASN.1 name, which is the model's too. */
  name: string;
  tag: number;
  type: Node;
  /** The XML element, or null where Table 1 has none. */
  element: string | null;
  optional: boolean;
  /** What BER leaves out. */
  default: number | undefined;
  /** A body may leave this part out (TS 29.658, B.2.2.0), and the reader supplies it. */
  assumable: boolean;
  /** What the standard itself says that an absent element means, so that it needs no note. */
  implied: string | undefined;
}

/** A node that remembers, for the compiler only, the value that it describes. */
export type Type<T> = Node & { readonly value?: T };
export type ValueOf<S> = S extends { readonly value?: infer T } ? T : never;

interface Part<T, Optional extends boolean> {
  tag: number;
  type: Type<T>;
  optional: Optional;
  element?: string | null;
  default?: number;
  assumable?: boolean;
  implied?: string;
}
type Extras = Pick<Part<unknown, false>, "element" | "default" | "assumable" | "implied">;
type Parts = Record<string, Part<unknown, boolean>>;
type Held<P> = P extends Part<infer T, boolean> ? T : never;
type Flat<T> = { [K in keyof T]: T[K] } & {};
type AllOf<P extends Parts> = Flat<
  { [K in keyof P as P[K]["optional"] extends true ? never : K]: Held<P[K]> } & {
    [K in keyof P as P[K]["optional"] extends true ? K : never]?: Held<P[K]>;
  }
>;
type OneOf<P extends Parts> = {
  [K in keyof P]: Flat<{ [Q in K]: Held<P[K]> } & { [Q in Exclude<keyof P, K>]?: never }>;
}[keyof P];

export function field<T>(tag: number, type: Type<T>, extras: Extras = {}): Part<T, false> {
  return { tag, type, optional: false, ...extras };
}

export function optional<T>(tag: number, type: Type<T>, extras: Extras = {}): Part<T, true> {
  return { tag, type, optional: true, ...extras };
}

function fieldsOf(parts: Parts): Field[] {
  return Object.entries(parts).map(([name, part]) => ({
    name,
    tag: part.tag,
    type: part.type,
    element: part.element === undefined ? name : part.element,
    optional: part.optional,
    default: part.default,
    assumable: part.assumable ?? false,
    implied: part.implied,
  }));
}

export function sequence<P extends Parts>(parts: P): Type<AllOf<P>> {
  return { kind: "sequence", fields: fieldsOf(parts) };
}

export function choice<P extends Parts>(parts: P): Type<OneOf<P>> {
  return { kind: "choice", fields: fieldsOf(parts) };
}

export function list<T>(min: number, max: number, item: Type<T>): Type<T[]> {
  return { kind: "list", item, min, max };
}

export function integer(min: number, max: number): Type<number> {
  return { kind: "integer", min, max };
}

export function octets(size: 1 | 2, min: number, max: number): Type<number> {
  return { kind: "octets", size, min, max };
}

export function bits<Name extends string>(
  names: readonly Name[],
  unmapped?: NoInfer<Name>,
): Type<{ [K in Name]: boolean }> {
  return { kind: "bits", bits: names.map((name) => ({ name, mapped: name !== unmapped })) };
}

/** The elements that stand for a string of several bits in XML: one boolean each. */
export function bitFields({ bits }: BitsNode): Field[] {
  const mapped = bits.filter((bit) => bit.mapped);
  return fieldsOf(
    Object.fromEntries(mapped.map((bit, tag) => [bit.name, optional(tag, { kind: "bits", bits: [bit] })])),
  );
}
