// What tshark prints when it takes packets apart: -T json, ek and pdml, and the tree of -V.
import { TariffError } from "../../base/error.js";
import type { Note } from "../../base/note.js";
import { typeOf } from "../../protocol/isup/wire/message.js";
import { writeHeaders } from "../../protocol/sip/wire/headers.js";
import { isupPart } from "../../protocol/sip/wire/isup-body.js";
import { combine } from "../../protocol/sip/wire/mime.js";
import { CHARGING_CONTEXT, carryBer } from "../../tariff/carrier/isup/app.js";
import { type Content, contentOf, type Signal } from "./found.js";
import type { Piece } from "./hex.js";
import { berLength } from "./layers.js";
import { contentIn } from "./messages.js";
import { messagesInStream } from "./sip-log.js";
import { dumps } from "./spellings.js";
import { branch, completed, indentOf } from "./tshark-tree.js";

interface Field {
  /** With underscores for dots, as -T ek has it. */
  name: string;
  value: string;
  line: number;
}

const expected = "the octets too: add -x, or use -T fields -e isup.apm_user_info_field";
const octetsOf = (value: string): Buffer => Buffer.from(value.replace(/:/g, ""), "hex");
const NAMES =
  "frame_raw|ip(?:v6)?[._]src|(?:udp|tcp)[._]payload|tcp[._](?:stream|srcport|seq)|isup[._](?:cic|message_type|app_context_identifier|apm_user_info_field)|mtp3[._][od]pc";
const JSON_FIELD = new RegExp(
  `"(layers)"\\s*:|"(?:[a-z\\d]+_)?(${NAMES})"\\s*:\\s*(\\[[^\\]]*\\]|"[^"]*"|\\d+)|\\n`,
  "g",
);
const PDML_FIELD = new RegExp(`<(packet)>|<field name="(${NAMES})"([^>]*)>|\\n`, "g");

function packetsOf(text: string): Field[][] {
  const isPdml = /<field name="/.test(text);
  const packets: Field[][] = [[]];
  let line = 1;
  for (const [, opens, spelt, rest = ""] of text.matchAll(isPdml ? PDML_FIELD : JSON_FIELD)) {
    if (opens) packets.push([]);
    else if (!spelt) line++;
    else {
      const name = spelt.replace(".", "_");
      const attribute = /payload|field$/.test(name) ? / value="([^"]*)"/ : / show="([^"]*)"/;
      const values = isPdml ? [attribute.exec(rest)?.[1] ?? ""] : (rest.match(/\w[\w:.]*/g) ?? []);
      for (const value of name === "frame_raw" ? values.slice(0, 1) : values)
        packets.at(-1)?.push({ name, value, line });
      line += rest.split("\n").length - 1;
    }
  }
  return packets;
}

/** tshark shows each segment's octets by themselves, so a message is whole when its length is reached. */
function signalsOf(packets: Field[][]): Signal[] {
  const open = new Map<string, Buffer>();
  const signals = packets.flatMap((fields) => {
    // -T ek and -e group the fields of bundled messages by name, so that they cannot be matched.
    const first = (name: string): Field | undefined => fields.find((field) => field.name === name);
    const mixed = fields.find(
      (field, at) =>
        field.name === "isup_cic" &&
        fields[at + 1]?.name === field.name &&
        fields[at + 1]?.value !== field.value,
    );
    if (mixed && first("isup_apm_user_info_field"))
      throw new TariffError(
        "wrong-input",
        "a packet holds messages of several circuits, and does not show whose the tariff is",
        { expected, line: mixed.line },
      );
    const latest = new Map<string, Field>();
    const number = (name: string): number | undefined => {
      const field = latest.get(name) ?? first(name);
      return field && Number(field.value);
    };
    return fields.flatMap((field): Signal[] => {
      const { name, value, line } = field;
      latest.set(name, field);
      const [cic, opc, dpc] = ["isup_cic", "mtp3_opc", "mtp3_dpc"].map(number);
      const about = {
        cic,
        route: opc === undefined || dpc === undefined ? undefined : ([opc, dpc] as [number, number]),
        apps: [],
        line,
      };
      if (name === "isup_message_type")
        return [{ ...about, type: typeOf(Uint8Array.of(0, 0, Number(value))) }];
      const context = number("isup_app_context_identifier") ?? CHARGING_CONTEXT;
      if (name !== "isup_apm_user_info_field" || context !== CHARGING_CONTEXT) return [];
      if (value.endsWith("…"))
        throw new TariffError("incomplete", "tshark -V prints only the start of a long field", {
          expected,
          line,
        });
      const sender = `${opc} ${dpc} ${cic}`;
      const ber = Buffer.concat([open.get(sender) ?? Buffer.alloc(0), octetsOf(value)]);
      open.delete(sender);
      if ((berLength(ber) ?? 0) <= ber.length) return ber.length > 0 ? [{ ...about, ber }] : [];
      open.set(sender, ber);
      return [];
    });
  });
  if (open.size === 0) return signals;
  throw new TariffError("incomplete", "incomplete sequence of segments: the input ends", {
    expected: "every segment, in order",
  });
}

