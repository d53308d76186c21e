import { resolve } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { labConfig } from "../../src/tools/demo/lab.js";
import { file, MAIN, tool } from "../support/run.js";

let run;

beforeAll(() => {
  const env = { ...process.env, STP_CONFIG: resolve("docs/examples/two-gateways/osmo-stp.cfg") };
  run = JSON.parse(
    tool("bash", ["test/rigs/with-stp", process.execPath, "--import", "tsx", "test/interop/behind-stp.ts"], {
      env,
    }),
  );
});

test("gateways and exchanges become active at osmo-stp, and tariffs and their CRGAs cross it", () => {
  expect(run.before).toEqual({ calls: { successful: 10, failed: 0 }, delivered: [10, 10] });
  expect(run.exchanges[0]).toMatchObject({ calls: 5, sent: 10, accepted: 10 });
});

test("with one gateway killed, Kamailio sends new calls through the other", () => {
  expect(run.after).toEqual({ calls: { successful: 10, failed: 0 }, delivered: 30 });
  expect(run.exchanges[1]).toMatchObject({ calls: 15, accepted: 30, busy: 0 });
});

test("native SCTP opens one raw socket a process, for protocol 132, and none for ICMP", () => {
  expect(run.rawSockets).toEqual(Array(4).fill("0084"));
});

test("without the right to a raw socket, native SCTP says so", () => {
  const config = labConfig({ gatewaySctp: 1, exchangeSctp: 2, gatewaySip: 5060, peerSip: 5070 });
  config.sctp = { mode: "native", remote: { port: 2906 } };
  const command = [
    "--net",
    "sh",
    "-c",
    'ip link set lo up && exec setpriv --bounding-set -net_raw "$@"',
    "sh",
    process.execPath,
    MAIN,
    "gateway",
    "--config",
    file(config),
  ];
  expect(() => tool("unshare", command)).toThrow(/ended with 2: error: sctp.mode: .*root or CAP_NET_RAW/);
});
