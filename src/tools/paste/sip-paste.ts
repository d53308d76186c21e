// The tariffs in whole SIP messages: XML bodies, and the ISUP of SIP-I.
import { attempt, TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { toHex, view } from "../../base/octets.js";
import { readPadded } from "../../protocol/isup/wire/padded.js";
import { header } from "../../protocol/sip/wire/headers.js";
import { ISUP_TYPE, isupOf } from "../../protocol/sip/wire/isup-body.js";
import {
  cseqOf,
  inviteStatus,
  isSuccess,
  parseSip,
  type SipContent,
  type SipMessage,
  salvageSip,
  tagOf,
} from "../../protocol/sip/wire/message.js";
import { encodingOf, partsOfType } from "../../protocol/sip/wire/mime.js";
import { retransmissionKey } from "../../protocol/sip/wire/retransmission.js";
import { showsChargingApp } from "../../tariff/carrier/isup/app.js";
import { findTariffs, showsTariff, type TariffBody } from "../../tariff/carrier/sip/tariff-body.js";
import { unescapedPart } from "./escaped.js";
import { type Found, mayHoldTariff } from "./found.js";
import { chargingApps, Segments } from "./isup-trace.js";

/** Content-Length cannot be trusted in a paste, so the log's next lines are known by having no tariff. */
function withoutLogLines({ body, charset }: TariffBody): TariffBody {
  const end = /<\/(?:[\w.-]+:)?messageType\s*>/.exec(view(body).toString("latin1"));
  const length = end ? end.index + end[0].length : body.length;
  return { body: view(body).includes("messageType", length) ? body : body.subarray(0, length), charset };
}

/** A log or a mail may spell a binary body in hex, in base64 or with escapes. */
function binary(part: SipContent): SipContent {
  const text = view(part.body).toString("latin1");
  const headers = part.headers.filter(([name]) => !/^content-transfer-encoding$/i.test(name));
  if (encodingOf(part) === "base64") return { headers, body: Buffer.from(text, "base64") };
  const hex = /^\s*((?:[\da-f]{2}[ :]?(?:\r?\n)?){2,})(?:$|(?<=\n))/i.exec(text)?.[1];
  if (hex) return { ...part, body: Buffer.from(hex.replace(/[\s:]/g, ""), "hex") };
  const body = unescapedPart(text);
  return body ? { headers, body } : part;
}

function appsOf(part: SipContent): Uint8Array[] {
  const octets = isupOf(binary(part));
  if (octets instanceof TariffError) throw octets;
  const text = view(octets).toString("latin1", 2);
  if (/^[\s -~]*$/.test(text) || text.includes("\xef\xbf\xbd")) {
    throw new TariffError("incomplete", "the ISUP body was printed as text, which lost its octets", {
      expected: "the message in hex, as `tshark -x` or `ngrep -x` prints it",
    });
  }
  const read = readPadded(octets);
  if (read && !read.isCut && !(read.suspect && showsChargingApp(read.suspect)))
    return chargingApps(read.message);
  if (!showsChargingApp(octets)) return [];
  throw new TariffError("malformed", "the ISUP body is damaged", {
    value: toHex(octets.subarray(2)),
    expected: "one whole ISUP message, from its type on",
  });
}

function parse(pasted: Buffer, notes: Note[]): SipMessage {
  const message = attempt(() => parseSip(pasted, notes));
  if (!(message instanceof TariffError)) return message;
  if (
    showsTariff(pasted) ||
    mayHoldTariff(pasted) ||
    /^c\S*: *application\/isup/im.test(pasted.toString("latin1"))
  )
    throw message;
  return { ...salvageSip(pasted).message, body: new Uint8Array() };
}

const callOf = ({ headers }: SipMessage): string | undefined => header(headers, "call-id");

function transactionOf(message: SipMessage): string {
  const cseq = cseqOf(message);
  return [callOf(message), tagOf(message, "from"), cseq?.number, cseq?.method].join("\n");
}

/** Why a message charges nothing, going by the final responses to its request. */
function futility(message: SipMessage, finals: SipMessage[]): string | undefined {
  const accepted = finals.filter(({ status = 0 }) => isSuccess(status));
  if (message.status === undefined)
    return finals.length > 0 && accepted.length === 0
      ? `its ${message.method} was rejected with ${finals[0]?.status}`
      : undefined;
  const tag = tagOf(message, "to");
  const lost =
    inviteStatus(message) && tag && accepted.length > 0 && accepted.every((one) => tagOf(one, "to") !== tag);
  return lost ? "another fork answered" : undefined;
}

/** A call that has tariffs in both forms is read in the `preferred` one, so that none counts twice. */
export function foundInSip(
  pasted: Buffer[],
  recoded: boolean,
  preferred: "xml" | "ber",
  notes: Note[],
): Found[] {
  const messages = pasted.map((octets) => {
    const own: Note[] = [];
    const message = parse(octets, own);
    const xml = findTariffs(message, own).map((one) => {
      if (one instanceof TariffError) throw one;
      return withoutLogLines(recoded ? { ...one, charset: "utf-8" } : one);
    });
    const parts = attempt(() => (message.body.length > 0 ? partsOfType(message, ISUP_TYPE, []) : []));
    const broken = parts instanceof TariffError;
    const apps = broken
      ? showsChargingApp(message.body)
        ? parts
        : []
      : attempt(() => parts.flatMap(appsOf));
    return { message, own, xml, apps, call: callOf(message) };
  });
  const finals = new Map<string, SipMessage[]>();
  for (const { message } of messages) {
    const key = transactionOf(message);
    if ((message.status ?? 0) >= 200 && cseqOf(message))
      finals.set(key, [...(finals.get(key) ?? []).slice(-50), message]);
  }
  const withXml = new Set(messages.filter(({ xml }) => xml.length > 0).map(({ call }) => call));
  const withBer = new Set(
    messages.filter(({ apps }) => Array.isArray(apps) && apps.length > 0).map(({ call }) => call),
  );
  for (const call of withXml) {
    if (!withBer.has(call) || preferred === "ber") continue;
    notes.push(
      note(
        "ambiguous-input",
        "",
        `call ${call} has tariffs in XML and in ISUP; the XML was read, and --from sip-i reads the ISUP`,
      ),
    );
  }
  const seen = new Set<string>();
  const segments = new Segments();
  const found = messages.flatMap(({ message, own, xml, apps, call }): Found[] => {
    const asXml = withXml.has(call) && !(preferred === "ber" && withBer.has(call));
    if (!asXml && apps instanceof TariffError) throw apps;
    const bodies = asXml ? xml.map(({ body }) => body) : (apps as Uint8Array[]);
    if (bodies.length === 0) return [];
    const texts = bodies.map((body) =>
      asXml ? view(body).toString("latin1").replace(/\s/g, "") : toHex(body),
    );
    const key = [call, retransmissionKey(message), ...texts].join("\n");
    const repeated = seen.size === seen.add(key).size;
    notes.push(...(repeated ? [note("message-skipped", "", "passed over a retransmission")] : own));
    if (repeated) return [];
    const futile = futility(message, finals.get(transactionOf(message)) ?? []);
    const about = { call: call && `Call-ID ${call}`, futile };
    if (asXml) return xml.map((one) => ({ xml: one, ...about }));
    const sender = `${call} ${tagOf(message, message.status ? "to" : "from")}`;
    return segments.add(sender, bodies).map((ber) => ({ ber, ...about }));
  });
  segments.end();
  return found;
}
