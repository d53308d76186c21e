// What an answer says (RFC 6733, clause 7), and how we write one (6.2).

import { BASE_AVP as AVP, RESULT } from "./dictionary.js";
import { type Avps, allIn, avp, FLAG, int32, type Message, numberIn, writeMessage } from "./wire.js";

const MOST_ERROR_OCTETS = 500;

export interface Result {
  /** Result-Code, or else Experimental-Result-Code; 0 if the answer has neither. */
  code: number;
  /** Whose code it is, if it is experimental. */
  vendor: number | undefined;
  /** `protocol` is about this hop, so another server may do better. */
  kind: "success" | "protocol" | "transient" | "permanent";
  errorMessage: string | undefined;
  /** In hex. */
  failedAvp: string | undefined;
  /** The DiameterURIs of a redirect. */
  redirectHosts: string[];
}

export interface Reply {
  resultCode: number;
  /** Session-Id, our identity and Proxy-Info are added. */
  avps?: Avps;
}

/** 7.1: an unknown class is permanent. An answer without a result has refused nothing for good. */
function kindOf(code: number): Result["kind"] {
  const kinds = { 1: "transient", 2: "success", 3: "protocol", 4: "transient" } as const;
  return code === 0 ? "protocol" : (kinds[Math.floor(code / 1000) as keyof typeof kinds] ?? "permanent");
}

export function resultOf(answer: Message): Result {
  const plain = numberIn(answer, AVP.resultCode);
  const group = plain === undefined ? answer.avps.get(AVP.experimentalResult[0]) : undefined;
  const [experimental, vendor] = [AVP.experimentalResultCode, AVP.vendorId].map((name) => {
    const [data] = allIn(group, name);
    return data?.length === 4 ? data.readUInt32BE() : undefined;
  });
  const code = plain ?? experimental ?? 0;
  const kind = kindOf(code);
  return {
    code,
    vendor,
    kind: kind === "success" && answer.flags & FLAG.error ? "protocol" : kind,
    errorMessage: answer.avps
      .get(AVP.errorMessage[0])
      ?.toString("utf8", 0, MOST_ERROR_OCTETS)
      .replace(/\p{Cc}/gu, " "),
    failedAvp: answer.avps.get(AVP.failedAvp[0])?.toString("hex"),
    redirectHosts: plain === RESULT.redirect ? allIn(answer.body, AVP.redirectHost).map(String) : [],
  };
}

export function resultText({ code, vendor, errorMessage }: Result): string {
  const whose = vendor === undefined ? "" : ` of vendor ${vendor}`;
  return `${code || "no result"}${whose}${errorMessage ? ` (${errorMessage})` : ""}`;
}

/** Session-Id comes first, every Proxy-Info returns in its order, and only a protocol error has the E bit. */
export function writeAnswer(request: Message, { resultCode, avps = [] }: Reply, identity: Avps): Buffer {
  const flags = (request.flags & FLAG.proxiable) | (kindOf(resultCode) === "protocol" ? FLAG.error : 0);
  const sessionId = request.avps.get(AVP.sessionId[0]);
  return writeMessage({ ...request, flags }, [
    sessionId && avp(AVP.sessionId, sessionId),
    int32(AVP.resultCode, resultCode),
    ...identity,
    ...avps,
    ...allIn(request.body, AVP.proxyInfo).map((data) => avp(AVP.proxyInfo, data)),
  ]);
}

/** 7.1.5: Failed-AVP holds the offending header, filled up with zeros if it was cut short. */
export function wrongLength({ body }: Message, brokenAt: number): Reply {
  const header = Buffer.alloc((body[brokenAt + 4] ?? 0) & 0x80 ? 12 : 8);
  body.copy(header, 0, brokenAt);
  header.writeUIntBE(header.length, 5, 3);
  return { resultCode: RESULT.invalidAvpLength, avps: [avp(AVP.failedAvp, header)] };
}
