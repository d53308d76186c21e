// The session description in a SIP body (RFC 4566), and what an offer and its answer agree (RFC 3264).
import { attempt, TariffError } from "../../../base/error.js";
import { view } from "../../../base/octets.js";
import type { SipContent } from "./message.js";
import { partsOfType } from "./mime.js";
import { remember, rememberLast } from "./remembered.js";

export function sdpOf(content: SipContent): string | undefined {
  const parts = content.body.length > 0 ? attempt(() => partsOfType(content, "application/sdp", [])) : [];
  return parts instanceof TariffError || !parts[0]?.body.length ? undefined : view(parts[0].body).toString();
}

export function sdpContent(sdp: string | undefined): SipContent {
  return { headers: sdp ? [["Content-Type", "application/sdp"]] : [], body: Buffer.from(sdp ?? "") };
}

/** What an `m=` line and the lines after it say, with the session's values where it has none. */
export interface Stream {
  kind: string;
  /** 0 for a stream that is rejected or removed. */
  port: number;
  protocol: string;
  /** In order of preference. */
  formats: Format[];
  connection: { family: string; address: string } | undefined;
  /** The direction, as its writer sees it. */
  sends: boolean;
  receives: boolean;
  /** Its own lines, from the `m=` on. */
  lines: string[];
}

export interface Format {
  payloadType: string;
  /** Name and rate in capitals, such as `PCMA/8000`; then the channels, if there are several. */
  encoding: string | undefined;
}

export interface Description {
  /** The lines before the first stream. */
  head: string[];
  streams: Stream[];
}

export const TELEPHONE_EVENT = "TELEPHONE-EVENT/8000";

/** The audio types of RFC 3551 that telephones use. They need no rtpmap. */
const STATIC_TYPES = new Map([
  ["0", "PCMU/8000"],
  ["3", "GSM/8000"],
  ["4", "G723/8000"],
  ["8", "PCMA/8000"],
  ["9", "G722/8000"],
  ["13", "CN/8000"],
  ["15", "G728/8000"],
  ["18", "G729/8000"],
]);

const MEDIA = /^m=([!-~]+) +(\d{1,5})(?:\/\d+)? +([!-~]+)(?: ([ -~]*))?$/;
const CONNECTION = /^c=IN +(IP[46]) +(\S+)$/i;
const DIRECTION = /^a=(sendrecv|sendonly|recvonly|inactive)$/i;
const RTPMAP = /^a=rtpmap: *(\d+) +(\S+)/i;

/** What one line says of its stream. */
interface Attribute {
  connection: Stream["connection"];
  direction: string | undefined;
  format: Format | undefined;
}

/** Most `a=` and `c=` lines are the same in every call. */
const attributeIn = remember((line): Attribute => {
  const [, family, address] = CONNECTION.exec(line) ?? [];
  const [, payloadType, encoding] = RTPMAP.exec(line) ?? [];
  return {
    connection: family && address ? { family: family.toUpperCase(), address } : undefined,
    direction: DIRECTION.exec(line)?.[1]?.toLowerCase(),
    format:
      payloadType && encoding
        ? { payloadType, encoding: encoding.toUpperCase().replace(/\/1$/, "") }
        : undefined,
  };
});

/** The first connection and direction of a section, and its rtpmaps. */
interface Section {
  lines: string[];
  connection: Stream["connection"];
  direction: string | undefined;
  mapped: Map<string, Format> | undefined;
}

const payloadTypesIn = remember((listed): string[] => listed.match(/\S+/g) ?? []);

function streamOf({ lines, connection, direction, mapped }: Section, session: Section): Stream | undefined {
  const media = MEDIA.exec(lines[0] as string);
  const port = Number(media?.[2]);
  if (!media || port > 0xffff) return undefined;
  const way = direction ?? session.direction ?? "sendrecv";
  return {
    kind: media[1] as string,
    port,
    protocol: media[3] as string,
    formats: payloadTypesIn(media[4] ?? "").map(
      (payloadType) => mapped?.get(payloadType) ?? { payloadType, encoding: STATIC_TYPES.get(payloadType) },
    ),
    connection: connection ?? session.connection,
    sends: way === "sendrecv" || way === "sendonly",
    receives: way === "sendrecv" || way === "recvonly",
    lines,
  };
}

/** RFC 4566, clause 5: a reader should also take lines that end in LF alone. */
function linesOf(sdp: string): string[] {
  const lines: string[] = [];
  for (let at = 0; at < sdp.length; ) {
    const end = sdp.indexOf("\n", at) + 1 || sdp.length;
    const line = sdp.slice(at, end).trim();
    if (line) lines.push(line);
    at = end;
  }
  return lines;
}

/** Undefined for what is no SDP, or has an `m=` line that cannot be read. Callers share the result. */
export const parseSdp: (sdp: string) => Description | undefined = rememberLast(descriptionOf);

