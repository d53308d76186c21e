// Reads what a peer sent as far as it can be read, and says what is wrong with it (RFC 3261, 8.2 and 18.3).
import { attempt, TariffError } from "../../base/error.js";
import { type Essentials, essentialsOf } from "./fields.js";
import { fullName, type Headers, header, headerValues, isNamed } from "./wire/headers.js";
import { cseqOf, type Fault, parseSip, type SipMessage, salvageSip } from "./wire/message.js";
import { splitOnce } from "./wire/mime.js";

export type Received =
  | { message: SipMessage; fields: Essentials; fault: undefined }
  | { message: SipMessage; fields: Essentials | undefined; fault: Fault };

const MANDATORY = ["Via", "From", "To", "Call-ID", "CSeq"];
const SINGLE = ["From", "To", "Call-ID", "CSeq", "Content-Type"].map((name) => ({
  name,
  lower: fullName(name),
}));
const DIGITS = /^\d+$/;
const KNOWN_URI = /^(?:sips?|tel):./i;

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
  if (/^[^"<]*<[^"<>]*>[^"<]*$/.test(address)) return true;
  const bare = address.includes('"')
    ? address.replace(/"(?:[^"\\]|\\.)*("|\\?$)/g, (_, end) => (end === '"' ? "" : '"'))
    : address;
  return !bare.includes('"') && bare.lastIndexOf("<") <= bare.lastIndexOf(">");
}

function framingFault(headers: Headers, length: number, isStream: boolean): Fault | undefined {
  let stated: string | undefined;
  for (const field of headers) {
    if (!isNamed(field[0], "content-length")) continue;
    if (stated !== undefined) return bad("it has more than one Content-Length");
    stated = field[1];
  }
  if (stated === undefined) return isStream ? bad("it has no Content-Length") : undefined;
  return DIGITS.test(stated) && Number(stated) === length
    ? undefined
    : bad("its Content-Length is not its body's length");
}

function hasTwoValues(headers: Headers, name: string): boolean {
  let first: string | undefined;
  for (const field of headers) {
    if (!isNamed(field[0], name)) continue;
    first ??= field[1];
    if (field[1] !== first) return true;
  }
  return false;
}

function requestFault({ headers, uri = "" }: SipMessage, fields: Essentials): Fault | undefined {
  for (const { name, lower } of SINGLE)
    if (hasTwoValues(headers, lower)) return bad(`it has more than one ${name}`);
  const hops = header(headers, "max-forwards") ?? "0";
  if (fields.cseq.number >= 2 ** 32) return bad("its CSeq is out of range");
  if (!DIGITS.test(hops) || Number(hops) > 255) return bad("its Max-Forwards is not a number in 0..255");
  if (!fields.via.sentBy) return bad("its Via names no sender");
  if (!isClosed(fields.from) || !isClosed(fields.to))
    return bad("its From or To has an open quote or bracket");
  if (KNOWN_URI.test(uri)) return undefined;
  return /^[a-z][a-z\d+.-]*:./i.test(uri)
    ? { status: 416, problem: "its Request-URI is not a sip, sips or tel URI" }
    : bad("its Request-URI is no URI");
}

function salvaged(octets: Buffer, fault: Fault): Received {
  const { message, version = "2.0" } = salvageSip(octets);
  return {
    message,
    fields: essentialsOf(message),
    fault: version === "2.0" ? fault : { status: 505, problem: `its version is SIP/${version}` },
  };
}

/** `framing` is what the stream has found wrong with it already. */
export function readSip(octets: Buffer, isStream: boolean, framing?: Fault): Received {
  if (framing) return salvaged(octets, framing);
  const message = attempt(() => parseSip(octets));
  if (message instanceof TariffError) return salvaged(octets, bad(message.message));
  if (message.body.length > 0) splitOnce(message.body);
  const fields = essentialsOf(message);
  if (!fields) return { message, fields, fault: lackOf(message) };
  const { headers, body, method } = message;
  const misframed = framingFault(headers, body.length, isStream);
  if (method && method !== "ACK")
    return { message, fields, fault: misframed ?? requestFault(message, fields) };
  // Nobody can be told to mend an ACK or a response, so it is taken wherever its meaning is sure.
  const isSure =
    !misframed || headerValues(headers, "content-length").every((one) => Number(one) === body.length);
  return { message, fields, fault: isSure ? undefined : bad("its Content-Length is not one number") };
}
