// Preconditions (RFC 3312, RFC 4032), for an answerer whose own resources are always ready,
// and for whoever sends an offer that has them.
import { isLiveAudio, parseSdp, type Stream, sdpText } from "./sdp.js";

/** A direction is a set of these two, and its index here. */
const [SEND, RECV] = [1, 2];
const DIRECTIONS = ["none", "send", "recv", "sendrecv"];

/**
 * For each status type of an offer: its name in the answer, and the directions that are ours to
 * reserve, as the offerer names them. End to end, each side reserves what it sends.
 */
const STATUS_TYPES = {
  remote: { answered: "local", ours: SEND | RECV },
  local: { answered: "remote", ours: 0 },
  e2e: { answered: "e2e", ours: RECV },
};
type StatusType = keyof typeof STATUS_TYPES;

interface Status {
  type: string;
  /** Only a desired status has one. */
  strength: string | undefined;
  statusType: StatusType;
  direction: number;
}

const STATUS = /^a=(?:curr: *(\S+)|des: *(\S+) +(\S+)) +(e2e|local|remote) +(none|send|recv|sendrecv)$/;

function statusesOf({ lines }: Stream): Status[] {
  return lines.flatMap((line) => {
    const [, current, desired, strength, statusType, direction = ""] = STATUS.exec(line.toLowerCase()) ?? [];
    const type = current ?? desired;
    return type
      ? { type, strength, statusType: statusType as StatusType, direction: DIRECTIONS.indexOf(direction) }
      : [];
  });
}

/** One status type of the qos precondition, as the offerer sees it, with our own part reserved. */
interface Row {
  statusType: StatusType;
  desired: Status[];
  current: number;
  /** Mandatory, and not yet current. */
  missing: number;
}

function rowsOf(stream: Stream): Row[] {
  const qos = statusesOf(stream).filter(({ type }) => type === "qos");
  const union = (list: Status[]): number => list.reduce((all, { direction }) => all | direction, 0);
  const wanted = qos.filter(({ strength }) => strength);
  return (Object.keys(STATUS_TYPES) as StatusType[])
    .filter((statusType) => wanted.some((one) => (one.statusType === "e2e") === (statusType === "e2e")))
    .map((statusType) => {
      const own = qos.filter((one) => one.statusType === statusType);
      const desired = own.filter(({ strength }) => strength);
      const current = STATUS_TYPES[statusType].ours | union(own.filter(({ strength }) => !strength));
      const mandatory = union(desired.filter(({ strength }) => strength === "mandatory"));
      return { statusType, desired, current, missing: mandatory & ~current };
    });
}

function isUnsupported({ type, strength }: Status): boolean {
  return strength === "failure" || strength === "unknown" || (strength === "mandatory" && type !== "qos");
}

/**
 * Whether the call may go on (`none`, `met`), must wait for a later offer (`unmet`), or is to be
 * refused. Only the streams that `answer` accepts count; without it, the audio streams.
 */
export function preconditionsOf(offer: string, answer?: string): "none" | "met" | "unmet" | "unsupported" {
  const answered = answer === undefined ? undefined : parseSdp(answer)?.streams;
  const streams = (parseSdp(offer)?.streams ?? []).filter((stream, index) =>
    answered?.length ? stream.port > 0 && answered[index]?.port : isLiveAudio(stream),
  );
  if (streams.flatMap(statusesOf).some(isUnsupported)) return "unsupported";
  const rows = streams.flatMap(rowsOf);
  if (rows.length === 0) return "none";
  return rows.some(({ missing }) => missing) ? "unmet" : "met";
}

/** What the preconditions of an offer ask of the request that carries it. */
export interface Demands {
  areMandatory: boolean;
  /** Whether all that is desired has been reserved, at both ends. */
  areCurrent: boolean;
}

/** Undefined where it has none. Those of a stream with port 0 do not count (RFC 3312, 8.1). */
export function demandsOf(sdp: string | undefined): Demands | undefined {
  if (sdp === undefined || !/^a=des:/im.test(sdp)) return undefined;
  const streams = (parseSdp(sdp)?.streams ?? []).filter(({ port }) => port > 0).map(statusesOf);
  const desired = streams.flat().filter(({ strength }) => strength);
  if (desired.length === 0) return undefined;
  const isCurrent = ({ type, strength, statusType, direction }: Status, _: number, all: Status[]): boolean =>
    !strength ||
    strength === "none" ||
    all.some(
      (one) =>
        !one.strength && one.type === type && one.statusType === statusType && !(direction & ~one.direction),
    );
  return {
    areMandatory: desired.some(({ strength }) => strength === "mandatory"),
    areCurrent: streams.every((statuses) => statuses.every(isCurrent)),
  };
}

function inverted(direction: number): string | undefined {
  return DIRECTIONS[(direction & SEND ? RECV : 0) | (direction & RECV ? SEND : 0)];
}

/** We keep each strength, and ask to be told of what the call waits for. */
function answerLines(offered: Stream): string[] {
  const rows = rowsOf(offered);
  const status = ({ statusType }: Row, direction: number): string =>
    `${STATUS_TYPES[statusType].answered} ${inverted(direction)}`;
  const desires = (row: Row): string[] =>
    row.desired.length > 0
      ? row.desired.map(({ strength, direction }) => {
          const known = strength === "mandatory" || strength === "optional" ? strength : "none";
          return `a=des:qos ${known} ${status(row, direction)}`;
        })
      : [`a=des:qos none ${status(row, SEND | RECV)}`];
  return [
    ...rows.map((row) => `a=curr:qos ${status(row, row.current)}`),
    ...new Set(rows.flatMap(desires)),
    ...rows.filter(({ missing }) => missing).map((row) => `a=conf:qos ${status(row, row.missing)}`),
  ];
}

/** `answer` with our status in each stream that it accepts, unless it speaks of preconditions itself. */
export function withPreconditions(offer: string, answer: string): string {
  const [offered, answered] = [parseSdp(offer), parseSdp(answer)];
  if (!offered || !answered || /^a=(curr|des|conf):/im.test(answer)) return answer;
  const added = offered.streams.map((stream, index) =>
    stream.port > 0 && answered.streams[index]?.port ? answerLines(stream) : [],
  );
  if (added.flat().length === 0) return answer;
  const streams = answered.streams.flatMap(({ lines }, index) => [...lines, ...(added[index] ?? [])]);
  return sdpText([...answered.head, ...streams]);
}
