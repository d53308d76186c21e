// Kamailio stands between the gateway, on TLS, and SIPp, on UDP.
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startGateway } from "../../src/gateway/index.js";
import { complete } from "../../src/protocol/isup/wire/progress.js";
import { freePorts, labConfig, labExchange, until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { addOn, premiumTariff } from "../../src/tools/demo/tariffs.js";
import { addOnCents } from "../support/build.js";
import { authority } from "../support/certificates.js";
import { bareSip, PARTIES } from "../support/lab.js";
import { recordingLogger } from "../support/log.js";
import { background, cli, file, scratch, tool } from "../support/run.js";
import { sipp } from "../support/sipp.js";
import { sip } from "../support/wire.js";

const NAME = "DNS:proxy.test";

const profile = (role, { certificate, key }, ca, method) => `[${role}:default]
method = ${method}
verify_certificate = yes
require_certificate = yes
ca_list = ${ca}
${certificate ? `certificate = ${certificate}\nprivate_key = ${key}` : ""}
`;

// The proxy goes by the side that a request came from.
const script = (ports, folder) => `#!KAMAILIO
enable_tls=yes
listen=udp:127.0.0.1:${ports.proxyUdp}
listen=tls:127.0.0.1:${ports.proxyTls}
children=1
tcp_children=1
auto_aliases=no
dns=no
loadmodule "tls.so"
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "rr.so"
loadmodule "pv.so"
modparam("tls", "config", "${folder}/tls.cfg")
request_route {
  loose_route();
  if ($rm == "INVITE") record_route();
  if (proto == TLS) $du = "sip:127.0.0.1:${ports.peerSip};transport=udp";
  else $du = "sip:127.0.0.1:${ports.gatewayTls};transport=tls";
  t_relay();
}
`;

const listens = (port) =>
  new Promise((done) => {
    const socket = connect(port, "127.0.0.1", () => done(Boolean(socket.destroy())));
    socket.on("error", () => done(false));
  });

/** Each of `server`, `client` and `ours` makes a certificate, given our authority. */
async function rig({ server = (issue) => issue(NAME), client = server, ours, method = "TLSv1.2+" } = {}) {
  const issue = authority();
  const own = issue("IP:127.0.0.1");
  const ports = { ...(await freePorts()) };
  for (const name of ["proxyUdp", "proxyTls", "gatewayTls"]) ports[name] = await freePort();
  const folder = scratch();
  const profiles = [
    profile("server", server(issue), own.ca, method),
    profile("client", client(issue), own.ca, method),
  ];
  writeFileSync(join(folder, "tls.cfg"), profiles.join("\n"));
  const kamailio = background("kamailio", ["-DD", "-E", "-f", file(script(ports, folder)), "-Y", folder]);
  onTestFinished(() => kamailio.stop());
  await until("Kamailio", () => listens(ports.proxyTls), 20_000).catch(() => expect.fail(kamailio.output));

  const config = labConfig(ports);
  config.sip.tls = { ...(ours?.() ?? own), ca: own.ca, port: ports.gatewayTls };
  config.sip.peers = [{ address: "127.0.0.1", port: ports.proxyTls, transport: "tls", name: "proxy.test" }];
  const [outcomes, seized, logger] = [[], [], recordingLogger()];
  async function onCall(call) {
    seized.push(call);
    await call.charge(premiumTariff(call.own), complete(call.circuit.cic, "ACM", false));
    call.answer();
    await call.charge(addOn(199, call.own, call.peer));
  }
  const exchange = labExchange(ports, 30, { onCall });
  await exchange.start();
  const gateway = await startGateway(config, { logger, outcome: ({ outcome }) => outcomes.push(outcome) });
  onTestFinished(() => gateway.stop(0).then(() => exchange.stop()));
  await until("the circuits", () => exchange.isReady && gateway.status.circuits.idle === 30);
  const logs = (pattern) =>
    expect
      .poll(() => logger.entries.map(({ message }) => message).join("\n"), { timeout: 5000 })
      .toMatch(pattern);
  const phone = (port = ports.proxyUdp) => bareSip({ address: "127.0.0.1", port });
  return { ports, exchange, outcomes, seized, logs, phone };
}

test.each(["TLSv1.2+", "TLSv1.2"])("calls cross both ways with their tariffs, on %s", async (method) => {
  const { ports, exchange, outcomes } = await rig({ method });
  const caller = await sipp("caller", ports.peerSip, [
    `127.0.0.1:${ports.proxyUdp}`,
    "-m",
    3,
    "-timeout",
    20,
  ]);
  expect([await caller.counts, outcomes]).toEqual([{ successful: 3, failed: 0 }, Array(6).fill("delivered")]);

  const callee = await sipp("callee", ports.peerSip, ["-m", 1, "-timeout", 20]);
  await sleep(500);
  const call = exchange.call(PARTIES);
  expect(await callee.counts).toEqual({ successful: 1, failed: 0 });
  await call.ended.take("REL");
  expect(call.tariffs.all.flatMap((message) => addOnCents(message) ?? [])).toEqual([1]);
});

test.each([
  ["another name", (issue) => issue("DNS:other.test"), /names "DNS:other.test", and not proxy.test/],
  ["an expired certificate", (issue) => issue(NAME, { days: -1 }), /certificate has expired/],
  ["another authority", () => authority()(NAME), /certificate is not trusted/],
])("a peer with %s is refused in both directions", async (_what, server, why) => {
  const { exchange, seized, logs, phone } = await rig({ server });
  await exchange.call(PARTIES).ended.take("REL");
  await logs(why);
  (await phone()).send(sip("INVITE"));
  await logs(new RegExp(`${why.source}[^]*${why.source}`));
  expect(seized).toEqual([]);
});

test("a peer that connects without a certificate, or in clear text, is not heard", async () => {
  const { ports, seized, logs, phone } = await rig({ client: () => ({}) });
  (await phone()).send(sip("INVITE"));
  await logs(/the peer sent no certificate/);
  (await phone(ports.gatewaySip)).send(sip("INVITE"));
  await logs(/configured for TLS, not UDP/);
  await listens(ports.gatewaySip);
  await logs(/configured for TLS, not TCP/);
  expect(seized).toEqual([]);
});

test.each(["TLSv1.2+", "TLSv1.2"])("a call fails at once if the peer refuses us, on %s", async (method) => {
  const { exchange, logs } = await rig({ method, ours: () => authority()("IP:127.0.0.1") });
  await exchange.call(PARTIES).ended.take("REL");
  await logs(/the peer refused our handshake or certificate/);
});

test("the command finds the files beside its configuration, and names the key of one that it cannot use", async () => {
  const issue = authority();
  const [own, other] = [issue(NAME), issue(NAME)];
  const config = labConfig(await freePorts());
  const check = (more) => {
    const path = join(scratch(), "gateway.json");
    const tls = Object.entries({ ...own, ...more }).map(([key, to]) => [key, relative(dirname(path), to)]);
    writeFileSync(path, JSON.stringify({ ...config, sip: { ...config.sip, tls: Object.fromEntries(tls) } }));
    const { stdout, stderr } = cli(["gateway", "--config", path, "--check"]);
    return stdout + stderr;
  };
  const pasted = `\ufeff${readFileSync(own.certificate, "utf8")}${readFileSync(own.key, "utf8")}`;
  const both = file(pasted.replaceAll("\n", " \r\n  "));
  const locked = tool("openssl", ["pkey", "-in", own.key, "-aes128", "-passout", "pass:secret"]);
  expect(check({ certificate: both, key: both })).toMatch(/is valid/);
  expect(check({ key: other.key })).toMatch(/sip\.tls\.key.*does not match sip\.tls\.certificate/s);
  expect(check({ key: file(locked) })).toMatch(/sip\.tls\.key.*has a passphrase/s);
  expect(check({ ca: own.key })).toMatch(/sip\.tls\.ca.*no PEM block/s);
  expect(check({ certificate: `${own.key}.absent` })).toMatch(/sip\.tls\.certificate.*ENOENT/s);
});
