// What the log says when an ASP changes its state.
import type { Logger } from "../../base/logger.js";
import type { AspEvents, AspState } from "./states.js";

const REASONS: Partial<Record<keyof AspEvents, string>> = {
  associated: "the association is up",
  ASPUP_ACK: "ASPUP was acknowledged",
  ASPAC_ACK: "ASPAC was acknowledged",
  ASPDN_ACK: "the peer took the ASP down",
  ASPIA_ACK: "the peer made the ASP inactive",
  takenOver: "another ASP has taken over",
  secondASPUP: "the peer sent ASPUP",
  register: "the routing key was sent",
  ready: "it can be activated",
  activate: "ASPAC was sent",
  standBy: "another association has the traffic",
  released: "another association has failed",
  asPending: "the peer has no active ASP",
  Tack: "T(ack) ran out",
};

export function reasonOf(event: keyof AspEvents, input: unknown): string {
  return event === "lost" ? String(input) : (REASONS[event] ?? `the peer sent ${event}`);
}

export function levelOf(from: AspState, to: AspState): keyof Logger {
  if (from === "active" || to === "unanswered") return "warn";
  return to === "registering" || to === "activating" ? "debug" : "info";
}
