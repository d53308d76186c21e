// The provisional responses to a SIP caller: which are news, which go reliably, and which have SDP.
import type { Ref } from "../../../protocol/sip/dialog/states.js";
import type { Uas } from "../../../protocol/sip/dialog/uas.js";
import type { Headers } from "../../../protocol/sip/wire/headers.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import type { LegUser } from "../../call/leg.js";
import type { Progress } from "../../call/states.js";
import type { MediaLeg, MediaSession } from "../../media/media.js";
import { earlyMediaFor, knowsEarlyMedia } from "./early-media.js";

const authorizing = (direction: string | undefined): Headers =>
  direction ? [["P-Early-Media", direction]] : [];

export class Provisionals {
  /** `told`: each status that the caller has had, with its P-Early-Media. */
  readonly data: { knowsEarlyMedia: boolean; told: readonly string[] };
  private readonly leg: MediaLeg & { usage: Uas };
  private readonly media: MediaSession;
  /** The early media of the message that is being reported. */
  private direction: string | undefined;

  constructor(leg: Provisionals["leg"], media: MediaSession, invite: SipMessage) {
    this.leg = leg;
    this.media = media;
    this.data = { knowsEarlyMedia: knowsEarlyMedia(invite), told: [] };
  }

  /** The tariff procedures may `carry` a tariff that came with the progress, and one 183 then does for both. */
  report(progress: Progress, call: LegUser): void {
    const { leg, media } = this;
    const { usage } = leg;
    const status = progress.isAlerting ? 180 : 183;
    const direction = media.isMute ? undefined : earlyMediaFor(progress, this.data.knowsEarlyMedia);
    this.direction = status === 183 ? direction : undefined;
    call.interwork(progress.pdu);
    this.direction = undefined;
    // An exchange that repeats itself must not fill the queue of reliable responses.
    if (!this.isNews(status, direction)) return;
    const headers = authorizing(direction);
    // The caller must not miss the price announcement.
    const matters = direction !== undefined || media.news === "reliable";
    const describes = direction !== undefined || status === 183 || media.news !== undefined;
    if (usage.requires100rel || (matters && usage.supports100rel && media.allowsReliable))
      usage.progressReliably(status, media.bodyFor(leg, "reliable"), headers.concat(media.required));
    else usage.progress(status, describes ? media.bodyFor(leg, "unreliable") : undefined, headers);
  }

  /** A reliable 183 with a body that may stand `beside` our SDP. */
  carry(beside: (sdp: SipContent | undefined) => SipContent, ref?: Ref): void {
    const { leg, media, direction } = this;
    this.isNews(183, direction);
    const content = beside(media.bodyFor(leg, "reliable"));
    leg.usage.progressReliably(183, content, authorizing(direction).concat(media.required), ref);
  }

  /** And with one that may not. */
  carryAlone(content: SipContent, ref: Ref): void {
    // RFC 3262, clause 5: where the INVITE had no offer, the first reliable response must.
    if (this.media.owesOffer) this.carry((sdp) => sdp as SipContent);
    this.leg.usage.progressReliably(183, content, undefined, ref);
  }

  private isNews(status: number, direction = ""): boolean {
    const known = this.data.told.includes(status + direction);
    if (!known) this.data.told = this.data.told.concat(status + direction);
    return !known;
  }
}
