// SIP on a stream: Content-Length says where each message ends (RFC 3261, 18.3).
import { TariffError } from "../../../base/error.js";
import { type Fault, MAX_SIP_OCTETS } from "./message.js";

const [CR, LF] = [0x0d, 0x0a];
const NOTHING: Buffer = Buffer.alloc(0);
const PING = [CR, LF, CR, LF];
const VIA = /^(?:via|v)[ \t]*:/i;
const TOO_LARGE: Fault = { status: 513, problem: `it is longer than ${MAX_SIP_OCTETS} octets` };

/** What a stream begins with. `stray` is no part of any message. Without `length`, the end cannot be known. */
type Front =
  { stray: number } | { head: number; length: number | undefined; fault?: Fault; isTyped?: boolean };

const isLetter = (octet: number): boolean => (octet | 0x20) >= 0x61 && (octet | 0x20) <= 0x7a;

/** Where the first empty line begins and ends. Either line end will do. */
function blankIn(stream: Buffer): [number, number] | undefined {
  for (let at = stream.indexOf(LF); at >= 0; at = stream.indexOf(LF, at + 1)) {
    const last = stream[at + 1] === CR ? at + 2 : at + 1;
    if (stream[last] === LF) return [stream[at - 1] === CR ? at - 1 : at, last + 1];
  }
  return undefined;
}

/** How much stands before the start line. What has a Via is a message, however it begins. */
function strayIn(head: string): number {
  const method = /\ncseq[ \t]*:\s*\d+\s+(\S+)/i.exec(head)?.[1];
  for (let at = 0; at < head.length; ) {
    const end = head.indexOf("\n", at) + 1 || head.length;
    const line = head.slice(at, end).trimEnd();
    if (VIA.test(line)) return 0;
    const status = line.search(/SIP\/2\.0 \d{3}\b/i);
    if (status >= 0) return at + status;
    if (/ SIP\/2\.0$/i.test(line)) {
      // Only the CSeq can tell a stray letter from the method.
      const front = line.slice(0, line.lastIndexOf(" ", line.length - " SIP/2.0".length - 1));
      return method && front.endsWith(method) ? at + front.length - method.length : at;
    }
    at = end;
  }
  return head.length;
}

/** Undefined until more has come. */
function frontOf(stream: Buffer): Front | undefined {
  const first = stream.findIndex(isLetter);
  if (first !== 0) return stream.length > 0 ? { stray: first < 0 ? stream.length : first } : undefined;
  const blank = blankIn(stream);
  if (!blank)
    return stream.length < MAX_SIP_OCTETS
      ? undefined
      : { head: stream.length, length: undefined, fault: TOO_LARGE };
  const [end, head] = blank;
  const text = stream.toString("latin1", 0, end);
  const stray = strayIn(text);
  if (stray > 0) return { stray };
  const stated = Array.from(text.matchAll(/\n(?:content-length|l)[ \t]*:(.*(?:\r?\n[ \t].*)*)/gi), (field) =>
    (field[1] as string).trim(),
  );
  if (stated.length === 0) return { head, length: head, isTyped: /\n(?:content-type|c)[ \t]*:/i.test(text) };
  if (!stated.every((one) => /^\d+$/.test(one) && Number(one) === Number(stated[0])))
    return {
      head,
      length: undefined,
      fault: { status: 400, problem: "its Content-Length is not one number" },
    };
  const length = head + Number(stated[0]);
  return length > MAX_SIP_OCTETS ? { head, length, fault: TOO_LARGE } : { head, length };
}

/** Cuts the whole messages off the front of a stream. After an error the stream cannot be followed. */
export function splitStream(stream: Buffer): { messages: Buffer[]; rest: Buffer; error?: TariffError } {
  const messages: Buffer[] = [];
  let rest = stream;
  for (let front = frontOf(rest); front; front = frontOf(rest)) {
    const length = "stray" in front ? front.stray : front.length;
    if (length === undefined || "fault" in front) {
      const detail = { expected: `a SIP message within the limit of ${MAX_SIP_OCTETS} octets` };
      const error = new TariffError("limit-exceeded", "the message has no usable length", detail);
      return { messages, rest, error };
    }
    if (length > rest.length) break;
    if ("head" in front) messages.push(rest.subarray(0, length));
    rest = rest.subarray(length);
  }
  return { messages, rest };
}

