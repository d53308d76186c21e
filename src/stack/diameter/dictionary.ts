// The AVPs of the base protocol that a peer needs (RFC 6733, 4.5).
import type { AvpName } from "../../wire/diameter.js";

export const BASE_AVP = {
  hostIpAddress: [257],
  originHost: [264],
  vendorId: [266],
  resultCode: [268],
  productName: [269],
  disconnectCause: [273],
  originRealm: [296],
} as const satisfies Record<string, AvpName>;
