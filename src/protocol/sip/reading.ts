// Reads what a peer sent as far as it can be read, and says what is wrong with it (RFC 3261, 8.2 and 18.3).
import { attempt, TariffError } from "../../base/error.js";
import { type Essentials, essentialsOf } from "./fields.js";
import { type Headers, header, headerValues } from "./wire/headers.js";
import { cseqOf, type Fault, parseSip, type SipMessage, salvageSip, sentByOf } from "./wire/message.js";

export type Reading =
  | { message: SipMessage; fields: Essentials; fault: undefined }
  | { message: SipMessage; fields: Essentials | undefined; fault: Fault };

const MANDATORY = ["Via", "From", "To", "Call-ID", "CSeq"];
const SINGLE = ["From", "To", "Call-ID", "CSeq", "Content-Type"].map(
  (name) => [name, name.toLowerCase()] as const,
);

const bad = (problem: string): Fault => ({ status: 400, problem });

/** Why `essentialsOf` found none. */
function lackOf(message: SipMessage): Fault {
  const missing = MANDATORY.find((name) => !header(message.headers, name.toLowerCase()));
  const cseq = cseqOf(message);
  if (missing) return bad(`it has no ${missing}`);
  if (!cseq) return bad("its CSeq is not a number and a method");
  if ((message.method ?? cseq.method) !== cseq.method) return bad("its CSeq names another method");
  return { status: 513, problem: "its Via, From, To and Call-ID are too long" };
}

/** An open quote or bracket would swallow the tag. */
function isClosed(address: string): boolean {
  const bare = address.includes('"')
    ? address.replace(/"(?:[^"\\]|\\.)*("|\\?$)/g, (_, end) => (end === '"' ? "" : '"'))
    : address;
  return !bare.includes('"') && bare.lastIndexOf("<") <= bare.lastIndexOf(">");
}

function framingFault(headers: Headers, length: number, isStream: boolean): Fault | undefined {
  const stated = headerValues(headers, "content-length");
  if (stated.length > 1) return bad("it has more than one Content-Length");
  if (stated[0] === undefined) return isStream ? bad("it has no Content-Length") : undefined;
  return /^\d+$/.test(stated[0]) && Number(stated[0]) === length
    ? undefined
    : bad("its Content-Length is not its body's length");
}

function requestFault({ headers, uri = "" }: SipMessage, fields: Essentials): Fault | undefined {
  const twice = SINGLE.find(([, name]) => headerValues(headers, name).some((one, _, all) => one !== all[0]));
  const hops = header(headers, "max-forwards") ?? "0";
  if (twice) return bad(`it has more than one ${twice[0]}`);
  if (fields.cseq.number >= 2 ** 32) return bad("its CSeq is out of range");
  if (!/^\d+$/.test(hops) || Number(hops) > 255) return bad("its Max-Forwards is not a number in 0..255");
  if (!sentByOf(fields.vias[0] as string)) return bad("its Via names no sender");
  if (!isClosed(fields.from) || !isClosed(fields.to))
    return bad("its From or To has an open quote or bracket");
  if (!/^[a-z][a-z\d+.-]*:./i.test(uri)) return bad("its Request-URI is no URI");
  if (!/^(?:sips?|tel):/i.test(uri))
    return { status: 416, problem: "its Request-URI is not a sip, sips or tel URI" };
  return undefined;
}

/** `framing` is what the stream has found wrong with it already. */
export function readSip(octets: Buffer, isStream: boolean, framing?: Fault): Reading {
  const parsed = framing ?? attempt(() => parseSip(octets));
  if (parsed instanceof TariffError || "problem" in parsed) {
    const { message, version = "2.0" } = salvageSip(octets);
    const fault = parsed instanceof TariffError ? bad(parsed.message) : parsed;
    return {
      message,
      fields: essentialsOf(message),
      fault: version === "2.0" ? fault : { status: 505, problem: `its version is SIP/${version}` },
    };
  }
  const message = parsed;
  const fields = essentialsOf(message);
  if (!fields) return { message, fields, fault: lackOf(message) };
  const { headers, body, method } = message;
  if (method && method !== "ACK")
    return {
      message,
      fields,
      fault: framingFault(headers, body.length, isStream) ?? requestFault(message, fields),
    };
  // Nobody can be told to mend an ACK or a response, so it is taken wherever its meaning is sure.
  const isSure = headerValues(headers, "content-length").every((one) => Number(one) === body.length);
  return { message, fields, fault: isSure ? undefined : bad("its Content-Length is not one number") };
}
