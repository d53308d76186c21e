// On a simulated clock and network, with the default timers. test/billing/rf has real sockets.
import { describe, expect, test } from "vitest";
import { Peers } from "../../../src/protocol/diameter/peers.js";
import { World } from "../../simulation/network.js";
import { seeded } from "../../support/build.js";
import { all, avpOf, BillingServer, find, requestOf } from "../../support/diameter.js";

const ACR = requestOf(
  271,
  [
    [263, "s"],
    [480, 1],
    [485, 0],
  ],
  { application: 3 },
);

async function connected(count = 1) {
  const world = new World(seeded(1));
  const environment = world.environment("127.0.0.2");
  const servers = Array.from({ length: count }, (_, index) => new BillingServer(3868 + index));
  for (const server of servers) {
    server.host = `cdf${server.address.port}.test`;
    await environment.network.listen(server.address, "", (stream) => {
      server.sockets.add(stream);
      return {
        data: (octets) => server.receive(octets, stream),
        closed: () => server.sockets.delete(stream),
      };
    });
  }
  const told = [];
  let last = 0;
  const user = {
    application: 3,
    applications: [avpOf([259, 3])],
    nextIdentifier: () => ++last,
    request: ({ command }) => (command === 258 ? { resultCode: 5002 } : undefined),
    opened: () => told.push("opened"),
    closed: (_, why) => told.push(why),
  };
  const timers = { watchdogMs: 30_000, reconnectMs: 30_000, answerTimeoutMs: 10_000 };
  const options = {
    originHost: "a",
    originRealm: "b",
    servers: servers.map(({ address }) => address),
    ...timers,
  };
  const peers = new Peers(options, user, environment);
  const send = () =>
    peers
      .choose()
      .send(ACR, false, { answered: () => told.push("answered"), failed: (why) => told.push(why) });
  const { clock } = world;
  const runUntil = async (event) => {
    const from = clock.now();
    while (!told.includes(event) && clock.now() - from < 200_000) await clock.run(100);
    return (clock.now() - from) / 1000;
  };
  await clock.run(1000);
  return { peers, servers, server: servers[0], told, clock, send, runUntil };
}

const SUSPECT = "it does not answer the watchdog";
const DOWN = "the watchdog went unanswered";

describe("the watchdog", () => {
  test("asks once after Tw, suspects after another, and closes after a third", async () => {
    const { server, clock, runUntil, peers } = await connected();
    server.answersWatchdog = false;
    await clock.run(26_900);
    expect(server.others).toEqual(["request 257"]);
    expect(Math.abs(27.9 + (await runUntil(SUSPECT)) - 60)).toBeLessThan(4.3);
    expect([server.others, peers.isOpen, server.sockets.size]).toEqual([
      ["request 257", "request 280"],
      false,
      1,
    ]);
    expect(Math.abs((await runUntil(DOWN)) - 30)).toBeLessThan(2.2);
  });

  test("a suspect server is replaced, and is first again as soon as it speaks", async () => {
    const { server, clock, runUntil, peers } = await connected(2);
    server.answersWatchdog = false;
    await runUntil(SUSPECT);
    expect(peers.choose()).toBe(peers.servers[1]);
    server.ask(280);
    await clock.run(100);
    expect([peers.choose() === peers.servers[0], server.connections]).toEqual([true, 1]);
  });

  test("a lost connection fails its requests, and is back at once, after three DWAs", async () => {
    const { server, clock, told, send } = await connected();
    server.resultOf = (_, socket) => void socket.destroy();
    send();
    await clock.run(1000);
    expect(told.slice(2)).toEqual(["peer", "opened"]);
    expect(server.others.slice(1)).toEqual(["request 257", "request 280", "request 280", "request 280"]);
    send();
    await clock.run(29_000);
    expect(server.connections).toBe(2);
    await clock.run(2000);
    expect(server.connections).toBe(3);
  });

  test.each([false, true])(
    "REOPEN ends after two silent Tw, unless the server speaks: %s",
    async (speaks) => {
      const { server, clock, told, peers } = await connected();
      server.answersWatchdog = false;
      for (const socket of server.sockets) socket.destroy();
      await clock.run(45_000);
      expect([peers.isOpen, server.connections]).toEqual([false, 2]);
      server.answersWatchdog = true;
      if (speaks) server.ask(280);
      await clock.run(20_000);
      expect([told.includes(DOWN), peers.isOpen]).toEqual([!speaks, speaks]);
    },
  );
});