export function contentOfFields(text: string, notes: Note[]): Content {
  const packets = packetsOf(text);
  const frames: Piece[] = packets
    .flat()
    .flatMap(({ name, value, line }) => (name === "frame_raw" ? { digits: value, line, closed: true } : []));
  if (frames.length > 0) return contentIn(frames, undefined, false, notes);
  const streams = new Map<string, Map<string, string>>();
  const others = packets.filter((fields, index) => {
    const value = (name: string): string | undefined =>
      fields.findLast((field) => field.name === name)?.value;
    const payload = octetsOf(value("udp_payload") ?? value("tcp_payload") ?? "").toString("latin1");
    const key = value("tcp_stream")
      ? ["tcp_stream", "tcp_srcport", "ip_src", "ipv6_src"].map(value).join()
      : `packet ${index}`;
    if (!streams.has(key) && !/^\s*(?:[A-Z]+ \S+ )?SIP\/2\.0/.test(payload)) return true;
    // A retransmitted segment has the same number and the same octets.
    streams.set(key, (streams.get(key) ?? new Map()).set(`${value("tcp_seq") ?? index} ${payload}`, payload));
    return false;
  });
  const sip = [...streams.values()].flatMap((parts) => messagesInStream([...parts.values()].join("")));
  if (sip.length === 0 && /content.type"?[^\n]{0,40}vnd\.etsi\.sci/i.test(text))
    throw new TariffError("incomplete", "tshark shows a SIP message with a tariff, and not its octets", {
      expected: "them too: add -x",
    });
  return contentOf({ sip, signals: signalsOf(others) });
}

const TREE_FIELDS: [name: string, pattern: RegExp][] = [
  ["mtp3_opc", /(?:^|= )OPC: (\d+)/],
  ["mtp3_dpc", /(?:^|= )DPC: (\d+)/],
  ["isup_cic", /^CIC: (\d+)/],
  ["isup_message_type", /^Message Type: .*\((\d+)\)$/],
  ["isup_app_context_identifier", /= Application context identifier: .*\((\d+)\)$/],
  ["isup_apm_user_info_field", /APM-user information field[^:]*: ([\da-f]+(?:…|\.{3})?)/],
];

/** The tree gives each tag, attribute and value a line of its own. */
function xmlOf(lines: string[]): string {
  const parts = lines.map((line) => line.trim()).filter((line) => !line.startsWith("["));
  return parts.map((part) => (/^[\w:.-]+=["']/.test(part) ? ` ${part}` : part)).join("");
}

/** One message for each tariff, with the header fields that say whose it is. */
function sipOf(lines: string[], first: number): Buffer[] {
  const start = /(?:Request|Status)-Line: (.*)/.exec(lines[0] ?? "")?.[1];
  const fields = lines
    .filter((line) => /^\s*(?:From|To|Call-ID|CSeq|RSeq|[fti]): /i.test(line))
    .map((line) => line.trim());
  const bodies = lines
    .flatMap((line, at) => (line.trim() === "eXtensible Markup Language" ? xmlOf(branch(lines, at)) : []))
    .filter((xml) => xml.includes("messageType"));
  const type = lines
    .map((line) => /^\s*(?:Content-Type|c): (application\/vnd\.etsi\.sci.*)/i.exec(line)?.[1])
    .find(Boolean);
  if (type && bodies.length === 0)
    throw new TariffError("incomplete", "tshark's tree does not show the tariff's body", {
      expected: "its octets too: add -x",
    });
  const head = [start, ...fields].join("\n");
  const messages = bodies.map(
    (xml) => `${head}\nContent-Type: ${type ?? "application/vnd.etsi.sci+xml"}\n\n${xml}`,
  );
  const all = [...messages.map((message) => Buffer.from(message)), ...sipIOf(lines, first, head)];
  return all.length > 0 ? all : [Buffer.from(`${head}\n\n`)];
}

function fieldsAt(lines: string[], at: number, first: number): Field[] {
  return TREE_FIELDS.flatMap(([name, pattern]) => {
    const shown = pattern.exec((lines[at] as string).trim())?.[1]?.replace("...", "…");
    const value = shown?.endsWith("…") ? (completed(shown.slice(0, -1), lines, at + 1) ?? shown) : shown;
    return value ? { name, value, line: first + at } : [];
  });
}

/** SIP-I is made a SIP message again, so that its Call-ID, its repeats and its response count. */
function sipIOf(lines: string[], first: number, head: string): Buffer[] {
  const bers = signalsOf([lines.flatMap((_, at) => fieldsAt(lines, at, first))]).flatMap(({ ber }) =>
    ber ? [ber] : [],
  );
  const apms = bers.flatMap((ber) =>
    carryBer(0, ber, { sendNotification: false, releaseCall: false }, () => 0),
  );
  if (apms.length === 0) return [];
  const { headers, body } = combine(apms.map((apm) => isupPart(apm)));
  return [Buffer.concat([Buffer.from(`${head}\n${writeHeaders(headers)}\n`), body])];
}

export function contentOfTree(text: string, sipOnly: boolean, notes: Note[]): Content {
  const pieces = dumps(text);
  if (pieces) return contentIn(pieces, undefined, false, notes);
  const lines = text.split("\n");
  const packets: Field[][] = [[]];
  const sip: Buffer[] = [];
  let inIsup = !/^\s*ISDN User Part/m.test(text);
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] as string;
    if (/^Frame \d+:/.test(line)) packets.push([]);
    if (/^\s*ISDN User Part/.test(line)) inIsup = true;
    else if (/^(?:Frame \d|MTP|Stream|SS7|Message Transfer)/.test(line)) inIsup = false;
    if (/^\s*(?:Request|Status)-Line: /.test(line)) {
      let end = at + 1;
      while (end < lines.length && lines[end]?.trim() && indentOf(lines[end] as string) >= indentOf(line))
        end++;
      sip.push(...sipOf(lines.slice(at, end), at + 1));
      at = end - 1;
    } else
      packets
        .at(-1)
        ?.push(...fieldsAt(lines, at, 1).filter(({ name }) => inIsup || !name.startsWith("isup")));
  }
  return contentOf({ sip, signals: sipOnly ? [] : signalsOf(packets) });
}
