import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { checkSip, sipSetting } from "../../../src/gateway/config/sip.js";
import { stackOptions } from "../../../src/gateway/config/sip-stack.js";
import { SipStack } from "../../../src/protocol/sip/stack.js";
import { system } from "../../../src/system/environment.js";

const tls = { certificate: "absent.pem", key: "absent.key", ca: "ca.pem" };
const [clear, secured] = [{ address: "127.0.0.1" }, { address: "127.0.0.1", transport: "tls" }];

test("TLS has port 5061 at both ends, and a peer's name is its address", () =>
  expect(stackOptions(sipSetting({ tls, peers: [secured] }, "sip"), "sip").tls).toEqual({
    ...tls,
    port: 5061,
    peers: [{ address: "127.0.0.1", port: 5061, name: "127.0.0.1" }],
  }));

test.each([
  [{ peers: [secured] }, "other.tls"],
  [{ tls, port: 5061, peers: [secured] }, "other.tls.port"],
  [{ tls, peers: [secured, clear] }, "other.peers[1].transport"],
  [{ tls, peers: [{ ...clear, name: "a.test" }] }, "other.peers[0].name"],
  [{ tls, peers: [{ ...secured, name: "*.a.test" }] }, "other.peers[0].name"],
])("%j is refused at %s", (config, path) =>
  expect(() => checkSip(sipSetting(config, "other"), "other")).toThrow(expect.objectContaining({ path })),
);

test("the example's TLS keys are valid", () => {
  const example = readFileSync("docs/examples/gateway.yaml", "utf8").replace(/^( +)## /gm, "$1");
  const sip = sipSetting(parse(example.replace("# transport: udp", "transport: tls")).sip, "sip");
  checkSip(sip, "sip");
  expect([sip.tls.ca, sip.peers[0].name]).toEqual(["ca.pem", "sbc.ims.example"]);
});

test("an error at the start names its section", async () => {
  const options = stackOptions(sipSetting({ tls, peers: [secured] }, "other"), "other");
  await expect(new SipStack(options, "127.0.0.1", {}, system).open()).rejects.toMatchObject({
    path: "other.tls.certificate",
  });
});
