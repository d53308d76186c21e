// Chooses a call's media: a circuit has the media gateway's, and between two SIP legs the SDP is relayed.
import type { Clock } from "../../base/clock.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import { knowsOption } from "../../protocol/sip/dialog/refusals.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import { preconditionsOf } from "../../protocol/sip/wire/preconditions.js";
import { sdpOf } from "../../protocol/sip/wire/sdp.js";
import type { CallerLeg, Leg, Refusal } from "../call/leg.js";
import { CircuitMedia } from "./circuit.js";
import type { GuardedMedia } from "./hook.js";
import type { MediaSession } from "./media.js";
import { Relay } from "./relay/relay.js";

export function openMedia(
  caller: CallerLeg,
  callee: Leg,
  gateway: GuardedMedia,
  clock: Clock,
): MediaSession | Refusal {
  const { invite } = caller;
  const cic = caller.circuit ?? callee.circuit;
  if (cic === undefined) return new Relay(invite as SipMessage, clock);
  const offer = invite && sdpOf(invite);
  const isAsked = invite && offer !== undefined && knowsOption(invite, "precondition");
  const preconditions = isAsked ? preconditionsOf(offer) : "none";
  // RFC 3312, clauses 8 and 11.
  if (preconditions === "unsupported")
    return { cause: CAUSE.noResource, status: 580, why: "it has a precondition that we cannot meet" };
  if (invite && preconditions === "unmet" && !knowsOption(invite, "100rel"))
    return { cause: CAUSE.interworking, status: 421, headers: [["Require", "100rel"]] };
  const sdp = gateway.describe(cic, offer);
  if (sdp !== undefined)
    return new CircuitMedia({ cic, offer, usesPreconditions: preconditions !== "none" }, sdp, gateway, clock);
  // TS 29.163, 7.2.3.1.1: table 9 is for a REL, and not for an offer that we cannot take.
  return invite ? { cause: CAUSE.bearerNotImplemented, status: 488 } : { cause: CAUSE.noResource };
}
