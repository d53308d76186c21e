// Runs inside test/rigs/with-kernel-sctp, as the user nobody, and prints what happened as JSON for
// kernel-sctp.test.ts to judge. A shell that stays root cuts the paths. Arguments choose scenes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { checkSctp, sctpSetting, transportsOf } from "../../dist/gateway/config/sctp.js";
import { startGateway } from "../../dist/gateway/index.js";
import { addTariffs } from "../../dist/host/embed/index.js";
import { system } from "../../dist/system/environment.js";
import { encodeXml } from "../../dist/tariff/convert/api.js";
import { until } from "../../dist/tools/demo/lab.js";
import { resultOf } from "../../dist/tools/demo/results.js";
import { PEER_SDP, SimulatedSipPeer } from "../../dist/tools/demo/sip-peer.js";
import { addOn, premiumTariff } from "../../dist/tools/demo/tariffs.js";

const NOBODY = 65_534;
const shell = spawn("sh", ["-e"], { stdio: ["pipe", "pipe", "inherit"] });
process.setgroups([]);
process.setgid(NOBODY);
process.setuid(NOBODY);

async function asRoot(command) {
  shell.stdin.write(`${command}; echo\n`);
  await once(shell.stdout, "data");
}

async function whileLoopbackLoses(act) {
  await asRoot("tc qdisc add dev lo root netem loss 100%");
  try {
    return await act();
  } finally {
    await asRoot("tc qdisc del dev lo root");
  }
}

const wait = (what, holds) => until(what, holds, 10_000);
const counter = (name) =>
  Number(new RegExp(`${name}\\s+(\\d+)`).exec(readFileSync("/proc/net/sctp/snmp", "utf8"))[1]);
const closers = [];

function recorder(log) {
  const record = (message, fields) => log.push({ message, ...fields });
  return { debug() {}, info: record, warn: record, error: record };
}

async function open(config) {
  const settings = sctpSetting({ mode: "kernel", reconnectMs: 200, ...config }, "sctp");
  checkSctp(settings);
  const [log, dropped] = [[], []];
  const ends = [];
  for (const { transport } of transportsOf(
    settings,
    undefined,
    (why) => dropped.push(why),
    recorder(log),
    system,
  )) {
    const end = { transport, log, dropped, events: [], received: [] };
    end.send = (text, stream = 1) => transport.send(Buffer.from(text), stream);
    closers.push(() => transport.close());
    await transport.start({
      up: (streams) => end.events.push(`up ${streams}`),
      down: (reason) => end.events.push(reason),
      message: (message, stream) => end.received.push(`${stream} ${message}`),
    });
    ends.push(end);
  }
  return ends;
}

const allUp = (...ends) =>
  wait("the associations", () => ends.every(({ events }) => events.at(-1)?.startsWith("up")));
const [NEAR, FAR] = [{ address: "127.0.0.1" }, { address: "127.0.0.2" }];

/** The connector starts first, so it has to try again. */
async function pair(near = NEAR, far = FAR) {
  const [connector] = await open({ local: far, remote: near });
  await sleep(50);
  const [listener] = await open({ listen: true, local: near, remote: far });
  await allUp(listener, connector);
  return [listener, connector];
}

async function gateway(number, sipPort, peerPort) {
  const end = { log: [], outcomes: [] };
  const config = {
    interworking: { network: `0.2.262.2.${number}`, profile: { subscriberCharge: true } },
    sctp: {
      mode: "kernel",
      local: { address: ["192.0.2.1", "198.51.100.1"], port: 2910 + number },
      remote: { address: ["192.0.2.2", "198.51.100.2"] },
      reconnectMs: 500,
    },
    m3ua: { localPointCode: number, remotePointCode: 3 - number, register: true, trafficMode: "loadshare" },
    isup: { circuits: ["1-4"], countryCode: "49" },
    sip: { port: sipPort, peers: [{ address: "127.0.0.1", port: peerPort }] },
    media: [{ circuits: "1-4", address: "127.0.0.1", port: 20_000 }],
  };
  end.gateway = await startGateway(config, {
    logger: recorder(end.log),
    outcome: ({ outcome }) => end.outcomes.push(outcome),
  });
  end.peer = new SimulatedSipPeer(peerPort);
  await end.peer.start();
  closers.push(
    () => end.gateway.stop(0),
    () => end.peer.stop(),
  );
  return end;
}

