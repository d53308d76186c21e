// What an INVITE asks for, or why no call can be made of it.

import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import type { Parties } from "../../../protocol/isup/wire/parameters.js";
import { hasOption } from "../../../protocol/sip/fields.js";
import { bodyProblem } from "../../../protocol/sip/wire/body-check.js";
import type { Headers } from "../../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { preconditionsOf } from "../../../protocol/sip/wire/preconditions.js";
import { sdpOf } from "../../../protocol/sip/wire/sdp.js";
import type { GatewaySettings } from "../../config/config.js";
import { partiesOfInvite } from "../../numbers/numbers.js";

export interface Invited {
  parties: Parties;
  offer: string | undefined;
  usesPreconditions: boolean;
  /** What the configuration says of the caller's peer. */
  multipart?: boolean | undefined;
}

export interface Refusal {
  cause: number;
  /** By default, the one that the cause maps to. */
  status?: number;
  headers?: Headers;
  why?: string;
}

const knows = (invite: SipMessage, option: string): boolean =>
  hasOption(invite, "supported", option) || hasOption(invite, "require", option);

export function readInvite(
  invite: SipMessage,
  accept: string,
  { isup: { countryCode }, sipI }: GatewaySettings,
): Invited | Refusal {
  const problem = bodyProblem(invite, accept);
  if (problem) return { ...problem, cause: CAUSE.interworking, headers: [["Accept", accept]] };
  const parties = partiesOfInvite(invite, countryCode);
  if (!parties) return { cause: CAUSE.invalidNumber };
  const offer = sdpOf(invite);
  // Those in relayed SDP are the callee's to meet.
  const preconditions =
    !sipI && offer !== undefined && knows(invite, "precondition") ? preconditionsOf(offer) : "none";
  // RFC 3312, clauses 8 and 11.
  if (preconditions === "unsupported")
    return { cause: CAUSE.noResource, status: 580, why: "it has a precondition that we cannot meet" };
  if (preconditions === "unmet" && !knows(invite, "100rel"))
    return { cause: CAUSE.interworking, status: 421, headers: [["Require", "100rel"]] };
  return { parties, offer, usesPreconditions: preconditions !== "none" };
}
