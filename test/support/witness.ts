// Wireshark as the witness of SIP on loopback ports of our own.
import { createSocket } from "node:dgram";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "../../src/tools/demo/lab.js";
import { freePort, LOOPBACK } from "../../src/tools/demo/ports.js";
import { tshark } from "./capture.js";
import { background, scratch } from "./run.js";

const FIELDS = {
  from: "udp.srcport",
  to: "udp.dstport",
  method: "sip.Method",
  status: "sip.Status-Code",
  cseq: "sip.CSeq",
  isup: "isup.message_type",
  cause: "isup.cause_indicator",
  called: "isup.called",
  calling: "isup.calling",
  charging: "charging_ase.ChargingMessageType",
  factors: "charging_ase.currencyFactor",
  scales: "charging_ase.currencyScale",
  currency: "charging_ase.currency",
  networks: "charging_ase.networkIdentification",
  references: "charging_ase.referenceID",
  accepted: "charging.ase.T.acknowledgementIndicators.accepted",
  malformed: "_ws.malformed",
  payload: "udp.payload",
};
/** Q.763, table 4. */
const ISUP = {
  1: "IAM",
  6: "ACM",
  7: "CON",
  9: "ANM",
  12: "REL",
  16: "RLC",
  44: "CPG",
  65: "APM",
  66: "PRI",
};
const CHARGING = ["crgt", "aocrg", "crga", "start", "stop"];

function messageOf(values) {
  const read = Object.fromEntries(Object.keys(FIELDS).map((name, index) => [name, values[index]]));
  const text = Buffer.from(read.payload[0], "hex").toString("latin1");
  const inXml = text.matchAll(/currencyFactor>(\d+)<[\s\S]*?currencyScale>(-?\d+)</g);
  return {
    from: Number(read.from),
    to: Number(read.to),
    what: read.method[0] ?? `${read.status} ${read.cseq[0]?.split(" ")[1]}`,
    isup: read.isup.map((type) => ISUP[type] ?? type).join(),
    cause: read.cause.map(Number)[0],
    numbers: [...read.calling, ...read.called],
    charging: read.charging.map((kind) => CHARGING[kind]).join(),
    amounts: read.factors.map((factor, index) => Number(`${factor}e${read.scales[index]}`)),
    currency: read.currency.map(Number)[0],
    identifiers: read.networks.map((network, index) => `${network} ${read.references[index]}`),
    accepted: read.accepted.map((bit) => bit === "1")[0],
    malformed: read.malformed.length > 0,
    xmlAmounts: [...inXml].map(([, factor, scale]) => Number(`${factor}e${scale}`)),
    text,
  };
}

/** Resolves once it listens, with a function that ends it and gives each message on UDP once. */
export async function witness(ports) {
  const path = join(scratch(), "sip.pcapng");
  const markPort = await freePort();
  const socket = createSocket("udp4").bind(markPort, LOOPBACK).unref();
  const filter = `udp and host ${LOOPBACK} and (${[...ports, markPort].map((port) => `port ${port}`).join(" or ")})`;
  const dumpcap = background("dumpcap", ["-i", "lo", "-f", filter, "-w", path]);
  // Packets reach the file late, but in order.
  const mark = (text) =>
    until(
      `dumpcap to write "${text}"`,
      () => {
        socket.send(text, markPort, LOOPBACK);
        return dumpcap.output.includes("File: ") && readFileSync(path).includes(text);
      },
      30_000,
    );
  await mark("the capture begins");
  return async () => {
    await mark("the capture ends");
    socket.close();
    await dumpcap.stop();
    const asSip = ports.flatMap((port) => ["-d", `udp.port==${port},sip`]);
    const messages = tshark(path, Object.values(FIELDS), `!(udp.port == ${markPort})`, asSip).map(messageOf);
    return [...new Map(messages.map((one) => [`${one.to} ${one.text}`, one])).values()];
  };
}