const scenes = {
  async paths() {
    const ends = [await gateway(1, 5061, 5071), await gateway(2, 5062, 5072)];
    await until("the circuits", () => ends.every((end) => end.gateway.status.circuits.idle === 4), 40_000);
    const own = { networkIdentification: "0.2.262.3.1", referenceID: 42 };
    const body = (message, sdp) => addTariffs([encodeXml(message).xml], sdp);
    const caller = ends[0].peer.call(
      { address: "127.0.0.1", port: 5061, transport: "udp" },
      "+493012345678",
      "+499001234567",
    );
    const service = await ends[1].peer.calls.take("INVITE");
    await resultOf((ref) => service.leg.progressReliably(183, body(premiumTariff(own), PEER_SDP), [], ref));
    await caller.tariffs.take("the tariff");
    await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
    const pathLog = ({ log }) =>
      log
        .filter(({ message }) => /SCTP/.test(message))
        .map(({ message, address }) => `${message}: ${address}`);
    const logged = (count) => wait("the log", () => ends.every((end) => pathLog(end).length >= count));
    const times = [];
    for (const path of [1, 2]) {
      // The other path must be active (2) as the STP sees it too, which takes a heartbeat of its own.
      await asRoot("while ip netns exec stp grep -q ' [013]$' /proc/net/sctp/remaddr; do sleep 0.3; done");
      await asRoot(`ip -n stp link set b${path} down`);
      const start = Date.now();
      await resultOf((ref) => service.leg.inform(body(addOn(100 + path, own)), ref));
      await caller.tariffs.take("the add-on", undefined, 10_000);
      await wait("the CRGA", () => ends[1].outcomes.length > path);
      const addOnMs = Date.now() - start;
      await logged(2 * path - 1);
      times.push({ addOnMs, loggedMs: Date.now() - start });
      // Longer than M3UA's heartbeat would take to give up.
      if (path === 1) await sleep(start + 16_000 - Date.now());
      await asRoot(`ip -n stp link set b${path} up`);
      await logged(2 * path);
    }
    const calls = ends.map((end) => end.gateway.status.calls);
    caller.hangUp();
    return {
      calls,
      times,
      cause: (await service.ended.take("BYE")).cause,
      addOns: caller.tariffs.all.slice(1).map(({ aocrg }) => aocrg.addOncharge.addOnChargeCurrency),
      outcomes: ends.map(({ outcomes }) => outcomes),
      logs: ends.map(pathLog),
    };
  },

  async ipv6() {
    const ends = await pair(
      { address: ["2001:db8::1", "2001:db8::2"] },
      { address: ["2001:db8::3", "2001:db8::4"] },
    );
    for (const end of ends)
      for (const [text, stream] of [
        ["a", 0],
        ["x".repeat(60_000), 16],
      ])
        end.send(text, stream);
    await wait("the messages", () => ends.every(({ received }) => received.length === 2));
    return ends.map(({ events, received, log }) => ({
      events: [...events],
      log,
      received: received.map((text) => [text.split(" ")[0], text.split(" ")[1].length]),
    }));
  },

  async restart() {
    const [listener, first] = await pair();
    let connector = first;
    const restarts = [];
    for (const port of [2905, 2906]) {
      await whileLoopbackLoses(() => connector.transport.close());
      [connector] = await open({ local: { ...FAR, port }, remote: NEAR });
      await allUp(connector);
      connector.send(`from ${port}`);
      await wait("the message", () => listener.received.at(-1) === `1 from ${port}`);
      listener.send("answer");
      await wait("the answer", () => connector.received.length > 0);
      restarts.push(listener.events.slice(-2));
    }
    listener.transport.abort("told to");
    await wait("the new association", () => connector.events.length === 3 && listener.events.length === 7);
    return { restarts, aborted: [listener.events.slice(-2), connector.events.slice(-2)] };
  },

  async strangers() {
    const [listener] = await open({ listen: true, local: NEAR, remote: FAR });
    const [stranger] = await open({ local: { address: "127.0.0.3" }, remote: NEAR });
    await wait("the refusal", () => listener.dropped.length > 0);
    await stranger.transport.close();
    const refused = { dropped: listener.dropped[0], events: [...listener.events] };
    const [peer] = await open({ local: { address: ["127.0.0.2", "127.0.0.4"] }, remote: NEAR });
    await allUp(listener, peer);
    return { refused, warning: listener.log.at(-1) };
  },

  /** The STP has a second address, which is not configured. */
  async unheard() {
    const [end] = await open({
      local: { address: ["192.0.2.1", "198.51.100.1"] },
      remote: { address: "192.0.2.2" },
    });
    await allUp(end);
    // The STP answers each heartbeat on the second path. Only an answer that is heard confirms it.
    await sleep(2500);
    const paths = readFileSync("/proc/net/sctp/remaddr", "utf8").trim().split("\n").slice(1);
    const unconfirmed = paths.filter((line) => line.endsWith(" 3")).map((line) => line.split(" ")[0]);
    return { unconfirmed, addresses: end.log[0].addresses };
  },

  async shared() {
    const remotes = ["127.0.0.2", "127.0.0.3", "127.0.0.4"].map((address) => ({ address }));
    const ours = await open({
      local: NEAR,
      associations: remotes.map((remote, n) => ({ listen: n === 0, remote })),
    });
    const theirs = [];
    for (const [n, local] of remotes.entries())
      theirs.push(...(await open({ listen: n > 0, local, remote: NEAR })));
    const all = [...ours, ...theirs];
    await allUp(...all);
    for (const [n, end] of all.entries()) end.send(`from ${n}`);
    await wait("the messages", () => all.every(({ received }) => received.length > 0));
    await ours[0].transport.close();
    theirs[1].send("still");
    await wait("the other association", () => ours[1].received.length > 1);
    return all.map(({ received }) => received);
  },

  async congestion() {
    const [listener, connector] = await pair();
    const flood = (count) => {
      for (let n = 0; n < count; n++) connector.send(String(n));
      return connector.transport.congested;
    };
    const congested = [await whileLoopbackLoses(() => flood(4000))];
    await wait("the messages", () => listener.received.length >= 4000);
    congested.push(connector.transport.congested);
    const inOrder = listener.received.every((text, n) => text === `1 ${n}`);
    flood(55_000);
    await wait("the new association", () => connector.events.length === 3);
    return { congested, inOrder, events: [...connector.events] };
  },

  /** Our transports never shut down, so the peer is a bare socket that is closed in the usual way. */
  async shutdown() {
    const [listener] = await open({ listen: true, local: NEAR, remote: FAR });
    const before = counter("SctpShutdowns");
    const port = system.network.kernelSctp({ addresses: [FAR.address], port: 2905 }, 17, "");
    const socket = port.connect({ addresses: [NEAR.address], port: 2905 }, { up() {}, closed() {} });
    await allUp(listener);
    socket.send(Buffer.from("last"), 1, 3);
    socket.descriptor.abortOnClose(false);
    socket.abort();
    port.close();
    await wait(
      "both ends to finish",
      () => counter("SctpShutdowns") === before + 2 && listener.events.length === 2,
    );
    await allUp(...(await open({ local: FAR, remote: NEAR })), listener);
    return { events: [...listener.events], received: listener.received };
  },

  async errors() {
    await open({ listen: true });
    const configs = [
      {},
      { local: { port: 80 } },
      { local: { address: "203.0.113.1" } },
      {
        associations: [
          { local: { port: 3000 } },
          { local: { address: ["127.0.0.1", "203.0.113.1"], port: 3001 } },
        ],
      },
    ];
    const messages = [];
    for (const config of configs)
      messages.push(
        await open({ listen: true, ...config }).then(
          () => "opened",
          ({ message }) => message,
        ),
      );
    return messages;
  },
};

const results = {
  uid: process.getuid(),
  capabilities: /CapEff:\s+(\w+)/.exec(readFileSync("/proc/self/status", "utf8"))[1],
};
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(scenes)) {
  results[name] = structuredClone(await scenes[name]().catch((error) => ({ failure: error.stack })));
  for (const close of closers.splice(0)) await close();
}
console.log(JSON.stringify(results));
// It must end by itself: nothing that was closed may hold the process.
shell.stdin.end();
