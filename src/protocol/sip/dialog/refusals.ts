// What makes a request unacceptable to any dialog, before its user has seen it.
import { headerList } from "../wire/headers.js";
import type { SipMessage } from "../wire/message.js";
import { isTooBrief, MIN_SE } from "./session-expires.js";
import type { Reply } from "./states.js";
import type { LegOwner } from "./users.js";

export function refusalOf(request: SipMessage, { extensions, liveness }: LegOwner): Reply | undefined {
  const unknown = headerList(request.headers, "require").filter(
    (option) => !extensions.includes(option.toLowerCase()),
  );
  // RFC 3261, 8.2.2.3.
  if (unknown.length > 0) return { status: 420, headers: [["Unsupported", unknown.join(", ")]] };
  const isTimed = liveness && (request.method === "INVITE" || request.method === "UPDATE");
  return isTimed && isTooBrief(request) ? { status: 422, headers: [["Min-SE", String(MIN_SE)]] } : undefined;
}