function newSection(): Section {
  return { lines: [], connection: undefined, direction: undefined, mapped: undefined };
}

function descriptionOf(sdp: string): Description | undefined {
  const session = newSection();
  const sections: Section[] = [];
  let section = session;
  for (const line of linesOf(sdp)) {
    const type = line[0];
    if (type === "m" && line[1] === "=") {
      section = newSection();
      sections.push(section);
    }
    section.lines.push(line);
    if (type !== "a" && type !== "c" && type !== "A" && type !== "C") continue;
    const { connection, direction, format } = attributeIn(line);
    section.connection ??= connection;
    section.direction ??= direction;
    if (format) section.mapped = (section.mapped ?? new Map()).set(format.payloadType, format);
  }
  if (session.lines[0] !== "v=0") return undefined;
  const streams = sections.map((one) => streamOf(one, session));
  return streams.every((stream) => stream !== undefined) ? { head: session.lines, streams } : undefined;
}

export function sdpText(lines: string[]): string {
  return [...lines, ""].join("\r\n");
}

export function isLiveAudio({ kind, port }: Stream): boolean {
  return kind.toLowerCase() === "audio" && port > 0;
}

/** The older way to hold a call: nothing is to be sent to this stream (RFC 3264, 8.4). */
export function isNowhere({ connection }: Stream): boolean {
  return connection?.address === "0.0.0.0" || connection?.address === "::";
}

function audioOf(sdp: string): Stream[] {
  return parseSdp(sdp)?.streams.filter(isLiveAudio) ?? [];
}

/** Whether the format that it prefers is a clear channel (RFC 4040), and so no speech. */
export function isClearMode(sdp: string): boolean {
  return audioOf(sdp)[0]?.formats[0]?.encoding?.startsWith("CLEARMODE/") ?? false;
}

/** Whether its writer may send audio. */
export function sendsMedia(sdp: string): boolean {
  return audioOf(sdp).some(({ sends }) => sends);
}

/** RFC 3264, clause 6: an answer may reject the audio and take another stream, as a fax does with T.38. */
function acceptsOther(offer: Stream[], answer: Stream[]): boolean {
  return answer.some(({ kind, port, connection }, index) => {
    const offered = offer[index];
    const isOther =
      offered?.port && !isLiveAudio(offered) && offered.kind.toLowerCase() === kind.toLowerCase();
    return isOther && port > 0 && connection;
  });
}

const NO_CODEC = /^(?:TELEPHONE-EVENT|CN)\//;

/**
 * Why the session has no usable media, if it has none. A call on hold has them. An offer in which we
 * find no audio is not ours to judge, since a host's hook wrote it.
 */
export function answerProblem(offer: string, answer: string): string | undefined {
  const streams = parseSdp(offer)?.streams ?? [];
  const offered: Format[] = [];
  for (const stream of streams)
    if (isLiveAudio(stream)) for (const format of stream.formats) offered.push(format);
  if (offered.length === 0) return undefined;
  const answered = parseSdp(answer)?.streams;
  if (!answered) return "the answer has no SDP that can be read";
  if (acceptsOther(streams, answered)) return undefined;
  const accepted = answered.filter(isLiveAudio);
  if (accepted.length === 0) return "the answer accepts no audio stream";
  const reachable = accepted.filter(({ connection }) => connection);
  if (reachable.length === 0) return "the answer has no connection address";

  // The usual answer takes the codec that the offer prefers.
  const preferred = offered[0]?.encoding;
  if (preferred && preferred === reachable[0]?.formats[0]?.encoding && !NO_CODEC.test(preferred))
    return undefined;

  const byType = new Map(offered.map(({ payloadType, encoding }) => [payloadType, encoding]));
  // A number that the answer does not explain means what the offer said.
  const codecOf = ({ payloadType, encoding = byType.get(payloadType) }: Format): string =>
    encoding?.split("/", 2).join("/") ?? payloadType;
  const codecs = new Set(offered.map(codecOf).filter((codec) => !NO_CODEC.test(codec)));
  return reachable.some(({ formats }) => formats.some((format) => codecs.has(codecOf(format))))
    ? undefined
    : "the answer has no codec in common with the offer";
}

const ORIGIN = /^(o=\S+ +\S+ +)(\d+)( .*)$/m;

/** RFC 3264, clause 8: the `o=` line stays, and its version goes up by one exactly when the rest changes. */
export function withVersion(previous: string | undefined, next: string): string {
  const [, before, version, after] = ORIGIN.exec(previous ?? "") ?? [];
  if (previous === undefined || version === undefined) return next;
  const rest = (sdp: string): string => sdpText(linesOf(sdp.replace(/^o=.*$/m, "")));
  const now = rest(previous) === rest(next) ? version : BigInt(version) + 1n;
  return next.replace(/^o=.*$/m, () => `${before}${now}${after}`);
}
