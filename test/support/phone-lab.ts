// The lab with a softphone as its peer, and tshark as the witness of what they say. For a network namespace.
import { createInterface } from "node:readline";
import { Inbox } from "../../src/tools/demo/inbox.js";
import { startLab, until } from "../../src/tools/demo/lab.js";
import { recordingLogger } from "./log.js";
import { PHONES } from "./phones.js";
import { background } from "./run.js";

const [GATEWAY_PORT, PHONE_PORT] = [5060, 5070];
export const PHONE_NUMBER = "+493012345678";
const FIELDS = [
  "udp.dstport",
  "tcp.srcport",
  "tcp.dstport",
  "sip.Method",
  "sip.Status-Code",
  "sip.CSeq",
  "sip.Content-Type",
  "sip.msg_hdr",
];

/** Each message once, however often it is repeated. `text` is its header fields and its body. */
async function watchSip() {
  const messages = new Inbox();
  const tshark = background("tshark", [
    ...["-n", "-l", "-i", "lo", "-f", `port ${GATEWAY_PORT} or port ${PHONE_PORT}`, "-Y", "sip", "-T", "ek"],
    ...["-d", `tcp.port==${PHONE_PORT},sip`, ...FIELDS.flatMap((field) => ["-e", field])],
  ]);
  const seen = new Set();
  createInterface(tshark.child.stdout).on("line", (line) => {
    const { layers } = JSON.parse(line);
    if (!layers) return;
    const [udpTo, tcpFrom, tcpTo, method, status, cseq, type, text] = FIELDS.map(
      (field) => layers[field.replaceAll(".", "_")]?.[0],
    );
    const fromPhone = Number(udpTo ?? tcpTo) === GATEWAY_PORT || Number(tcpFrom) === PHONE_PORT;
    const key = `${method ?? status} ${text}`;
    if (!seen.has(key))
      messages.put({
        from: fromPhone ? "phone" : "gateway",
        what: method ?? Number(status),
        cseq,
        type,
        text,
      });
    seen.add(key);
  });
  await until("tshark", () => tshark.output.includes("Capture started"), 60_000);
  return messages;
}

/** `sip` and `peer` are added to those sections of the gateway's configuration, and `phone` to the phone's options. */
export async function phoneLab(name, { sip = {}, peer = {}, phone: options = {} } = {}) {
  const outcomes = [];
  const logger = recordingLogger();
  const [messages, phone] = await Promise.all([
    watchSip(),
    PHONES[name]({ number: PHONE_NUMBER, port: PHONE_PORT, ...options }),
  ]);
  const lab = await startLab(
    (config) => {
      config.sip = {
        port: GATEWAY_PORT,
        peers: [{ address: "127.0.0.1", port: PHONE_PORT, ...peer }],
        ...sip,
      };
    },
    { logger, outcome: (outcome) => outcomes.push(outcome) },
  );
  return {
    ...lab,
    phone,
    messages,
    outcomes,
    log: logger.entries,
    uri: (number) => `sip:${number}@127.0.0.1:${GATEWAY_PORT}`,
    /** The next request of that method, or response of that status, that is in a transaction of `method`. */
    sent: (from, what, method = what, timeoutMs = 15_000) =>
      messages.take(
        `${what} (${method}) from the ${from}`,
        (one) => one.from === from && one.what === what && one.cseq.endsWith(method),
        timeoutMs,
      ),
    /** Calls, and busy circuits at the gateway and at the exchange. */
    busy: () => [
      lab.gateway.status.calls,
      lab.gateway.status.circuits.busy,
      lab.exchange.trunk.census().busy,
    ],
  };
}
