// Sorts the messages of one Call-ID by hop, since a proxy keeps the Call-ID.

import { detached } from "../../base/octets.js";
import { headerList } from "../../protocol/sip/wire/headers.js";
import { type SipMessage, tagOf } from "../../protocol/sip/wire/message.js";
import type { Place } from "./capture/listener.js";
import type { End } from "./leg.js";
import type { TrackSettings } from "./selection.js";
import { type PlacedMessage, SipTrack } from "./sip-track.js";

const MAX_HOPS = 32;
const MAX_TAGS = 256;

const hostOf = (name: string): string => name.slice(0, name.lastIndexOf(":") >>> 0);

/** Ports come and go with connections, so they name a node only where both ends share an address. */
function endsOf(a: string, b: string): [End, End] {
  const [x, y] = [hostOf(a), hostOf(b)];
  return [
    { name: a, node: x === y ? a : x },
    { name: b, node: x === y ? b : y },
  ];
}

export class SipCall {
  readonly callId: string;
  readonly tracks: SipTrack[] = [];
  private readonly settings: TrackSettings;
  /** The From tag of the first message, by which the two sides are told apart. */
  private readonly tag: string | undefined;
  private aliases: (string | undefined)[] | undefined = undefined;
  private readonly dialogs: string[] = [];

  constructor(callId: string, first: SipMessage, settings: TrackSettings) {
    this.callId = detached(callId);
    this.settings = settings;
    this.tag = detached(tagOf(first, "from"));
  }

  get released(): boolean {
    return this.tracks.every(({ leg }) => leg.release);
  }

  /** Whether this is a new call of a test tool that has used the Call-ID again. */
  isReused(message: SipMessage, from: string, to: string, { time }: Place): boolean {
    if (message.method !== "INVITE" || tagOf(message, "to") !== undefined) return false;
    const leg = this.opened(message, from, to)?.leg;
    return !!leg?.answer && !!leg.release && time >= leg.release.time;
  }

  read(message: SipMessage, cseq: number, method: string, from: string, to: string, place: Place): void {
    const [fromTag, toTag] = [tagOf(message, "from"), tagOf(message, "to")];
    const opens = message.method === "INVITE" && toTag === undefined;
    // A border controller may keep the Call-ID and change the tags.
    const known = fromTag === this.tag || opens || (toTag !== this.tag && this.aliases?.includes(fromTag));
    if (opens && fromTag !== this.tag)
      this.aliases = [...(this.aliases ?? []).slice(-MAX_HOPS), detached(fromTag)];
    const asker = known ? "a" : "b";
    const dialog = this.dialogOf(asker === "a" ? toTag : fromTag);
    const placed: PlacedMessage = { message, cseq, method: detached(method), asker, dialog, opens };
    const [a, b] = (asker === "a") === (message.status === undefined) ? [from, to] : [to, from];
    const exact = this.tracks.find(({ leg }) => leg.up.name === a && leg.down.name === b);
    if (exact) {
      exact.read(placed, place);
      return;
    }
    const tracks = opens ? [this.opened(message, a, b) ?? []].flat() : this.nearest(a, b);
    if (tracks.length === 0 && this.tracks.length < MAX_HOPS) {
      tracks.push(new SipTrack(this.callId, place, ...endsOf(a, b), this.settings));
      this.tracks.push(...tracks);
    }
    for (const track of tracks.length > 0 ? tracks : this.tracks.slice(-1)) track.read(placed, place);
  }

  private dialogOf(tag: string | undefined): number {
    if (tag === undefined) return 0;
    const { dialogs } = this;
    return (
      dialogs.indexOf(tag) + 1 || (dialogs.length < MAX_TAGS ? dialogs.push(detached(tag)) : MAX_TAGS + 1)
    );
  }

  /** The hop on which this INVITE is a second try, perhaps over a new connection. */
  private opened({ headers }: SipMessage, a: string, b: string): SipTrack | undefined {
    return this.tracks.find(
      ({ leg }) =>
        leg.down.name === b &&
        (leg.up.name === a ||
          (hostOf(leg.up.name) === hostOf(a) && leg.vias === headerList(headers, "via").length)),
    );
  }

  /** For a message between ends that no hop has exactly. None where it shows a new hop. */
  private nearest(a: string, b: string): SipTrack[] {
    // A fork that failed takes no more requests.
    const tracks = this.tracks.toSorted((x, y) => Number(!x.leg.answer) - Number(!y.leg.answer));
    const [up, down] = endsOf(a, b);
    const first = tracks.find(({ leg }) => leg.up.node === up.node);
    const last = tracks.find(({ leg }) => leg.down.node === down.node);
    const same =
      tracks.find(({ leg }) => leg.up.node === up.node && leg.down.node === down.node) ??
      // Tools that make a capture from text send both ways from one address.
      tracks.find(({ leg }) => leg.up.node === down.node && leg.down.node === up.node);
    if (same) return [same];
    if (first && last) {
      // Proxies that did not record the route are passed by, so it stands for every hop between.
      const between = ({ leg }: SipTrack): boolean =>
        !!leg.answer && leg.vias > first.leg.vias && leg.vias < last.leg.vias;
      return [first, ...tracks.filter(between), last];
    }
    const one = first ?? last;
    if (one) return [one];
    const meets = tracks.some(({ leg }) => leg.down.node === up.node || leg.up.node === down.node);
    return !meets && tracks.length === 1 && tracks[0]?.leg.begun ? tracks : [];
  }
}
