// Inputs to start from, one in each of the usual forms.
import { toHex } from "../../base/octets.js";
import { encodeBer, encodeXml } from "../../tariff/convert/api.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import { type Draft, messageFrom } from "./draft.js";

const message = (draft: Draft): ChargingMessage =>
  messageFrom({ unit: "EUR", network: "0.2.262.1.1", reference: "1", billed: "on", ...draft });
const hex = (draft: Draft): string => toHex(encodeBer(message(draft))).replace(/..(?!$)/g, "$& ");
const xml = (draft: Draft): string => encodeXml(message(draft)).xml;

const PREMIUM: Draft = {
  "current.setup": "0.20",
  "current.1.amount": "0.99",
  "current.1.once": "on",
  "current.1.duration": "60",
  "current.2.amount": "0.02",
};

function info(body: string): string {
  return `INFO sip:caller@example.net SIP/2.0
Via: SIP/2.0/UDP as.example.com;branch=z9hG4bK1
From: <sip:+499001234567@example.com>;tag=2
To: <sip:caller@example.net>;tag=1
Call-ID: example-call
CSeq: 2 INFO
Content-Type: application/vnd.etsi.sci+xml
Content-Length: ${body.length}

${body}`;
}

export const EXAMPLES: Record<string, string> = {
  "Premium rate": hex(PREMIUM),
  Pulses: hex({ unit: "pulses", "current.setup": "3", "current.1.amount": "1", "current.1.interval": "12" }),
  "Evening rate in XML": xml({
    "current.1.amount": "0.03",
    hasNext: "on",
    switchover: "18:00",
    "next.1.amount": "0.01",
  }),
  "Add-on in SIP": info(xml({ kind: "aocrg", addOn: "1.50" })),
  "A suspect tariff": hex({ "current.1.amount": "1.99", "current.2.amount": "0.01" }),
  "A broken body": xml(PREMIUM).replace(">60<", ">86400<"),
};
