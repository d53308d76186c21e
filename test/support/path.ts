// A call along any path, as the probes on its hops see it.
import { auditCapture } from "../../src/tools/audit/index.js";
import { Recorder } from "../../src/tools/demo/recorder.js";
import { aocrg, CDP, crga, crgt, id, once, rate } from "./build.js";
import { app, isup, m3ua, multipart, sip } from "./wire.js";

export const T0 = Date.UTC(2026, 2, 2, 9);
const RECEIVER = id("0.2.262.2.9", 7);
export const tariffOf = (cents = 1, from = CDP) => crgt([once(50, 60), rate(cents)], { from, billed: true });
export const addOnOf = (cents = 199, from = CDP) => aocrg(cents, { from, to: RECEIVER, billed: true });

/** The options of `sip` for a body of SIP-I. */
export const inside = (message, after = "", type = "application/ISUP;version=itu-t92+") => ({
  type: "multipart/mixed;boundary=b",
  body: multipart([[type, Buffer.from(message.subarray(2)).toString("latin1") + after]]),
});

/**
 * Each hop is `{ kind, ends: [up, down] }`, and takes 10 ms. The caller talks for 90 s: EUR 0.50 for 60 s,
 * 0.01 a second, and 1.99 make 2.79. A hop may have its own `tariff`, `addOn` (null for none) and `clock`.
 * The result has, for each hop, its packets by name: `{ ms, from, to, data }`.
 */
export function callAlong(hops, { start = 0, from = CDP, callId = "call-1", cic = 5, caller } = {}) {
  return hops.map((hop, index) => {
    const { kind, ends, clock = 0, tariff = tariffOf(1, from), addOn = addOnOf(199, from) } = hop;
    const at = (ms, [from, to], data) => ({ ms: start + clock + ms, from, to, data });
    const on = (ms, data) => at(ms + 10 * index, ends, data);
    const back = (ms, data) => at(ms - 10 * index, ends.toReversed(), data);
    const circuit = (type, message) => isup(type, message ? app(message) : "", hop.cic ?? cic);
    const ack = circuit("APM", crga(true, RECEIVER, tariff?.crgt.originationIdentification ?? from));
    if (kind === "isup")
      return {
        invite: on(0, circuit("IAM")),
        progress: back(500, circuit("ACM", tariff)),
        ack: tariff && on(600, ack),
        ok: back(5000, circuit("ANM")),
        info: addOn && back(20_000, circuit("APM", addOn)),
        infoOk: addOn && on(20_100, ack),
        bye: on(95_000, circuit("REL")),
        byeOk: back(95_500, circuit("RLC")),
      };
    const say = (what, more) =>
      sip(what, { callId: hop.callId ?? callId, ...more }).replace(
        "+493012345678",
        caller ?? "+493012345678",
      );
    const body = (type, message) =>
      kind === "sip-i" ? inside(circuit(type, message), hop.after) : { tariffs: message ? [message] : [] };
    const vias = Array.from({ length: hop.vias ?? 0 }, (_, n) => `Via: SIP/2.0/UDP p${n};branch=z9hG4bK${n}`);
    const acked = (ms, cseq) => kind === "sip-i" && on(ms, say("INFO", { cseq, ...inside(ack, hop.after) }));
    return {
      invite: on(0, say("INVITE", { ...body("IAM"), headers: vias })),
      progress: back(500, say(183, body("ACM", tariff))),
      ack: tariff && acked(600, 2),
      ok: back(5000, say(200, body("ANM"))),
      info: addOn && back(20_000, say("INFO", { cseq: 9, fromCallee: true, ...body("APM", addOn) })),
      infoOk: addOn && on(20_100, say(200, { cseq: 9, method: "INFO", fromCallee: true })),
      ack2: addOn && acked(20_200, 3),
      bye: on(95_000, say("BYE", { cseq: 20, ...body("REL") })),
    };
  });
}

/** A node's number is its point code, and the last octet of its address; or it is an endpoint. */
export function captureOf(...hops) {
  const recorder = new Recorder();
  const packets = hops.flatMap((hop) => Object.values(hop)).filter(Boolean);
  for (const [index, { ms, from, to, data }] of packets.sort((a, b) => a.ms - b.ms).entries()) {
    const isSip = typeof data === "string";
    const end = (node) => (node.port ? node : { address: `192.0.2.${node}`, port: isSip ? 5060 : 9899 });
    let payload = isSip ? Buffer.from(data, "latin1") : m3ua(data, from, to);
    if (!isSip) {
      const head = Buffer.alloc(28);
      const words = [0x0b590b59, from * 256 + to, 0, 0x00030010 + payload.length, index, 0x10000, 3];
      for (const [at, word] of words.entries()) head.writeUInt32BE(word, at * 4);
      payload = Buffer.concat([head, payload]);
    }
    recorder.add("udp", end(from), end(to), payload, T0 + ms);
  }
  return recorder.file;
}

export async function judged(hops, options = {}) {
  const calls = [];
  const summary = await auditCapture([captureOf(...hops)], (call) => calls.push(call), options);
  const findings = calls.flatMap((call) => call.findings);
  return { summary, calls, found: findings.map(({ code, hop, money }) => [code, hop, money?.amount]) };
}
