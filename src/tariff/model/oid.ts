// OBJECT IDENTIFIER between dotted text and its content octets (X.690, 8.19).

/** Arcs stay plain numbers while another 7 bits still fit a double exactly. */
const LARGEST_SHIFTABLE = 2 ** 46 - 1;
const DOTTED = /^(?:[01]\.[1-3]?\d|2\.(?:0|[1-9]\d*))(?:\.(?:0|[1-9]\d*))*$/;
export const NETWORK = /^0\.2(?:\.(?:0|[1-9]\d*))+$/;
/** No longer one fits a message, and BigInt arithmetic on more would be slow. */
const MAX_TEXT = 8192;

export function isOid(value: unknown): value is string {
  return typeof value === "string" && value.length <= MAX_TEXT && DOTTED.test(value);
}

export const NETWORK_FORM = "an object identifier under 0.2, such as 0.2.262.1.1";

/** A NetworkIdentification: {itu-t(0) administration(2) regulator network node}. */
export function isNetwork(value: unknown): value is string {
  return typeof value === "string" && value.length <= MAX_TEXT && NETWORK.test(value);
}

/** The operator of a node: its identifier as far as the network arc (ES 201 296, 6.1 b). */
export function operatorOf(network: string): string {
  let end = -1;
  for (let arcs = 0; arcs < 4; arcs++) {
    end = network.indexOf(".", end + 1);
    if (end < 0) return network;
  }
  return network.slice(0, end);
}

/** A node meets few networks. Their identifiers are converted once, and all calls share one string for each. */
const recent: { text: string; octets: readonly number[] }[] = [];
const MAX_RECENT = 8;
const MAX_RECENT_OCTETS = 16;

function remember(text: string, octets: readonly number[]): void {
  if (recent.unshift({ text, octets }) > MAX_RECENT) recent.pop();
}

/** Undefined where the octets are no whole identifier. */
export function decodeOid(octets: ArrayLike<number>, start = 0, end = octets.length): string | undefined {
  const length = end - start;
  for (const known of recent) {
    if (known.octets.length !== length) continue;
    let same = 0;
    while (same < length && known.octets[same] === octets[start + same]) same++;
    if (same === length) return known.text;
  }
  const text = decodeArcs(octets, start, end);
  if (text !== undefined && length <= MAX_RECENT_OCTETS)
    remember(text, Array.prototype.slice.call(octets, start, end));
  return text;
}

function decodeArcs(octets: ArrayLike<number>, start: number, end: number): string | undefined {
  let text = "";
  let arc: number | bigint = 0;
  for (let at = start; at < end; at++) {
    const octet = octets[at] as number;
    if (arc === 0 && octet === 0x80) return undefined;
    arc =
      typeof arc === "number" && arc <= LARGEST_SHIFTABLE
        ? arc * 128 + (octet & 0x7f)
        : BigInt(arc) * 128n + BigInt(octet & 0x7f);
    if (octet < 0x80) {
      text = text === "" ? firstArcs(arc) : `${text}.${arc}`;
      arc = 0;
    }
  }
  return arc === 0 && text !== "" ? text : undefined;
}

function firstArcs(both: number | bigint): string {
  if (both === 2) return "0.2";
  if (both >= 80) return `2.${BigInt(both) - 80n}`;
  return `${Math.floor(Number(both) / 40)}.${Number(both) % 40}`;
}

/** The caller has checked the text with `isOid` or `isNetwork`. */
export function encodeOid(text: string): readonly number[] {
  for (const known of recent) if (known.text === text) return known.octets;
  const octets: number[] = [];
  let carry = (text.charCodeAt(0) - 48) * 40;
  for (let start = 2, end = 2; start < text.length; start = ++end, carry = 0) {
    let arc = 0;
    for (; end < text.length && text.charCodeAt(end) !== 46; end++) {
      arc = arc * 10 + text.charCodeAt(end) - 48;
    }
    if (arc < 2 ** 27) pushSmallArc(octets, arc + carry);
    else pushLargeArc(octets, BigInt(text.slice(start, end)) + BigInt(carry));
  }
  if (octets.length <= MAX_RECENT_OCTETS) remember(text, octets);
  return octets;
}

function pushSmallArc(octets: number[], arc: number): void {
  for (let shift = 21; shift > 0; shift -= 7) {
    if (arc >> shift) octets.push(0x80 | ((arc >> shift) & 0x7f));
  }
  octets.push(arc & 0x7f);
}

function pushLargeArc(octets: number[], arc: bigint): void {
  const groups = [Number(arc & 0x7fn)];
  for (let rest = arc >> 7n; rest > 0n; rest >>= 7n) groups.push(0x80 | Number(rest & 0x7fn));
  octets.push(...groups.reverse());
}
