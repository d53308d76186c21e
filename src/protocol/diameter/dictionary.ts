// The AVPs of the base protocol that a peer needs (RFC 6733, 4.5), and its result codes (7.1).
import type { AvpName } from "./wire.js";

export const BASE_AVP = {
  hostIpAddress: [257],
  authApplicationId: [258],
  acctApplicationId: [259],
  sessionId: [263],
  originHost: [264],
  vendorId: [266],
  resultCode: [268],
  productName: [269],
  disconnectCause: [273],
  failedAvp: [279],
  errorMessage: [281],
  proxyInfo: [284],
  redirectHost: [292],
  originRealm: [296],
  experimentalResult: [297],
  experimentalResultCode: [298],
} as const satisfies Record<string, AvpName>;

export const RESULT = {
  success: 2001,
  commandUnsupported: 3001,
  redirect: 3006,
  applicationUnsupported: 3007,
  invalidHeaderBits: 3008,
  invalidAvpLength: 5014,
} as const;

/** Disconnect-Cause, by value (5.4.3). */
export const DISCONNECT_CAUSES = ["REBOOTING", "BUSY", "DO_NOT_WANT_TO_TALK_TO_YOU"] as const;
