// What a TCP stream's framing does, and where it hands the messages.
import type { Census } from "./census.js";
import type { Place } from "./listener.js";

/** Where one flow's messages go. */
export interface Outlet {
  census: Census;
  sip(message: Buffer, place: Place): void;
  sigtran(message: Buffer, place: Place): void;
}

export interface Framing {
  readonly name: "SIP" | "M3UA" | "WebSocket";
  /** False for a WebSocket that has shown no SIP. */
  readonly isSignalling: boolean;
  /** Octets that it keeps. */
  readonly held: number;
  /** Hands over the whole messages. Returns how many octets they took, or why the stream cannot be followed. */
  split(data: Buffer, place: Place): number | string;
}
