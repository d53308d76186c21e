// Gathers the legs of each call. A small capture is joined at its end; a large one as it goes, a few
// thousand legs behind.
import { abreast, type End, type Leg, leadsTo, sameHop } from "./leg.js";
import { distance, Entry, GRADE, isAttemptOf } from "./likeness.js";

const MAX_WAITING = 2000;
const MAX_LEGS = 64;
/** Among more legs than this that share a key, only neighbours in time are weighed. */
const ALL_PAIRS = 12;
const NEAREST = 4;
const MAX_PASSES = 8;
/** Among more unjoined legs than this, a weak likeness says nothing. */
const FEW = 200;
/** The busiest hops get a bit each. */
const MAX_HOPS = 24;

class Waiting extends Entry {
  readonly hop = `${this.leg.protocol} ${this.leg.up.node} ${this.leg.down.node}`;
  /** Its hop's bit, or 0. */
  bit = 0;
  call: Group = { members: [], bits: 0 };
}

interface Group {
  members: Waiting[];
  bits: number;
}

type Pair = { a: Waiting; b: Waiting; cost: number };
type Keys = (entry: Waiting) => string[];

const byCallId: Keys = ({ leg }) => (leg.callId === undefined ? [] : [leg.callId]);
const byOrigin: Keys = ({ origins }) => origins;
const byCalled: Keys = ({ called }) => (called ? [called.slice(-4)] : []);
const byCalling: Keys = ({ calling }) => (calling ? [calling.slice(-7)] : []);

/** Only legs that share a key are compared. */
const ROUNDS: [Keys, worst: number][] = [
  [byCallId, GRADE.sure],
  [byOrigin, GRADE.sure],
  [byCalling, GRADE.near],
  [byCalled, GRADE.near],
  [byOrigin, GRADE.far],
  [byCalling, GRADE.likely],
  [byCalled, GRADE.likely],
  [byOrigin, GRADE.identified],
  [byCalling, GRADE.identified],
];

function grouped<T, K>(items: T[], keys: (item: T) => K[]): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items)
    for (const key of keys(item)) if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  return groups;
}

const byTime = (a: Waiting, b: Waiting): number => a.leg.first.time - b.leg.first.time;

/** Visits the legs of `sorted` that began nearest to `entry`. */
function around(sorted: Waiting[], entry: Waiting, visit: (other: Waiting) => void): void {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (byTime(sorted[middle] as Waiting, entry) < 0) low = middle + 1;
    else high = middle;
  }
  for (let at = Math.max(low - NEAREST, 0); at < Math.min(low + NEAREST, sorted.length); at++)
    visit(sorted[at] as Waiting);
}

/** Two answered legs to or from one node are two calls, unless the call went out and came back. */
function areRivals(a: Leg, b: Leg, all: Waiting[][]): boolean {
  if (!a.answer || !b.answer || !a.begun || !b.begun || (a.callId && a.callId === b.callId)) return false;
  const has = (from: End, to: End): boolean =>
    all.some((some) => some.some(({ leg }) => leg.up.node === from.node && leg.down.node === to.node));
  return abreast(a, b) && !has(a.down, a.up) && !has(b.down, b.up);
}

const crossesGateway = ({ members }: Group): boolean =>
  members.some(({ leg }) => leg.callId === undefined) && members.some(({ leg }) => leg.callId !== undefined);

function mayMerge(one: Waiting, other: Waiting): boolean {
  const [a, b] = [one.call, other.call];
  if (a === b || a.bits & b.bits || a.members.length + b.members.length > MAX_LEGS) return false;
  const all = [a.members, b.members];
  const some = (test: (x: Leg, y: Leg) => boolean): boolean =>
    a.members.some((x) => b.members.some((y) => test(x.leg, y.leg)));
  // A call passes each hop once.
  if (some((x, y) => sameHop(x, y) || areRivals(x, y, all))) return false;
  // Each is a whole call already, so the same numbers are not enough.
  if (!crossesGateway(a) || !crossesGateway(b)) return true;
  return (
    some((x, y) => leadsTo(x, y) || leadsTo(y, x)) || one.origins.some((id) => other.origins.includes(id))
  );
}

function merge({ call }: Waiting, { call: other }: Waiting): void {
  call.bits |= other.bits;
  for (const member of other.members) {
    member.call = call;
    call.members.push(member);
  }
}

