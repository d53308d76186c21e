import { headerList, parameterOf } from "./headers.js";
import type { SipMessage } from "./message.js";

/** The Q.850 cause, from 1 to 127, in a message's Reason header (RFC 3326, clause 2). */
export function reasonOf({ headers }: SipMessage): number | undefined {
  const reason = headerList(headers, "reason").find((one) => /^Q\.850\s*;/i.test(one));
  const digits = parameterOf(reason ?? "", "cause") ?? "";
  const cause = /^\d+$/.test(digits) ? Number(digits) : 0;
  return cause >= 1 && cause <= 127 ? cause : undefined;
}
