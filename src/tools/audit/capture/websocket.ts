// SIP in WebSocket messages (RFC 6455, RFC 7118), compressed or not (RFC 7692).
import { constants, inflateRawSync } from "node:zlib";
import { MAX_SIP_OCTETS } from "../../../protocol/sip/wire/message.js";
import { UPKEEP } from "./census.js";
import type { Place } from "./listener.js";
import type { Framing, Outlet } from "./outlet.js";
import { findSipStart, isKeepAlive, isSip } from "./protocols.js";

const FIN = 0x80;
const COMPRESSED = 0x40;
const MASKED = 0x80;
const FIRST_CONTROL = 8;
/** With the reserved bits that must be clear. */
const OPCODES = [0, 1, 2, 8, 9, 10];
const WINDOW = 32 * 1024;
const FLUSHED = Buffer.from([0, 0, 0xff, 0xff]);
const LAST_BLOCK = Buffer.from([1, 0, 0, 0xff, 0xff]);
const NOTHING: Buffer = Buffer.alloc(0);
const UNKNOWN_WINDOW = Buffer.alloc(WINDOW, " ");

/** What zlib returns when asked for `info`. */
interface Inflated {
  buffer: Buffer;
  engine: { bytesWritten: number };
}

/** Where the payload of the frame at `at` begins. */
function payloadStart(data: Buffer, at: number): number {
  const second = data[at + 1] ?? 0;
  const short = second & 0x7f;
  return at + (short === 127 ? 10 : short === 126 ? 4 : 2) + (second & MASKED ? 4 : 0);
}

function payloadLength(data: Buffer, at: number): number {
  const short = (data[at + 1] as number) & 0x7f;
  if (short < 127) return short === 126 ? data.readUInt16BE(at + 2) : short;
  return data.readUInt32BE(at + 2) * 2 ** 32 + data.readUInt32BE(at + 6);
}

function payloadOf(data: Buffer, at: number, start: number, end: number): Buffer {
  if (!((data[at + 1] as number) & MASKED)) return data.subarray(start, end);
  const plain = Buffer.allocUnsafe(Math.min(end, data.length) - start);
  for (let index = 0; index < plain.length; index++)
    plain[index] = (data[start + index] as number) ^ (data[start - 4 + (index & 3)] as number);
  return plain;
}

function inflate(payload: Buffer, dictionary: Buffer): Buffer | undefined {
  const options = { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: MAX_SIP_OCTETS };
  try {
    return inflateRawSync(payload, dictionary.length > 0 ? { ...options, dictionary } : options);
  } catch {
    return undefined;
  }
}

function beginsSip(data: Buffer, at: number): boolean {
  const opcode = (data[at] ?? 0) & 0x3f;
  const start = payloadStart(data, at);
  if ((opcode !== 1 && opcode !== 2) || start >= data.length) return false;
  const end = start + payloadLength(data, at);
  if (end - start > MAX_SIP_OCTETS) return false;
  if (!((data[at] as number) & COMPRESSED)) {
    const front = payloadOf(data, at, start, Math.min(end, start + 1100));
    return findSipStart(front) === 0 || (at === 0 && isSip(front));
  }
  if (at > 0 || end > data.length) return false;
  return isDeflatedText(payloadOf(data, at, start, end));
}

/**
 * What a message refers back to may lie before the capture. Then all that shows is that it is text,
 * and that it ends as RFC 7692, 7.2.1, says, which random octets do not.
 */
function isDeflatedText(payload: Buffer): boolean {
  const stream = Buffer.concat([payload, FLUSHED, LAST_BLOCK]);
  try {
    const options = { dictionary: UNKNOWN_WINDOW, maxOutputLength: MAX_SIP_OCTETS, info: true };
    const { buffer, engine } = inflateRawSync(stream, options) as unknown as Inflated;
    const isText =
      buffer.length > 100 && buffer.subarray(0, 100).every((octet) => octet >= 9 && octet < 0x7f);
    return isText && (engine.bytesWritten === stream.length || findSipStart(buffer, 1100) === 0);
  } catch {
    return false;
  }
}

