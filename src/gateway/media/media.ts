import type { Session } from "./circuit.js";

/** The offers and answers of a call's plain SIP leg: with a media gateway, or relayed to a SIP-I peer. */
export type CallSession = Pick<
  Session,
  | "local"
  | "offer"
  | "owesOffer"
  | "begin"
  | "bodyFor"
  | "respondedWith"
  | "acknowledgedBy"
  | "refresh"
  | "offerOn"
  | "update"
  | "close"
>;
