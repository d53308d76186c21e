// The tariff bodies in whole SIP messages, as they were captured or pasted from a log.

import { TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { view } from "../../base/octets.js";
import { fingerprint } from "../../carrier/sip/repeats.js";
import { findTariffs, SCI_TYPE, showsTariff, type TariffBody } from "../../carrier/sip/tariff-body.js";
import { evidentEncoding } from "../../codec/xml/charset.js";
import { parseSip } from "../../wire/sip/message.js";
import { SIP_START, type Source } from "./source.js";

/** A log puts its own lines around each message, and may indent all of it. */
function messagesIn(log: string): Buffer[] {
  const [before = "", ...messages] = log.split(new RegExp(`(?=${SIP_START.source})`, "im"));
  const all = SIP_START.test(before) ? [before, ...messages] : messages;
  if (all.length === messages.length && showsTariff(Buffer.from(before, "latin1"))) {
    throw new TariffError("incomplete", "a tariff stands before the first SIP message", {
      expected: "whole messages",
      line: 1,
    });
  }
  return all.map((message) => {
    const indent = /^[ \t]*/.exec(message)?.[0] ?? "";
    return Buffer.from(
      message
        .split("\n")
        .map((line) => (line.startsWith(indent) ? line.slice(indent.length) : line))
        .join("\n"),
      "latin1",
    );
  });
}

/** Content-Length cannot be trusted in a paste, so the log's next lines are known by having no tariff. */
function withoutLogLines({ body, charset }: TariffBody): TariffBody {
  const end = /<\/(?:[\w.-]+:)?messageType\s*>/.exec(view(body).toString("latin1"));
  const length = end ? end.index + end[0].length : body.length;
  return { body: view(body).includes("messageType", length) ? body : body.subarray(0, length), charset };
}

export function bodiesOf({ octets, text }: Source, notes: Note[]): TariffBody[] {
  // A file that an editor has re-encoded is no longer in the charset that it names.
  const recoded = evidentEncoding(octets) !== undefined || !octets.includes("\n");
  const seen = new Set<string>();
  const bodies = messagesIn((recoded ? Buffer.from(text) : octets).toString("latin1")).flatMap((pasted) => {
    const own: Note[] = [];
    const message = parseSip(pasted, own);
    const found = findTariffs(message, own).map((one) => {
      if (one instanceof TariffError) throw one;
      return withoutLogLines(recoded ? { ...one, charset: "utf-8" } : one);
    });
    if (found.length === 0) return [];
    const key = fingerprint({ ...message, body: Buffer.concat(found.map(({ body }) => body)) });
    const repeated = seen.size === seen.add(key).size;
    notes.push(...(repeated ? [note("message-skipped", "", "passed over a retransmission")] : own));
    return repeated ? [] : found;
  });
  if (bodies.length > 0) return bodies;
  throw new TariffError("missing-part", "the SIP message has no tariff", {
    expected: `a body of type ${SCI_TYPE}`,
  });
}
