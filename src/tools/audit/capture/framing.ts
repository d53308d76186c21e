// Which protocol a TCP stream has, and where its messages end.
import { splitStream } from "../../../protocol/sip/wire/stream.js";
import { sigtranLength } from "../../../protocol/ss7.js";
import { UPKEEP } from "./census.js";
import type { Place } from "./listener.js";
import { isSigtran } from "./mtp.js";
import type { Framing, Outlet } from "./outlet.js";
import { findSipStart, isKeepAlive } from "./protocols.js";
import { findSipFrame, handshakeOf, WebSocketFraming } from "./websocket.js";

export interface Start {
  at: number;
  framing(outlet: Outlet): Framing;
}

/** A start line of any method or version. */
const ODD_START = /^(?:[A-Z]{3,} (?:sips?|tel):\S* +SIP\/|SIP\/\d\.\d )/;
const M3UA_DATA = Buffer.from([1, 0, 1, 1, 0, 0]);

function sipFraming(outlet: Outlet): Framing {
  const split = (data: Buffer, place: Place): number | string => {
    const { messages, rest, error } = splitStream(data);
    for (const message of messages) outlet.sip(message, place);
    if (messages.length === 0 && isKeepAlive(data)) outlet.census.passOver(UPKEEP.keepAlive, place);
    return error?.message ?? data.length - rest.length;
  };
  return { name: "SIP", isSignalling: true, held: 0, split };
}

function sigtranFraming(outlet: Outlet): Framing {
  const split = (data: Buffer, place: Place): number | string => {
    for (let at = 0; ; ) {
      // Padding that the length leaves out (RFC 4666, 3.1.4). A message begins with a 1.
      while (data[at] === 0) at++;
      if (at + 8 > data.length) return at;
      const length = sigtranLength(data, at);
      if (length === 0) return "a message has no header";
      if (at + length > data.length) return at;
      outlet.sigtran(data.subarray(at, at + length), place);
      at += length;
    }
  };
  return { name: "M3UA", isSignalling: true, held: 0, split };
}

/** A header alone is too little to go by: its first parameter must fit too. */
function beginsSigtran(data: Buffer, at: number): boolean {
  const length = isSigtran(data, at) ? sigtranLength(data, at) : 0;
  if (length === 0 || (data.readUInt16BE(at + 2) & 0xff) === 0) return false;
  if (at + 12 > data.length || data[at + 2] === 11) return data[at + 2] !== 0;
  const first = data.readUInt16BE(at + 10);
  return length === 8
    ? isSigtran(data, at + 8)
    : (data[at + 8] as number) <= 3 && first >= 4 && first <= length - 8;
}

/** The first message in octets that may begin anywhere in a stream. */
export function findStart(data: Buffer): Start | undefined {
  if (beginsSigtran(data, 0)) return { at: 0, framing: sigtranFraming };
  const handshake = handshakeOf(data);
  if (handshake) {
    const isSip = /\bsip\b/i.test(handshake.protocol ?? "");
    return { at: handshake.end, framing: (outlet) => new WebSocketFraming(outlet, isSip) };
  }
  const sip = ODD_START.test(data.toString("latin1", 0, 200)) ? 0 : findSipStart(data);
  const frame = sip === 0 ? -1 : findSipFrame(data);
  if (frame >= 0 && (sip < 0 || frame < sip))
    return { at: frame, framing: (outlet) => new WebSocketFraming(outlet, true) };
  if (sip >= 0) return { at: sip, framing: sipFraming };
  const at = data.indexOf(M3UA_DATA);
  return at >= 0 && beginsSigtran(data, at) ? { at, framing: sigtranFraming } : undefined;
}
