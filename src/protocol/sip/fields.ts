// SIP messages as the stack writes them, and the header fields that it reads.

import { phraseOf } from "./phrases.js";
import { digestOf } from "./recent.js";
import type { Flow } from "./sockets.js";
import { LONGEST_MS } from "./timers.js";
import {
  type Headers,
  header,
  headerList,
  parameterOf,
  withParameters,
  writeHeaders,
} from "./wire/headers.js";
import { cseqOf, type Fault, type SipContent, type SipMessage } from "./wire/message.js";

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

function write(startLine: string, headers: Headers, content: SipContent | undefined): Buffer {
  const length: Headers = [["Content-Length", String(content?.body.length ?? 0)]];
  const head = Buffer.from(
    `${startLine}\r\n${writeHeaders(headers.concat(content?.headers ?? [], length))}\r\n`,
    "latin1",
  );
  return content ? Buffer.concat([head, content.body]) : head;
}

export function writeRequest(request: Outgoing, sentBy: string): Buffer {
  const { method, uri, callId, cseq, from, to, headers, content, branch, flow } = request;
  const first: Headers = [
    ["Via", `SIP/2.0/${flow.transport.toUpperCase()} ${sentBy};branch=${branch};rport`],
    ["Max-Forwards", String(request.maxForwards ?? 70)],
    ["From", from],
    ["To", to],
    ["Call-ID", callId],
    ["CSeq", `${cseq} ${method}`],
  ];
  return write(`${method} ${uri} SIP/2.0`, first.concat(headers), content);
}

export function writeResponse(status: number, headers: Headers, content?: SipContent): Buffer {
  return write(`SIP/2.0 ${status} ${phraseOf(status)}`, headers, content);
}

/** The fields without which a message cannot be matched or answered (RFC 3261, 8.1.1). */
export interface Essentials {
  callId: string;
  from: string;
  to: string;
  cseq: { number: number; method: string };
  vias: string[];
  branch: string;
  fromTag: string | undefined;
  toTag: string | undefined;
}

/** These are copied into every response, and responses are kept. */
const MAX_ESSENTIAL_OCTETS = 4096;

export function essentialsOf(message: SipMessage): Essentials | undefined {
  const { headers } = message;
  const [callId, from, to] = ["call-id", "from", "to"].map((name) => header(headers, name));
  const vias = headerList(headers, "via");
  const cseq = cseqOf(message);
  if (!callId || !from || !to || !cseq || !vias[0] || (message.method ?? cseq.method) !== cseq.method)
    return undefined;
  if (
    vias.reduce((sum, via) => sum + via.length, callId.length + from.length + to.length) >
    MAX_ESSENTIAL_OCTETS
  )
    return undefined;
  const branch = parameterOf(vias[0], "branch") ?? "";
  return {
    callId,
    from,
    to,
    cseq,
    vias,
    branch,
    fromTag: parameterOf(from, "tag"),
    toTag: parameterOf(to, "tag"),
  };
}

export function hasOption(
  { headers }: Pick<SipMessage, "headers">,
  name: "require" | "supported",
  option: string,
): boolean {
  return headerList(headers, name).some((entry) => entry.toLowerCase() === option);
}

/** RFC 3326, clause 2. */
export function reasonOf({ headers }: SipMessage): number | undefined {
  const reason = headerList(headers, "reason").find((one) => /^Q\.850\s*;/i.test(one));
  const digits = parameterOf(reason ?? "", "cause") ?? "";
  const cause = /^\d+$/.test(digits) ? Number(digits) : 0;
  return cause >= 1 && cause <= 127 ? cause : undefined;
}

export function reasonHeader(cause: number): Headers {
  return [["Reason", `Q.850;cause=${cause}`]];
}

/** RFC 3261, 18.2.2 and RFC 3581. A response only ever goes to the address that the request came from. */
export function replyPath([top = "", ...others]: string[], source: Flow): { vias: Headers; flow: Flow } {
  const { value, parameters } = withParameters(top);
  const stated = Number(/:\s*(\d{1,5})$/.exec(value)?.[1] ?? (source.transport === "tls" ? 5061 : 5060));
  const port = stated >= 1 && stated <= 65_535 ? stated : source.port;
  const own = parameters.has("received") ? top.replace(/;\s*received\s*=[^;]*/gi, "") : top;
  const stamped = `${own.replace(/;\s*rport(?=\s*(?:;|$))/i, `;rport=${source.port}`)};received=${source.address}`;
  return {
    vias: [stamped, ...others].map((via) => ["Via", via]),
    flow:
      source.transport !== "udp"
        ? { address: source.address, port: source.port, transport: source.transport, listenPort: port }
        : { address: source.address, port: parameters.has("rport") ? source.port : port, transport: "udp" },
  };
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
  if (given.length === 0) return undefined;
  const { vias, flow } = replyPath(given, source);
  const copied = ["From", "To", "Call-ID", "CSeq"].flatMap((name): Headers => {
    const value = header(headers, name.toLowerCase());
    if (!value) return [];
    const lacksTag = name === "To" && parameterOf(value, "tag") === undefined;
    return [[name, lacksTag ? `${value};tag=${digestOf(...given)}` : value]];
  });
  return { octets: writeResponse(fault.status, [...vias, ...copied, warningOf(fault)]), flow };
}

function millisecondsIn({ headers }: SipMessage, name: string): number | undefined {
  const seconds = /^\d{1,9}(?!\d)/.exec(header(headers, name) ?? "")?.[0];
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
