// Offers and answers (RFC 3264) for a media gateway that has each circuit at a fixed RTP address.
import type { Endpoint } from "../../base/address.js";
import {
  type Format,
  isLiveAudio,
  isNowhere,
  parseSdp,
  type Stream,
  sdpText,
  TELEPHONE_EVENT,
  withVersion,
} from "../../protocol/sip/wire/sdp.js";
import type { Media } from "./hook.js";

const G711 = ["PCMA/8000", "PCMU/8000"];
const OUR_FORMATS: Format[] = [
  { payloadType: "8", encoding: "PCMA/8000" },
  { payloadType: "0", encoding: "PCMU/8000" },
  { payloadType: "101", encoding: TELEPHONE_EVENT },
];
const DYNAMIC_TYPES = Array.from({ length: 32 }, (_, index) => String(96 + index));
/** In milliseconds. For any other wish we name no time, which leaves RTP's default of 20. */
const PACKET_TIME = /^a=ptime: *([1-6]0)(?:\.0+)?$/;

/** What our latest description said. */
interface Session {
  /** The `m=` lines of the streams that we rejected, and the place of ours among them. */
  rejected: string[];
  place: number;
  formats: Format[];
  direction: string;
  ptime: string | undefined;
  /** The `t=` line, which an answer takes from its offer (RFC 3264, clause 6). */
  time: string;
  /** What each payload type has meant in our stream, to either side. */
  meanings: ReadonlyMap<string, string | undefined>;
}

const NEW_SESSION: Session = {
  rejected: [],
  place: 0,
  formats: [],
  direction: "sendrecv",
  ptime: undefined,
  time: "t=0 0",
  meanings: new Map(),
};

/** All that we can do. The streams keep their places (clause 8), and no number gets a new meaning (8.3.2). */
function offerIn(session: Session): Session {
  const formats = [...session.formats];
  const meanings = new Map(session.meanings);
  for (const { payloadType: usual, encoding } of OUR_FORMATS) {
    if (formats.some((format) => format.encoding === encoding)) continue;
    const payloadType =
      [...meanings].find(([, meaning]) => meaning === encoding)?.[0] ??
      [usual, ...DYNAMIC_TYPES].find((type) => !meanings.has(type));
    if (!payloadType) continue;
    formats.push({ payloadType, encoding });
    meanings.set(payloadType, encoding);
  }
  const rank = ({ encoding }: Format): number => Number(encoding === TELEPHONE_EVENT);
  formats.sort((a, b) => rank(a) - rank(b));
  return { ...session, formats, meanings, direction: "sendrecv" };
}

const FIRST_OFFER = offerIn(NEW_SESSION);

function isPayloadType({ payloadType }: Format): boolean {
  return /^\d{1,3}$/.test(payloadType) && Number(payloadType) < 128;
}

function formatOf({ formats }: Stream, encodings: string[]): Format[] {
  return formats.filter((one) => isPayloadType(one) && encodings.includes(one.encoding ?? "")).slice(0, 1);
}

function canServe(stream: Stream, family: string): boolean {
  const { protocol, connection } = stream;
  // An address with a slash is a multicast group.
  const isReachable = connection?.family === family && !connection.address.includes("/");
  return (
    isLiveAudio(stream) &&
    protocol === "RTP/AVP" &&
    (isReachable || isNowhere(stream)) &&
    formatOf(stream, G711).length > 0
  );
}

function mirrored(stream: Stream): string {
  if (stream.receives && !isNowhere(stream)) return stream.sends ? "sendrecv" : "sendonly";
  return stream.sends ? "recvonly" : "inactive";
}

/** One audio stream and one codec, and port 0 for the other streams (TS 29.163, 7.2.3.1.1). */
function answerIn(session: Session, offer: string, family: string): Session | undefined {
  const { head = [], streams = [] } = parseSdp(offer) ?? {};
  const time = head.find((line) => /^t=\d{1,20} \d{1,20}$/.test(line)) ?? session.time;
  const servable = streams.map((stream) => canServe(stream, family));
  const place = servable[session.place] ? session.place : servable.indexOf(true);
  const stream = streams[place];
  if (!stream) return undefined;
  const rejected = streams
    .filter((other) => other !== stream)
    .map(({ kind, protocol, formats }) => `m=${kind} 0 ${protocol} ${formats[0]?.payloadType ?? 0}`);
  const ptime = stream.lines.map((line) => PACKET_TIME.exec(line)?.[1]).find(Boolean);
  const meanings = new Map(session.meanings);
  for (const { payloadType, encoding } of stream.formats.filter(isPayloadType))
    meanings.set(payloadType, encoding);
  const formats = [...formatOf(stream, G711), ...formatOf(stream, [TELEPHONE_EVENT])];
  return { rejected, place, formats, direction: mirrored(stream), ptime, time, meanings };
}

function streamLines({ rejected, place, formats, ptime, direction }: Session, port: number): string[] {
  return [
    ...rejected.slice(0, place),
    `m=audio ${port} RTP/AVP ${formats.map(({ payloadType }) => payloadType).join(" ")}`,
    ...formats.map(({ payloadType, encoding }) =>
      encoding === TELEPHONE_EVENT
        ? `a=rtpmap:${payloadType} telephone-event/8000\r\na=fmtp:${payloadType} 0-15`
        : `a=rtpmap:${payloadType} ${encoding}`,
    ),
    ...(ptime ? [`a=ptime:${ptime}`] : []),
    `a=${direction}`,
    ...rejected.slice(place),
  ];
}

/** G.711 and the keys of a telephone (RFC 4733), at the RTP address that the configuration gives each circuit. */
export function tableMedia(table: ReadonlyMap<number, Endpoint>): Media {
  const calls = new Map<number, { session: Session; sdp: string }>();
  return {
    describe(cic, offer) {
      const last = calls.get(cic);
      const rtp = table.get(cic);
      if (!rtp) return undefined;
      const family = rtp.address.includes(":") ? "IP6" : "IP4";
      const before = last?.session ?? NEW_SESSION;
      const session =
        offer !== undefined ? answerIn(before, offer, family) : last ? offerIn(before) : FIRST_OFFER;
      if (!session) return undefined;
      const address = `IN ${family} ${rtp.address}`;
      const head = ["v=0", `o=- ${cic} 1 ${address}`, "s=-", `c=${address}`, session.time];
      const sdp = withVersion(last?.sdp, sdpText([...head, ...streamLines(session, rtp.port)]));
      calls.set(cic, { session, sdp });
      return sdp;
    },
    released: (cic) => void calls.delete(cic),
  };
}
