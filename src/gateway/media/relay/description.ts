// A session description that passes through: its octets stay as they came, but at times for its `o=` line.
import { attempt, TariffError } from "../../../base/error.js";
import { view } from "../../../base/octets.js";
import type { SipContent } from "../../../protocol/sip/wire/message.js";
import { partsOfType } from "../../../protocol/sip/wire/mime.js";
import { withVersion } from "../../../protocol/sip/wire/sdp.js";

/** One character for each octet, whatever its character set. */
export type Sdp = string;

/** What the offers and answers in one dialog have come to. */
export interface Negotiation {
  /** The party's tag, in a dialog with the callee. */
  tag: string | undefined;
  /** The party's latest description, and the other party's that it holds. */
  gave: Sdp | undefined;
  has: Sdp | undefined;
  /** The last that we sent it, as we sent it. */
  sent: Sdp | undefined;
  /** Whether the party has missed one of the other's descriptions, or had them from two forks. */
  isRenumbered: boolean;
}

/** An early dialog of the callee's. */
export interface Fork extends Negotiation {
  tag: string;
  /** A `preview` has had SDP only unreliably, and so can take no offer yet (RFC 3311, 5.1). */
  state: "preview" | "firm" | "gone";
  /** Whether its responses have required preconditions, or its SDP has had them. */
  usesPreconditions: boolean;
  /** An offer of ours is on its way in it, or waits to go again. */
  isBusy: boolean;
  /** The last description of the caller's that it has turned down for good. */
  refused: Sdp | undefined;
}

/** RFC 3264, clause 8: within a dialog the `o=` line stays, and its version goes up in steps of one. */
export function present(dialog: Negotiation, sdp: Sdp | undefined): SipContent | undefined {
  if (sdp === undefined) return undefined;
  dialog.sent = dialog.isRenumbered ? withVersion(dialog.sent, sdp) : sdp;
  return contentOfSdp(dialog.sent);
}

export function sdpIn(content: SipContent): Sdp | undefined {
  const parts = content.body.length > 0 ? attempt(() => partsOfType(content, "application/sdp", [])) : [];
  const part = parts instanceof TariffError ? undefined : parts[0];
  const sdp = part ? view(part.body).toString("latin1") : "";
  if (sdp.trim() === "") return undefined;
  // Many let the line break before a boundary do for the end of the last line too.
  return part === content || sdp.endsWith("\n") ? sdp : `${sdp}\r\n`;
}

export function contentOfSdp(sdp: Sdp | undefined): SipContent | undefined {
  if (sdp === undefined) return undefined;
  return { headers: [["Content-Type", "application/sdp"]], body: Buffer.from(sdp, "latin1") };
}

/** A new version number alone changes no session. */
export function isSameSession(one: Sdp | undefined, other: Sdp | undefined): boolean {
  const rest = (sdp: Sdp = ""): string =>
    sdp
      .replace(/^o=.*$/m, "")
      .replace(/\s+/g, " ")
      .trim();
  return one === other || rest(one) === rest(other);
}

/** RFC 3261, 13.2.2.4: even an offer in a call that is ending needs an answer. */
export function rejecting(offer: Sdp): Sdp {
  const streams = (offer.match(/^m=.*$/gm) ?? []).map((line) =>
    line.replace(/^(\S+ +)\S+/, (_, kind) => `${kind}0`),
  );
  return ["v=0", "o=- 0 0 IN IP4 0.0.0.0", "s=-", "c=IN IP4 0.0.0.0", "t=0 0", ...streams, ""].join("\r\n");
}
