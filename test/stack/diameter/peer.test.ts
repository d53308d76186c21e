// On a simulated clock and network. test/billing/rf has the same against real sockets.
import { expect, test } from "vitest";
import { Peer } from "../../../src/stack/diameter/peer.js";
import { World } from "../../simulation/network.js";
import { seeded } from "../../support/build.js";
import { BillingServer } from "../../support/diameter.js";

async function connected(listens = true) {
  const world = new World(seeded(1));
  const environment = world.environment("127.0.0.2");
  const server = new BillingServer(3868);
  const accept = (stream) =>
    server.sockets.add(stream) && { data: (octets) => server.receive(octets, stream), closed() {} };
  if (listens) await environment.network.listen(server.address, "", accept);
  const told = [];
  let last = 0;
  const user = {
    applications: [],
    nextIdentifier: () => ++last,
    opened: () => told.push("opened"),
    closed: (why) => told.push(why),
  };
  const options = { originHost: "a", originRealm: "b", watchdogMs: 30_000, answerTimeoutMs: 10_000 };
  const peer = new Peer(server.address, options, user, environment);
  await world.clock.run(1000);
  return { peer, server, told, clock: world.clock };
}

test("the watchdog asks after Tw, give or take 2 s, and silence closes the connection", async () => {
  const { server, told, clock } = await connected();
  await clock.run(26_900);
  expect(server.others).toEqual(["request 257"]);
  await clock.run(4300);
  expect([server.others, told]).toEqual([["request 257", "request 280"], ["opened"]]);
  server.answersWatchdog = false;
  await clock.run(45_000);
  expect([told, clock.pending]).toEqual([["opened", "a request went unanswered"], 0]);
});

test.each([
  ["we disconnected", ({ peer }) => peer.disconnect(), "request 282"],
  ["the server asked to disconnect", ({ server }) => server.ask(282), "answer 282"],
])("%s, and no timer is left", async (reason, act, last) => {
  const made = await connected();
  act(made);
  await made.clock.run(200);
  expect([made.told, made.server.others.at(-1), made.clock.pending]).toEqual([["opened", reason], last, 0]);
});

test("a server that does not listen is reported once", async () => {
  const { told, clock } = await connected(false);
  expect([told, clock.pending]).toEqual([["reset"], 0]);
});
