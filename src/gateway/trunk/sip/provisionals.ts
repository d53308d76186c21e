// The provisional responses to a SIP caller: which are news, which go reliably, and which have SDP.

import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { isRinging } from "../../../protocol/isup/wire/progress.js";
import type { IncomingLeg } from "../../../protocol/sip/dialog/incoming-leg.js";
import type { Headers } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import type { CallSession } from "../../media/media.js";
import type { Relay } from "../../media/relay/relay.js";
import { earlyMediaFor, knowsEarlyMedia } from "./early-media.js";

const authorizing = (media: string | undefined): Headers => (media ? [["P-Early-Media", media]] : []);

export class Provisionals {
  private readonly leg: IncomingLeg;
  private readonly session: CallSession;
  private readonly relay: Relay | undefined;
  private readonly knowsEarlyMedia: boolean;
  /** What the caller has been told. */
  private told: readonly string[] = [];
  /** The early media of the message that is being reported. */
  private media: string | undefined;

  constructor(leg: IncomingLeg, session: CallSession, invite: SipMessage, relay: Relay | undefined) {
    this.relay = relay;
    this.leg = leg;
    this.session = session;
    this.knowsEarlyMedia = knowsEarlyMedia(invite);
  }

  /** Whether a reliable response may go yet. */
  get canCarry(): boolean {
    return this.relay?.allowsReliable ?? true;
  }

  /** For an ACM or a CPG. `observe` may `carry` its tariff, and one 183 then does for both. */
  report(message: IsupMessage, observe: () => void): void {
    const { leg, session, relay } = this;
    const status = isRinging(message) ? 180 : 183;
    // A SIP-I callee that has given no SDP has no way to be heard.
    const isMute = relay !== undefined && relay.callee.gave === undefined;
    const media = isMute ? undefined : earlyMediaFor(message, this.knowsEarlyMedia);
    this.media = status === 183 ? media : undefined;
    observe();
    this.media = undefined;
    // An exchange that repeats itself must not fill the queue of reliable responses.
    if (!this.isNews(`${status}${media ?? ""}`)) return;
    const headers = authorizing(media);
    // The caller must not miss the price announcement.
    const matters = media !== undefined || relay?.news === "reliable";
    const describes = media !== undefined || status === 183 || relay?.news !== undefined;
    if (leg.requires100rel || (matters && leg.supports100rel && this.canCarry))
      void leg.progressReliably(status, session.bodyFor("reliable"), this.required(headers));
    else leg.progress(status, describes ? session.bodyFor("unreliable") : undefined, headers);
  }

  /** RFC 3312, clause 11: the answer goes ahead of the call. */
  askForResources(): void {
    const answer = this.session.bodyFor("reliable");
    if (answer) void this.leg.progressReliably(183, answer, [["Require", "precondition"]]);
  }

  /** A reliable 183 with a body that may stand `beside` our SDP. */
  carry(beside: (sdp: SipContent | undefined) => SipContent): Promise<number> {
    const { media } = this;
    this.isNews(`183${media ?? ""}`);
    return this.leg.progressReliably(
      183,
      beside(this.session.bodyFor("reliable")),
      this.required(authorizing(media)),
    );
  }

  /** And with one that may not. */
  carryAlone(content: SipContent): Promise<number> {
    // RFC 3262, clause 5: where the INVITE had no offer, the first reliable response must.
    if (this.session.owesOffer) void this.carry((sdp) => sdp as SipContent);
    return this.leg.progressReliably(183, content);
  }

  private required(headers: Headers): Headers {
    return this.relay ? headers.concat(this.relay.required) : headers;
  }

  private isNews(what: string): boolean {
    const known = this.told.includes(what);
    if (!known) this.told = this.told.concat(what);
    return !known;
  }
}
