// What kind of input a file holds.

import { TariffError } from "../../base/error.js";
import { evidentEncoding } from "../../codec/xml/charset.js";
import { checkSize, readInput, textOf } from "./file.js";

export interface Source {
  form: "octets" | "hex" | "json" | "xml" | "sip";
  octets: Buffer;
  text: string;
}

const CAPTURES = ["d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d", "0a0d0d0a"];
export const SIP_START = /^[ \t]*(?:[A-Z]+ \S+ SIP\/2\.0[ \t]*$|SIP\/2\.0 \d{3}\b)/im;

export function sourceOf(octets: Buffer): Source {
  if (CAPTURES.includes(octets.toString("hex", 0, 4))) {
    throw new TariffError("wrong-input", "this is a capture file; give it to `isup-sci audit`", {
      expected: "one tariff",
    });
  }
  checkSize(octets);
  const head = octets.subarray(0, 64);
  const isBinary =
    head.some((octet) => octet < 9 || (octet > 13 && octet < 32 && octet !== 26)) ||
    ((head[0] ?? 0) >= 0xa0 && (head[0] ?? 0) <= 0xa4);
  if (isBinary && !evidentEncoding(octets)) return { form: "octets", octets, text: "" };
  const text = textOf(octets);
  const start = text.replace(/^[ \t]*\/\/.*$/gm, "").trimStart();
  if (start === "")
    throw new TariffError("empty-input", "the input is empty", {
      expected: "a tariff, in a file or on standard input",
    });
  // A log line may begin with a bracket too, as Asterisk's and syslog's do.
  if (/^<(?:\?|!|[A-Za-z_])/.test(start)) return { form: "xml", octets, text };
  if (/^(?:\[\s*[{\]]|\{\s*["}'/a-z])/i.test(start)) return { form: "json", octets, text };
  if (SIP_START.test(text)) return { form: "sip", octets, text };
  return { form: start.startsWith("<") || text.includes("messageType") ? "xml" : "hex", octets, text };
}

export function readSource(path: string | undefined): Source {
  return sourceOf(readInput(path));
}
