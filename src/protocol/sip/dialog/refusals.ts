// What makes a request unacceptable to any dialog, before its user has seen it.
import { hasOption } from "../fields.js";
import { headerList } from "../wire/headers.js";
import type { SipMessage } from "../wire/message.js";
import { isTooBrief, MIN_SE } from "./session-expires.js";
import type { Reply } from "./states.js";
import type { UsageOwner } from "./users.js";

/** Whether the sender of a request supports an extension, or even requires it. */
export const knowsOption = (request: SipMessage, tag: string): boolean =>
  hasOption(request, "supported", tag) || hasOption(request, "require", tag);

export function refusalOf(request: SipMessage, { extensions, keepAlive }: UsageOwner): Reply | undefined {
  const unknown = headerList(request.headers, "require").filter(
    (option) => !extensions.includes(option.toLowerCase()),
  );
  // RFC 3261, 8.2.2.3.
  if (unknown.length > 0) return { status: 420, headers: [["Unsupported", unknown.join(", ")]] };
  const isTimed = keepAlive && (request.method === "INVITE" || request.method === "UPDATE");
  return isTimed && isTooBrief(request) ? { status: 422, headers: [["Min-SE", String(MIN_SE)]] } : undefined;
}
