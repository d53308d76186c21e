import { expect, test } from "vitest";
import { find } from "../../support/diameter.js";
import { bench } from "./bench.js";

const RELAY = { behind: "ocs.test", application: 0xffffffff };
const PROXY = { behind: "ocs.test" };
const FAULTS = {
  stops: (agent) => agent.stop(),
  breaks: (agent) => Object.assign(agent, { script: () => agent.stop() ?? { ignored: true } }),
  "cannot deliver": (agent) => Object.assign(agent, { script: () => ({ result: 3002 }) }),
  "is silent": (agent) => Object.assign(agent, { script: () => ({ ignored: true }) }),
};

test.each([
  ["stops", [RELAY, RELAY], "terminate", false],
  ["stops", [PROXY, PROXY], "terminate", false],
  ["stops", [{ host: "ocs.test" }, RELAY], "terminate", false],
  ["breaks", [RELAY, RELAY], "terminate", true],
  ["cannot deliver", [RELAY, RELAY], "terminate", false],
  ["is silent", [RELAY, RELAY], "retry-and-terminate", true],
])(
  "a session whose peer %s goes by the other agent to the same server: %#",
  async (fault, each, failureHandling, resent) => {
    const { talking, run, servers } = await bench({ failureHandling }, { each }, 2);
    const call = await talking();
    FAULTS[fault](servers[0]);
    await run(100_000);
    const [update] = servers[1].requests;
    expect([call.releases, update, String(find(update.body, 293))]).toMatchObject([
      [],
      { number: 1, used: 55n, resent },
      "ocs.test",
    ]);
  },
);
