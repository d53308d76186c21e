// From runs of octets to messages: where each ends, and which layer it begins with.
import { attempt, TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { toHex } from "../../base/octets.js";
import { type Content, contentOf, LAYERS, type Layer, mayHoldTariff, showsBer } from "./found.js";
import type { Piece } from "./hex.js";
import { diagnosis, READERS, type Unit } from "./layers.js";
import { readPackets } from "./packets.js";
import { bodiesAmong, hasSip, messagesInStream } from "./sip-log.js";

interface Message {
  octets: Buffer;
  piece: Piece;
  readings: [Layer, Unit][];
}

/** A jumbo frame. */
const MAX_DIGITS = 2 * 9216;
const MAX_LINES = 1200;
/** Bounds the search for the end of what is no message. */
const MAX_TRIES = 100_000;
const TEXT_START =
  /^\s*(?:[A-Z]{3,9} (?:sips?|tel|urn):|SIP\/2\.0 |(?:\xef\xbb\xbf)?<(?:\?xml|(?:\w+:)?messageType))/;

const isText = (digits: string): boolean =>
  TEXT_START.test(Buffer.from(digits.slice(0, 64), "hex").toString("latin1"));
const tariffsOf = ({ signal }: Unit): string =>
  signal?.ber ? toHex(signal.ber) : (signal?.apps.map(toHex).join() ?? "");

export function readingsOf(octets: Buffer, layers: readonly Layer[]): [Layer, Unit][] {
  const readings = layers.flatMap((layer): [Layer, Unit][] => {
    const unit = READERS[layer].fits(octets) && attempt(() => READERS[layer].read(octets));
    return !unit || unit instanceof TariffError ? [] : [[layer, unit]];
  });
  if (readings.length === 0 || !mayHoldTariff(octets)) return readings;
  // A reading in which the tariff vanishes is a wrong one.
  return readings.filter(([, unit]) => unit.packet || tariffsOf(unit) !== "");
}

/** The message that begins with this piece, and how many pieces it takes. */
function messageAt(
  pieces: Piece[],
  first: number,
  layers: readonly Layer[],
  tries: { left: number },
): [Message, number] | undefined {
  const piece = pieces[first] as Piece;
  let digits = "";
  let best: [Message, number] | undefined;
  for (let count = 1; count <= MAX_LINES; count++) {
    const next = pieces[first + count - 1];
    if (
      !next ||
      (count > 1 && (piece.closed || next.closed || digits.length > MAX_DIGITS || tries.left-- < 0))
    )
      break;
    // Once a message is whole, only its padding or its check bits can follow.
    if (best && next.digits.length > 6) break;
    digits += next.digits;
    if (digits.length % 2 === 1) continue;
    const octets = Buffer.from(digits, "hex");
    const readings = readingsOf(octets, layers);
    // The first line of a wrapped message can look like a short one, which says nothing of calls.
    const isWeak =
      count === 1 &&
      octets.length >= 8 &&
      readings.every(([layer, unit]) => layer === "mtp2" && !unit.signal);
    const whole: [Message, number] = [{ octets, piece, readings }, count];
    if (readings.length > 0 && isWeak && !piece.closed) {
      const second = pieces[first + 1];
      if (!second || readingsOf(Buffer.from(second.digits, "hex"), layers).length > 0) return whole;
    } else if (readings.length > 0 && (!best || best[0].readings[0]?.[0] === readings[0]?.[0])) best = whole;
    else if (best) break;
  }
  return best;
}

/** A log's own numbers, such as a length, can stand in front of the hex and look like it. */
function trimmed(piece: Piece, layers: readonly Layer[]): [Message, number] | undefined {
  for (const skip of showsBer(piece.digits) ? [1, 2] : []) {
    const octets = Buffer.from(piece.digits, "hex").subarray(skip);
    const readings = /^\d+$/.test(piece.digits.slice(0, 2 * skip)) ? readingsOf(octets, layers) : [];
    if (readings.length > 0) return [{ octets, piece, readings }, 1];
  }
  return undefined;
}

/** One paste is mostly of one layer, which settles a message that fits two. */
function choose({ readings, piece }: Message, votes: Map<Layer, number>, notes: Note[]): Unit {
  const most = Math.max(...readings.map(([layer]) => votes.get(layer) ?? 0));
  const likely = readings.filter(([layer]) => votes.get(layer) === most);
  const [layer, unit] = likely[0] as [Layer, Unit];
  if (likely.length === 1 || likely.every(([, other]) => tariffsOf(other) === "")) return unit;
  const flags = likely.map(([one]) => `--from ${one}`).join(" or ");
  if (likely.some(([, other]) => tariffsOf(other) !== tariffsOf(unit)))
    throw new TariffError("wrong-input", "the octets can be read in two ways", {
      expected: flags,
      line: piece.line,
    });
  notes.push(
    note(
      "ambiguous-input",
      "",
      `line ${piece.line} can be read in two ways, with the same tariff, and was read as ${layer}; ${flags} settles it`,
    ),
  );
  return unit;
}

/** A stack may print a message, and then a part of it again. */
function isEcho({ octets, readings }: Message, other: Message | undefined): boolean {
  const isPart = readings.every(([layer]) => layer === "app" || layer === "ber");
  return (
    isPart && other !== undefined && other.octets.length > octets.length && other.octets.includes(octets)
  );
}

function addText(digits: string, content: Content): void {
  const octets = Buffer.from(digits, "hex");
  const text = octets.toString("latin1");
  if (hasSip(text)) content.sip.push(...messagesInStream(text));
  else content.bodies.push(...bodiesAmong(text).map((body) => ({ body, charset: undefined })));
}

/** `inLog`: the pieces were picked out of other text, so some may be no octets at all. */
export function contentIn(pieces: Piece[], from: Layer | undefined, inLog: boolean, notes: Note[]): Content {
  const layers = from ? [from] : LAYERS;
  const content = contentOf({});
  const messages: Message[] = [];
  const unknown: Piece[] = [];
  const tries = { left: MAX_TRIES };
  const digitsAt = (at: number, end: number): string =>
    pieces
      .slice(at, end)
      .map(({ digits }) => digits)
      .join("");
  const openEnd = (at: number, limit = pieces.length): number => {
    let end = at + 1;
    while (!pieces[at]?.closed && end < Math.min(limit, pieces.length) && !pieces[end]?.closed) end++;
    return end;
  };
  for (let at = 0; at < pieces.length; ) {
    const piece = pieces[at] as Piece;
    if (isText(digitsAt(at, openEnd(at, at + 16)))) {
      let end = at + 1;
      for (const last = openEnd(at); end < last && !isText(pieces[end]?.digits.padEnd(2) ?? ""); ) end++;
      const isStream =
        pieces.slice(at, end).every(({ digits }) => digits.length === piece.digits.length) && end - at > 1;
      if (isStream) end = openEnd(at);
      addText(digitsAt(at, end), content);
      at = end;
      continue;
    }
    const [message, count = 1] =
      messageAt(pieces, at, layers, tries) ?? (inLog ? trimmed(piece, layers) : undefined) ?? [];
    const octets = Buffer.from(piece.digits, "hex");
    if (message) messages.push(message);
    else if (from && !inLog) {
      const unit = attempt(() => READERS[from].read(octets));
      if (unit instanceof TariffError) throw unit.at({ line: piece.line });
      messages.push({ octets, piece, readings: [[from, unit]] });
    } else if (
      mayHoldTariff(octets) ||
      (!inLog && !piece.closed && showsBer(digitsAt(at, openEnd(at, at + 2))))
    ) {
      const start = inLog || piece.closed ? at : at - trailing(unknown, pieces, at);
      const rest = Buffer.from(digitsAt(start, openEnd(at, at + MAX_LINES)), "hex");
      const own = diagnosis(octets);
      throw (
        own.code === "incomplete" && rest.length > octets.length && diagnosis(rest).code === "incomplete"
          ? diagnosis(rest)
          : own
      ).at({ line: piece.line });
    } else unknown.push(piece);
    at += count;
  }
  const [skipped] = unknown;
  if (skipped && !inLog)
    notes.push(
      note(
        "message-skipped",
        "",
        `passed over ${unknown.length} run(s) of octets that are no known message and show no tariff, the first at line ${skipped.line}`,
      ),
    );
  const votes = new Map<Layer, number>();
  for (const [layer] of messages.flatMap(({ readings }) => readings))
    votes.set(layer, (votes.get(layer) ?? 0) + 1);
  const packets: { packet: Buffer; line: number }[] = [];
  for (const [index, message] of messages.entries()) {
    if (inLog && (isEcho(message, messages[index - 1]) || isEcho(message, messages[index + 1]))) continue;
    const { signal, packet } = choose(message, votes, notes);
    const { line, cic } = message.piece;
    if (packet) packets.push({ packet, line });
    else if (signal) content.signals.push({ ...signal, cic: signal.cic ?? cic, line });
  }
  if (packets.length > 0) readPackets(packets, content, notes);
  return content;
}

/** How many of the pieces just before this one were not understood either. */
function trailing(unknown: Piece[], pieces: Piece[], at: number): number {
  let count = 0;
  while (count < unknown.length && unknown.at(-1 - count) === pieces[at - 1 - count]) count++;
  return count;
}