export interface ReaderUser {
  /** With a fault, it is the head alone or a message cut short. */
  message(octets: Buffer, fault?: Fault): void;
  /** A message whose head came with a fault, with as much of its body as was kept. */
  remains(octets: Buffer): void;
  /** RFC 5626, 4.4.1. */
  ping(): void;
  /** Text between messages. */
  skipped(octets: number): void;
}

/** Follows one connection, however its octets are cut into segments. */
export class StreamReader {
  /** Counts the messages that have ended. */
  count = 0;
  private readonly user: ReaderUser;
  private unread = NOTHING;
  /** The length of the message that `unread` begins with, once its head has told it. */
  private awaited = 0;
  /** How much of a refused message is still to come. `unread` holds its beginning. */
  private refused = 0;
  /** How much of a ping has come. */
  private pinged = 0;

  constructor(user: ReaderUser) {
    this.user = user;
  }

  /** What it waits for. Once `lost`, it cannot find another message. */
  get state(): "head" | "body" | "lost" {
    if (this.refused === Number.POSITIVE_INFINITY) return "lost";
    return this.refused > 0 || this.awaited > 0 ? "body" : "head";
  }

  push(octets: Buffer): void {
    let rest = this.refused > 0 ? this.passOver(octets) : octets;
    if (this.refused > 0) return;
    if (this.unread.length > 0) rest = Buffer.concat([this.unread, rest]);
    this.unread = rest;
    while (this.refused === 0 && this.unread.length >= this.awaited) {
      const front = frontOf(this.unread);
      if (!front) return;
      if ("stray" in front) this.between(this.take(front.stray));
      else this.begin(front);
    }
  }

  /** No more will come. */
  end(): void {
    const { state, refused } = this;
    const octets = this.take(this.unread.length);
    this.refused = 0;
    if (refused > 0) this.user.remains(octets);
    else if (state === "body")
      this.user.message(octets, { status: 400, problem: "its body is shorter than its Content-Length" });
  }

  private begin({ head, length, fault, isTyped }: Exclude<Front, { stray: number }>): void {
    this.pinged = 0;
    if (fault || isTyped || length === undefined) {
      const all = this.take(this.unread.length);
      this.refused = (isTyped ? undefined : length) ?? Number.POSITIVE_INFINITY;
      this.user.message(all.subarray(0, head), fault ?? { status: 400, problem: "it has no Content-Length" });
      const rest = this.passOver(all);
      if (this.refused === 0) this.unread = rest;
    } else if (length > this.unread.length) this.awaited = length;
    else {
      this.count++;
      this.user.message(this.take(length));
    }
  }

  private take(length: number): Buffer {
    const taken = this.unread.subarray(0, length);
    this.unread = length < this.unread.length ? this.unread.subarray(length) : NOTHING;
    this.awaited = 0;
    return taken;
  }

  /** Returns what follows the refused message. */
  private passOver(octets: Buffer): Buffer {
    const own = octets.subarray(0, Math.min(this.refused, octets.length));
    const room = MAX_SIP_OCTETS - this.unread.length;
    if (room > 0) this.unread = Buffer.concat([this.unread, own.subarray(0, room)]);
    this.refused -= own.length;
    if (this.refused === 0) {
      this.count++;
      this.user.remains(this.take(this.unread.length));
    }
    return octets.subarray(own.length);
  }

  private between(stray: Buffer): void {
    if (stray.some((octet) => octet > 0x20)) this.user.skipped(stray.length);
    for (const octet of stray) {
      this.pinged = octet === PING[this.pinged] ? this.pinged + 1 : Number(octet === CR);
      if (this.pinged < PING.length) continue;
      this.pinged = 0;
      this.user.ping();
    }
  }
}
