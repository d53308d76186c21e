// How the two ends agree on a session timer (RFC 4028).

import { hasOption } from "../fields.js";
import { type Headers, header, withParameters } from "../wire/headers.js";
import type { SipMessage } from "../wire/message.js";

/** Clause 4. */
export const MIN_SE = 90;

export interface Agreement {
  /** Who sends the refreshes; `nobody` where there is no timer. */
  refresher: "us" | "peer" | "nobody";
  seconds: number;
  /** Otherwise it is a proxy that asked for the timer, if anyone did. */
  peerHasTimers: boolean;
}

function read(
  { headers }: SipMessage,
  name: "session-expires" | "min-se",
): { seconds: number; refresher: string | undefined } | undefined {
  const field = header(headers, name);
  if (field === undefined) return undefined;
  const { value, parameters } = withParameters(field);
  const refresher = parameters.get("refresher")?.toLowerCase();
  return /^\d{1,10}$/.test(value) ? { seconds: Number(value), refresher } : undefined;
}

const hasTimers = (message: SipMessage): boolean =>
  hasOption(message, "supported", "timer") || hasOption(message, "require", "timer");

export function minSeOf(message: SipMessage | undefined): number {
  return (message && read(message, "min-se")?.seconds) ?? 0;
}

/** Clause 9: only a peer that knows timers can be told so with 422. */
export function isTooBrief(request: SipMessage): boolean {
  return (read(request, "session-expires")?.seconds ?? MIN_SE) < MIN_SE && hasTimers(request);
}

/** Clause 7.1. `least` is what a 422 or a request has asked for, or 0. */
export function timerRequest(seconds: number, least: number, refresher?: "uac" | "uas"): Headers {
  const value = `${Math.max(seconds, least)}${refresher ? `;refresher=${refresher}` : ""}`;
  const headers: Headers = [["Session-Expires", value]];
  return least > 0 ? [...headers, ["Min-SE", String(least)]] : headers;
}

/** Clause 9, for a request that we accept. `seconds` is what we ask of a peer that leaves it to us. */
export function agreeTo(request: SipMessage, seconds: number): Agreement {
  const peerHasTimers = hasTimers(request);
  const asked = read(request, "session-expires");
  if (!asked || asked.seconds < MIN_SE) {
    const refresher = peerHasTimers ? "peer" : "nobody";
    return { refresher, seconds: Math.max(seconds, minSeOf(request)), peerHasTimers };
  }
  const refresher = peerHasTimers && asked.refresher !== "uas" ? "peer" : "us";
  return { refresher, seconds: asked.seconds, peerHasTimers };
}

/** For the 2xx that makes the agreement. */
export function timerResponse({ refresher, seconds, peerHasTimers }: Agreement): Headers {
  if (refresher === "nobody") return [];
  const headers = timerRequest(seconds, 0, refresher === "us" ? "uas" : "uac");
  return peerHasTimers ? [...headers, ["Require", "timer"]] : headers;
}

/** Clause 7.2, from the 2xx to a request of ours. */
export function agreedIn(response: SipMessage): Agreement {
  const given = read(response, "session-expires");
  if (!given) return { refresher: "nobody", seconds: 0, peerHasTimers: false };
  return {
    refresher: given.refresher === "uas" ? "peer" : "us",
    // A peer must not make us refresh without pause.
    seconds: Math.max(given.seconds, MIN_SE),
    peerHasTimers: hasTimers(response) || given.refresher === "uas",
  };
}
