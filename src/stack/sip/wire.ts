// SIP messages as the gateway writes them, and the header fields that it reads.
import { randomUUID } from "node:crypto";
import { type Headers, header, headerList, withParameters, writeHeaders } from "../../wire/sip/headers.js";
import { cseqOf, type SipContent, type SipMessage } from "../../wire/sip/message.js";
import type { Flow } from "./sockets.js";

const PHRASES: Record<number, string> = {
  100: "Trying",
  180: "Ringing",
  183: "Session Progress",
  200: "OK",
  400: "Bad Request",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  408: "Request Timeout",
  410: "Gone",
  415: "Unsupported Media Type",
  420: "Bad Extension",
  480: "Temporarily Unavailable",
  481: "Call/Transaction Does Not Exist",
  482: "Loop Detected",
  483: "Too Many Hops",
  484: "Address Incomplete",
  486: "Busy Here",
  487: "Request Terminated",
  488: "Not Acceptable Here",
  491: "Request Pending",
  500: "Server Internal Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Server Time-out",
};

export const T1_MS = 500;
export const T2_MS = 4000;
export const ALLOW: Headers[number] = ["Allow", "INVITE, ACK, CANCEL, BYE, PRACK, INFO, OPTIONS, UPDATE"];

/** Unguessable, since a tag is all that keeps one peer out of another's dialog. */
export function token(): string {
  return randomUUID().replaceAll("-", "").slice(0, 20);
}

function write(startLine: string, headers: Headers, content: SipContent | undefined): Buffer {
  const length: Headers = [["Content-Length", String(content?.body.length ?? 0)]];
  const head = Buffer.from(
    `${startLine}\r\n${writeHeaders(headers.concat(content?.headers ?? [], length))}\r\n`,
    "latin1",
  );
  return content ? Buffer.concat([head, content.body]) : head;
}

export function writeRequest(method: string, uri: string, headers: Headers, content?: SipContent): Buffer {
  return write(`${method} ${uri} SIP/2.0`, headers, content);
}

export function writeResponse(status: number, headers: Headers, content?: SipContent): Buffer {
  return write(`SIP/2.0 ${status} ${PHRASES[status] ?? "Failed"}`, headers, content);
}

/** The fields without which a message cannot be matched or answered (RFC 3261, 8.1.1). */
export interface Essentials {
  callId: string;
  from: string;
  to: string;
  cseq: { number: number; method: string };
  vias: string[];
  branch: string;
}

/** These are copied into every response, and responses are kept. */
const MAX_ESSENTIAL_OCTETS = 4096;

export function essentialsOf(message: SipMessage): Essentials | undefined {
  const { headers } = message;
  const [callId, from, to] = ["call-id", "from", "to"].map((name) => header(headers, name));
  const vias = headerList(headers, "via");
  const cseq = cseqOf(message);
  if (!callId || !from || !to || !cseq || !vias[0]) return undefined;
  if (
    vias.reduce((sum, via) => sum + via.length, callId.length + from.length + to.length) >
    MAX_ESSENTIAL_OCTETS
  )
    return undefined;
  return { callId, from, to, cseq, vias, branch: withParameters(vias[0]).parameters.get("branch") ?? "" };
}

export function hasOption({ headers }: SipMessage, name: "require" | "supported", option: string): boolean {
  return headerList(headers, name).some((entry) => entry.toLowerCase() === option);
}

/** Repeats a 2xx or a reliable 1xx, from T1 on, until it is stopped or 64 × T1 have passed. */
export function retransmit(send: () => void, mostMs: number, givenUp: () => void): () => void {
  let waited = 0;
  let timer: NodeJS.Timeout;
  const wait = (ms: number): void => {
    const step = Math.min(ms, 64 * T1_MS - waited);
    timer = setTimeout(() => {
      waited += step;
      if (waited >= 64 * T1_MS) return givenUp();
      send();
      wait(Math.min(ms * 2, mostMs));
    }, step);
  };
  send();
  wait(T1_MS);
  return () => clearTimeout(timer);
}

/** RFC 3261, 18.2.2 and RFC 3581. A response only ever goes to the address that the request came from. */
export function replyPath([top = "", ...others]: string[], source: Flow): { vias: Headers; flow: Flow } {
  const { value, parameters } = withParameters(top);
  const stated = Number(/:\s*(\d{1,5})$/.exec(value)?.[1] ?? 5060);
  const port = stated >= 1 && stated <= 65_535 ? stated : source.port;
  const stamped = `${top.replace(/;\s*rport(?=\s*(?:;|$))/i, `;rport=${source.port}`)};received=${source.address}`;
  return {
    vias: [stamped, ...others].map((via) => ["Via", via]),
    flow:
      source.transport === "tcp"
        ? { ...source, listenPort: port }
        : { ...source, port: parameters.has("rport") ? source.port : port },
  };
}