test("an unanswered request closes nothing, its server comes last, and a late answer counts", async () => {
  const { server, clock, told, send, peers } = await connected(2);
  server.resultOf = () => new Promise((resolve) => clock.after(12_000, () => resolve(2001)));
  send();
  await clock.run(13_000);
  expect([told.slice(2), peers.servers.indexOf(peers.choose())]).toEqual([["timeout", "answered"], 1]);
  await clock.run(30_000);
  expect([server.connections, peers.servers.indexOf(peers.choose())]).toEqual([1, 0]);
});

describe("a server's request", () => {
  const proxies = ["p1", "p2"].map((host) => [
    [280, host],
    [33, "state"],
  ]);
  const avps = [
    [284, proxies[0]],
    [263, "s;1"],
    [284, proxies[1]],
  ];

  test.each([
    ["DWR", 280, 0, 0x80, 2001, 0],
    ["CER", 257, 0, 0x80, 2001, 0],
    ["one that the application has", 258, 3, 0xc0, 5002, 0x40],
    ["an unknown command", 999, 3, 0xc0, 3001, 0x60],
    ["an unknown base command", 258, 0, 0x80, 3001, 0x20],
    ["another application", 258, 4, 0xc0, 3007, 0x60],
    ["the E bit", 280, 0, 0xa0, 3008, 0x20],
  ])("%s", async (_, command, application, flags, result, answerFlags) => {
    const { server, clock, told } = await connected();
    server.ask(command, avps, { application, flags });
    await clock.run(2000);
    const [answer] = server.answers;
    const body = answer.subarray(20);
    expect([answer[4], answer.readUIntBE(5, 3), answer.readUInt32BE(8), answer.readUInt32BE(12)]).toEqual([
      answerFlags,
      command,
      application,
      9,
    ]);
    expect([
      body.readUInt32BE(),
      String(find(body, 263)),
      find(body, 268).readUInt32BE(),
      String(find(body, 264)),
    ]).toEqual([263, "s;1", result, "a"]);
    expect(all(body, 284)).toEqual(proxies.map((members) => Buffer.concat(members.map(avpOf))));
    expect([257, 266, 269, 259].map((code) => all(body, code).length)).toEqual(
      Array(4).fill(Number(command === 257)),
    );
    expect(told).toEqual(["opened"]);
  });

  test("a wrong AVP length gets 5014, and only broken framing closes", async () => {
    const { server, clock, told } = await connected();
    server.write(requestOf(280, [[264, "host"]]).fill(99, 27, 28));
    await clock.run(200);
    const body = server.answers[0].subarray(20);
    expect([find(body, 268).readUInt32BE(), find(body, 279).readUInt32BE(), told]).toEqual([
      5014,
      264,
      ["opened"],
    ]);
    server.write(requestOf(280).fill(2, 0, 1));
    await clock.run(200);
    expect(told[1]).toMatch(/version/);
  });

  test.each([
    ["REBOOTING", 0, 2],
    ["BUSY", 1, 1],
    ["DO_NOT_WANT_TO_TALK_TO_YOU", 2, 1],
  ])("after a DPR with %s", async (name, cause, connections) => {
    const { server, clock, told, peers } = await connected();
    server.ask(282, [[273, cause]]);
    await clock.run(29_000);
    expect([told[1], server.others]).toEqual([expect.stringContaining(name), ["request 257", "answer 282"]]);
    await clock.run(100_000);
    expect(server.connections).toBe(connections);
    peers.choose();
    await clock.run(200);
    expect([server.connections, peers.isOpen]).toEqual([2, true]);
  });
});

test.each([
  ["aaa://CDF3869.test;transport=tcp", 1],
  ["aaa://127.0.0.1:3869", 1],
  ["aaa://127.0.0.1", 0],
  ["aaa://127.0.0.1:3870", -1],
  ["aaa://other.test:3869", -1],
  ["aaas://cdf3869.test", -1],
  ["", -1],
])("a redirect to %j names server %i", async (uri, index) => {
  const { peers } = await connected(2);
  expect(peers.servers.indexOf(peers.redirected([uri]))).toBe(index);
});

test("closing sends DPR, fails what is out, and leaves no timer", async () => {
  const { peers, server, clock, told, send } = await connected();
  server.resultOf = () => undefined;
  send();
  const closed = peers.close();
  await clock.run(200);
  await closed;
  expect([told, server.others.at(-1), clock.pending]).toEqual([["opened", "peer"], "request 282", 0]);
});
