// SIP messages as the stack writes them, and the header fields that it reads.

import { phraseOf } from "./phrases.js";
import { digestOf } from "./recent.js";
import type { Flow } from "./sockets.js";
import { LONGEST_MS } from "./timers.js";
import { type Headers, header, headerList, oneLine, parameterOf, writeHeaders } from "./wire/headers.js";
import { type Cseq, cseqOf, type Fault, type SipContent, type SipMessage, tagOf } from "./wire/message.js";
import { type Via, viaOf } from "./wire/via.js";

export { reasonOf } from "./wire/reason.js";

export const ALLOW: Headers[number] = ["Allow", "INVITE, ACK, CANCEL, BYE, PRACK, INFO, OPTIONS, UPDATE"];

export interface Outgoing {
  method: string;
  uri: string;
  callId: string;
  cseq: number;
  from: string;
  to: string;
  headers: Headers;
  content?: SipContent | undefined;
  /** For an INVITE, which after a provisional response would otherwise wait for ever. */
  patienceMs?: number;
  /** For a request that is passed on, and so could go round in a loop. */
  maxForwards?: number | undefined;
  /** Set once it is sent. A CANCEL is given those of its INVITE. */
  branch?: string;
  flow: Flow;
}

const SLAB_OCTETS = 16 * 1024;
let slab = Buffer.alloc(0);
let slabUsed = 0;

/**
 * A message is garbage once it is sent. In Node's shared pool it would stay as long as any
 * body beside it that a call keeps, so messages have a pool of their own.
 */
function allocate(length: number): Buffer {
  if (slabUsed + length > slab.length) {
    slab = Buffer.allocUnsafeSlow(Math.max(length, SLAB_OCTETS));
    slabUsed = 0;
  }
  slabUsed += length;
  return slab.subarray(slabUsed - length, slabUsed);
}

/** `lines` are the start line and the fields, all but those of the body. */
function write(lines: string, content: SipContent | undefined): Buffer {
  const head = content
    ? `${lines}${writeHeaders(content.headers)}Content-Length: ${content.body.length}\r\n\r\n`
    : `${lines}Content-Length: 0\r\n\r\n`;
  const octets = allocate(head.length + (content?.body.length ?? 0));
  octets.write(head, 0, "latin1");
  if (content) octets.set(content.body, head.length);
  return octets;
}

/** The lines that tie a message to its dialog and its request. */
export function dialogLines(from: string, to: string, callId: string, cseq: number, method: string): string {
  return `From: ${oneLine(from)}\r\nTo: ${oneLine(to)}\r\nCall-ID: ${oneLine(callId)}\r\nCSeq: ${cseq} ${oneLine(method)}\r\n`;
}

export function writeRequest(request: Outgoing, sentBy: string): Buffer {
  const { method, uri, callId, cseq, from, to, headers, content, branch, flow, maxForwards = 70 } = request;
  const transport = flow.transport === "udp" ? "UDP" : flow.transport.toUpperCase();
  const via = `Via: SIP/2.0/${transport} ${sentBy};branch=${branch};rport\r\n`;
  const first = `${method} ${uri} SIP/2.0\r\n${via}Max-Forwards: ${maxForwards}\r\n`;
  return write(first + dialogLines(from, to, callId, cseq, method) + writeHeaders(headers), content);
}

/** `lines` are its fields, each with its line end. */
export function writeResponse(status: number, lines: string, content?: SipContent): Buffer {
  return write(`SIP/2.0 ${status} ${phraseOf(status)}\r\n${lines}`, content);
}

/** The fields without which a message cannot be matched or answered (RFC 3261, 8.1.1). */
export interface Essentials {
  callId: string;
  from: string;
  to: string;
  cseq: Cseq;
  vias: string[];
  /** The first of `vias`, read. */
  via: Via;
  fromTag: string | undefined;
  toTag: string | undefined;
}

/** These are copied into every response, and responses are kept. */
const MAX_ESSENTIAL_OCTETS = 4096;