function weigh(bucket: Waiting[], worst: number, pairs: Pair[], limit = ALL_PAIRS): void {
  const add = (a: Waiting, b: Waiting): void => {
    const cost = a.call === b.call || a.call.bits & b.call.bits ? undefined : distance(a, b, worst);
    if (cost !== undefined) pairs.push({ a, b, cost });
  };
  if (bucket.length <= limit) {
    for (let i = 1; i < bucket.length; i++)
      for (let j = 0; j < i; j++) add(bucket[j] as Waiting, bucket[i] as Waiting);
    return;
  }
  const lanes = [...grouped(bucket.sort(byTime), ({ bit, leg }) => [bit || leg.protocol]).values()];
  for (const [index, lane] of lanes.entries()) {
    const { bit } = lane[0] as Waiting;
    for (const other of lanes.slice(bit ? index + 1 : index)) {
      const free = other.filter(({ call }) => !(call.bits & bit));
      const wanted = (other[0] as Waiting).bit;
      for (const a of lane) if (!(a.call.bits & wanted)) around(free, a, (b) => add(a, b));
    }
  }
}

function joinBy(entries: Waiting[], keys: Keys, worst: number): void {
  let buckets = [...grouped(entries, keys).values()].filter(({ length }) => length > 1);
  // In a burst, a leg's neighbours may all be taken; the next pass looks past them.
  for (let pass = 0; pass < MAX_PASSES && buckets.length > 0; pass++) {
    const pairs: Pair[] = [];
    for (const bucket of buckets) weigh(bucket, worst, pairs);
    let merged = false;
    for (const { a, b } of pairs.sort((x, y) => x.cost - y.cost)) {
      if (!mayMerge(a, b)) continue;
      merge(a, b);
      merged = true;
    }
    buckets = merged ? buckets.filter(({ length }) => length > ALL_PAIRS) : [];
  }
}

/** Joins only where neither call has another candidate. */
function joinWeakly(entries: Waiting[]): void {
  const pairs: Pair[] = [];
  if (entries.length <= FEW) weigh(entries, GRADE.weak, pairs, FEW);
  const open = pairs.filter(({ a, b }) => mayMerge(a, b));
  const suitors = new Map<Group, Set<Group>>();
  for (const { a, b } of open) {
    suitors.set(a.call, (suitors.get(a.call) ?? new Set()).add(b.call));
    suitors.set(b.call, (suitors.get(b.call) ?? new Set()).add(a.call));
  }
  const sole = open.filter(({ a, b }) => suitors.get(a.call)?.size === 1 && suitors.get(b.call)?.size === 1);
  for (const { a, b } of sole) if (mayMerge(a, b)) merge(a, b);
}

/** A try that failed is on the same hop as the one that took its place. */
function joinAttempts(entries: Waiting[]): void {
  const isLone = ({ leg, call }: Waiting): boolean => call.members.length === 1 && !leg.answer;
  if (!entries.some(isLone)) return;
  for (const bucket of grouped(entries, byCalled).values()) {
    const joined = bucket.filter(({ call }) => call.members.length > 1).sort(byTime);
    for (const lone of bucket.filter(isLone))
      around(joined, lone, (whole) => {
        if (isLone(lone) && whole.call.members.length < MAX_LEGS && isAttemptOf(lone, whole))
          merge(whole, lone);
      });
  }
}

function join(entries: Waiting[]): void {
  const hops = [...grouped(entries, ({ hop }) => [hop]).values()].sort((a, b) => b.length - a.length);
  for (const [index, onHop] of hops.entries()) {
    for (const entry of onHop) {
      entry.bit = index < MAX_HOPS ? 1 << index : 0;
      entry.call = { members: [entry], bits: entry.bit };
    }
  }
  // A call that has a leg on every hop needs no more.
  const every = hops.length > MAX_HOPS ? -1 : 2 ** hops.length - 1;
  let open = entries;
  for (const [keys, worst] of ROUNDS) {
    open = open.filter(({ call }) => call.bits !== every);
    // Numbers and times have not placed these, so their identifiers are needed after all.
    if (worst === GRADE.far) for (const { leg, call } of open) if (call.members.length === 1) leg.decode();
    joinBy(open, keys, worst);
  }
  joinWeakly(open.filter(({ call }) => call.bits !== every));
  joinAttempts(entries);
}

export class Joiner {
  private readonly judge: (calls: Leg[][]) => void;
  /** Closed legs that are not judged yet, in the order in which they closed. */
  private waiting: Waiting[] = [];

  constructor(judge: (calls: Leg[][]) => void) {
    this.judge = judge;
  }

  add(leg: Leg): void {
    this.waiting.push(new Waiting(leg));
  }

  /** Judges the older legs once enough newer ones have closed for their partners to be in. */
  relieve(): void {
    if (this.waiting.length > 2 * MAX_WAITING) this.flush(MAX_WAITING);
  }

  flush(keep: number): void {
    const { waiting } = this;
    join(waiting);
    const older = waiting.slice(0, waiting.length - keep);
    const due = new Set(older.sort((a, b) => a.leg.first.frame - b.leg.first.frame).map(({ call }) => call));
    this.waiting = waiting.filter(({ call }) => !due.has(call));
    this.judge([...due].map(({ members }) => members.map(({ leg }) => leg)));
  }
}
