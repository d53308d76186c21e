// For sip-i-audio.test.ts: baresip, a gateway, SIP-I, a second gateway, Kamailio, baresip. No phone
// sends a tariff, so Kamailio puts one in the 180, as a service's own server would.
// Runs in a network namespace, and prints what happened as JSON.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startGateway } from "../../src/gateway/index.js";
import { until } from "../../src/tools/demo/lab.js";
import { kamailio } from "../support/kamailio.js";
import { recordingLogger } from "../support/log.js";
import { report } from "../support/namespace.js";
import { PHONES } from "../support/phones.js";
import { file, scratch } from "../support/run.js";
import { CALLED, CALLING, SCI_TARIFF, sipIConfig } from "../support/sip-i-scenarios.js";
import { toneIn, toneWav } from "../support/tone.js";
import { SCI } from "../support/wire.js";
import { witness } from "../support/witness.js";

const PORTS = {
  caller: 5010,
  near: 5020,
  nearSipI: 5030,
  farSipI: 5040,
  far: 5050,
  proxy: 5060,
  service: 5070,
};
const WAIT_MS = 15_000;
/** Two seconds of samples. */
const RECORDED_BYTES = 32_000;

async function phone(number, port, hertz) {
  const folder = scratch();
  const audio = [
    ...["module aufile.so", `audio_source aufile,${file(toneWav(hertz, 60), "tone.wav")}`],
    ...["module aubridge.so", "audio_player aubridge,nowhere", "audio_alert aubridge,alert"],
    ...["module sndfile.so", `snd_path ${folder}`],
  ];
  const recordings = () =>
    readdirSync(folder)
      .filter((name) => name.endsWith("-dec.wav"))
      .map((name) => join(folder, name));
  return Object.assign(await PHONES.baresip({ number, port, audio }), { recordings });
}

async function gateway(ports, network) {
  const [outcomes, logger] = [[], recordingLogger()];
  const started = await startGateway(sipIConfig(ports, network), {
    logger,
    outcome: ({ outcome, reason }) => outcomes.push(`${outcome} ${reason}`),
    discrepancy: () => outcomes.push("discrepancy"),
  });
  return { started, outcomes, logger };
}

const ROUTES = `
request_route { $du = "sip:127.0.0.1:${PORTS.service}"; forward(); }
onreply_route { if ($rs == "180") set_body('${SCI_TARIFF.text.replaceAll("\n", "")}', "${SCI}"); }`;

async function main() {
  const [callerHertz, serviceHertz] = process.argv.slice(2).map(Number);
  const [seen, caller, service, proxy, ...gateways] = await Promise.all([
    witness([PORTS.near, PORTS.nearSipI, PORTS.far]),
    phone(CALLING, PORTS.caller, callerHertz),
    phone(CALLED, PORTS.service, serviceHertz),
    kamailio(PORTS.proxy, ["pv", "textops"], ROUTES),
    gateway(
      { peerSip: PORTS.caller, gatewaySip: PORTS.near, gatewaySipI: PORTS.nearSipI, peerSipI: PORTS.farSipI },
      "0.2.262.2.9",
    ),
    gateway(
      { peerSip: PORTS.proxy, gatewaySip: PORTS.far, gatewaySipI: PORTS.farSipI, peerSipI: PORTS.nearSipI },
      "0.2.262.4.9",
    ),
  ]);
  const phones = [caller, service];
  try {
    caller.dial(`sip:${CALLED}@127.0.0.1:${PORTS.near}`);
    await until(
      "ringing",
      () => /SIP Progress: 180/.test(caller.output) && service.output.includes("Incoming call"),
      WAIT_MS,
    );
    service.answer();
    const hasHeard = ({ recordings }) => recordings().some((path) => statSync(path).size > RECORDED_BYTES);
    await until("audio", () => phones.every(hasHeard), WAIT_MS);
    for (const verb of ["hold", "resume"]) {
      caller[verb]();
      await sleep(500);
    }
    caller.hangUp();
    const isOver = () => gateways.every(({ started }) => started.status.calls === 0);
    await until("the end of the call", () => isOver() && service.output.includes("terminated"), WAIT_MS);
  } catch (error) {
    const ladder = (await seen()).map(({ from, to, what, isup }) => `${from} > ${to}: ${what} ${isup}`);
    const log = gateways.flatMap(({ logger }) => logger.entries.filter(({ level }) => level !== "debug"));
    const outputs = [...phones, proxy].map(({ output }) => output.slice(-1000));
    throw new Error([error.message, ...ladder, JSON.stringify(log), ...outputs].join("\n"));
  }
  await Promise.all(phones.map((one) => one.stop()));
  const nameOf = (port) => Object.keys(PORTS).find((name) => PORTS[name] === port);
  return {
    heard: phones.map(({ recordings }) => recordings().map((path) => toneIn(readFileSync(path)))),
    outcomes: gateways.map(({ outcomes }) => outcomes),
    messages: (await seen()).map((one) => ({ ...one, from: nameOf(one.from), to: nameOf(one.to) })),
  };
}

report(main());
