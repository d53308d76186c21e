// For sip-i-example.test.ts: the shipped configuration, started by a user with no rights, and a call
// each way. Runs in a network namespace, since its ports are fixed, and prints what happened as JSON.
import { until } from "../../src/tools/demo/lab.js";
import { report } from "../support/namespace.js";
import { background, MAIN } from "../support/run.js";
import { plainService, sipICaller, sipIService } from "../support/sip-i-scenarios.js";
import { isBound, sipp } from "../support/sipp.js";

const NOBODY = 65_534;
const ONCE = ["-m", 1, "-timeout", 10];

async function call([caller, callerPort, gatewayPort], [service, servicePort]) {
  const callee = await sipp(service, servicePort, ONCE);
  await until("SIPp", () => isBound(servicePort));
  const peer = await sipp(caller, callerPort, [`127.0.0.1:${gatewayPort}`, "-d", 200, ...ONCE]);
  return Promise.all([peer.counts, callee.counts]);
}

async function main() {
  // It keeps one right, to read files: the checkout may be in root's home.
  const user = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups"];
  const reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"];
  const command = [process.execPath, MAIN, "gateway", "--config", "docs/examples/sip-i.yaml"];
  const gateway = background("setpriv", [...user, ...reading, ...command]);
  await until("the gateway", () => isBound(5060) && isBound(5080), 20_000).catch((error) => {
    throw new Error(`${error.message}: ${gateway.output}`);
  });
  const counts = [
    ...(await call(["caller", 5070, 5060], [sipIService({ paired: false }), 5090])),
    ...(await call([sipICaller(), 5090, 5080], [plainService(), 5070])),
  ];
  return { counts, status: await gateway.stop(), log: gateway.output };
}

report(main());