export function essentialsOf(message: SipMessage): Essentials | undefined {
  const { headers } = message;
  const callId = header(headers, "call-id");
  const from = header(headers, "from");
  const to = header(headers, "to");
  const vias = headerList(headers, "via");
  const cseq = cseqOf(message);
  if (!callId || !from || !to || !cseq || !vias[0] || (message.method ?? cseq.method) !== cseq.method)
    return undefined;
  let octets = callId.length + from.length + to.length;
  for (const via of vias) octets += via.length;
  if (octets > MAX_ESSENTIAL_OCTETS) return undefined;
  const via = viaOf(vias[0]);
  return { callId, from, to, cseq, vias, via, fromTag: tagOf(message, "from"), toTag: tagOf(message, "to") };
}

export function hasOption(
  { headers }: Pick<SipMessage, "headers">,
  name: "require" | "supported",
  option: string,
): boolean {
  return headerList(headers, name).some((entry) => entry.toLowerCase() === option);
}

export function reasonHeader(cause: number): Headers {
  return [["Reason", `Q.850;cause=${cause}`]];
}

/** RFC 3261, 18.2.2 and RFC 3581. A response only ever goes to the address that the request came from. */
export function replyFlow(via: Via, source: Flow): Flow {
  const { address, transport } = source;
  const stated = via.port ?? (transport === "tls" ? 5061 : 5060);
  const port = stated >= 1 && stated <= 65_535 ? stated : source.port;
  if (transport !== "udp") return { address, port: source.port, transport, listenPort: port };
  return via.hasRport || port === source.port ? source : { address, port, transport };
}

/** The Via lines of a response. The top one, read as `via`, tells where the request came from (18.2.1). */
export function viaLines(vias: string[], via: Via, source: Flow): string {
  let top = vias[0] as string;
  if (via.hasReceived) top = top.replace(/;\s*received\s*=[^;]*/gi, "");
  if (top.endsWith(";rport") && top.indexOf("rport") === top.length - 5) top += `=${source.port}`;
  else if (via.hasRport) top = top.replace(/;\s*rport(?=\s*(?:;|$))/i, `;rport=${source.port}`);
  let lines = `Via: ${oneLine(top)};received=${source.address}\r\n`;
  for (let at = 1; at < vias.length; at++) lines += `Via: ${oneLine(vias[at] as string)}\r\n`;
  return lines;
}

/** 20.43. The problem may quote the peer, so only plain characters pass. */
export function warningOf({ problem }: Pick<Fault, "problem">): Headers[number] {
  return ["Warning", `399 isup-sci "${problem.slice(0, 120).replace(/[^ !#-[\]-~]/g, "?")}"`];
}

/** 8.2.7: for a request that can have no transaction, with the same tag for each copy. It needs only a Via. */
export function statelessRefusal(
  { headers }: SipMessage,
  fault: Fault,
  source: Flow,
): { octets: Buffer; flow: Flow } | undefined {
  const given = headerList(headers, "via");
  if (given[0] === undefined) return undefined;
  const via = viaOf(given[0]);
  const copied = ["From", "To", "Call-ID", "CSeq"].flatMap((name): Headers => {
    const value = header(headers, name.toLowerCase());
    if (!value) return [];
    const lacksTag = name === "To" && parameterOf(value, "tag") === undefined;
    return [[name, lacksTag ? `${value};tag=${digestOf(...given)}` : value]];
  });
  const lines = viaLines(given, via, source) + writeHeaders([...copied, warningOf(fault)]);
  return { octets: writeResponse(fault.status, lines), flow: replyFlow(via, source) };
}

function millisecondsIn({ headers }: SipMessage, name: string): number | undefined {
  const seconds = header(headers, name)?.match(/^\d{1,9}(?!\d)/)?.[0];
  return seconds === undefined ? undefined : 1000 * Number(seconds);
}

/** RFC 3261, 20.33. */
export function retryAfterMsOf(response: SipMessage): number | undefined {
  return millisecondsIn(response, "retry-after");
}

/** 13.3.1: how long an INVITE may wait for its final response. */
export function expiresMsOf(invite: SipMessage): number | undefined {
  const ms = millisecondsIn(invite, "expires");
  return ms && Math.min(ms, LONGEST_MS);
}