/** Where a frame begins that starts a SIP message, for a connection whose handshake was not seen. */
export function findSipFrame(data: Buffer): number {
  if (beginsSip(data, 0)) return 0;
  // Further in, only frames with a length of two octets: no SIP message of a call is shorter.
  const found = [0x7e, 0xfe].flatMap((second) => {
    for (let at = data.indexOf(second, 2); at > 0; at = data.indexOf(second, at + 1))
      if (beginsSip(data, at - 1)) return at - 1;
    return [];
  });
  return found.length > 0 ? Math.min(...found) : -1;
}

/** Where the frames begin, if this is either half of a handshake, and the subprotocol that it names. */
export function handshakeOf(data: Buffer): { end: number; protocol: string | undefined } | undefined {
  if (!/^(?:GET |HTTP\/1\.1 101)/.test(data.toString("latin1", 0, 12))) return undefined;
  const end = data.indexOf("\r\n\r\n") + 4;
  const head = data.toString("latin1", 0, end);
  if (!/\nupgrade:\s*websocket/i.test(head)) return undefined;
  return { end, protocol: /\nsec-websocket-protocol:(.*)/i.exec(head)?.[1] };
}

/** One direction of a connection. */
export class WebSocketFraming implements Framing {
  readonly name = "WebSocket";
  isSignalling: boolean;
  private readonly outlet: Outlet;
  private pieces: Buffer[] = [];
  private octets = 0;
  /** The first octet of the message's first frame. */
  private first: number | undefined;
  /** What a compressed message may refer back to. */
  private window = NOTHING;

  constructor(outlet: Outlet, isSignalling: boolean) {
    this.outlet = outlet;
    this.isSignalling = isSignalling;
  }

  get held(): number {
    return this.octets + this.window.length;
  }

  split(data: Buffer, place: Place): number | string {
    let at = 0;
    for (let start = payloadStart(data, 0); start <= data.length; start = payloadStart(data, at)) {
      const first = data[at] as number;
      const end = start + payloadLength(data, at);
      if (!OPCODES.includes(first & 0x3f)) return "a frame is of no known kind";
      if (this.octets + end - start > MAX_SIP_OCTETS)
        return `a message is longer than ${MAX_SIP_OCTETS} octets`;
      if (end > data.length) break;
      if ((first & 0x0f) >= FIRST_CONTROL) this.outlet.census.passOver(UPKEEP.webSocket, place);
      else if (((first & 0x0f) === 0) === (this.first === undefined)) return "a fragment is out of turn";
      else this.add(first, payloadOf(data, at, start, end), place);
      at = end;
    }
    return at;
  }

  private add(first: number, payload: Buffer, place: Place): void {
    this.first ??= first;
    if (!(first & FIN)) {
      if (payload.length > 0) this.pieces.push(Buffer.from(payload));
      this.octets += payload.length;
      return;
    }
    const whole = this.pieces.length > 0 ? Buffer.concat([...this.pieces, payload]) : payload;
    const message = this.first & COMPRESSED ? this.expand(whole) : whole;
    this.pieces = [];
    this.octets = 0;
    this.first = undefined;
    const { census } = this.outlet;
    if (message && isSip(message)) {
      this.isSignalling = true;
      this.outlet.sip(message, place);
    } else if (!this.isSignalling) census.passOver("WebSocket", place);
    else if (!message)
      census.unreadable(
        "compressed WebSocket",
        place,
        "it is damaged, too long, or refers to what the capture lacks",
      );
    else census.passOver(isKeepAlive(message) ? UPKEEP.keepAlive : "WebSocket", place);
  }

  private expand(payload: Buffer): Buffer | undefined {
    const message = inflate(Buffer.concat([payload, FLUSHED]), this.window);
    // After a message that is lost, distances into the window would point at the wrong octets.
    this.window = message ? Buffer.concat([this.window, message]).subarray(-WINDOW) : NOTHING;
    return message;
  }
}
