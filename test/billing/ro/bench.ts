// A client, its servers and its calls on the simulated clock. Every message takes 10 ms.
import { openCreditClient } from "../../../src/billing/ro/client.js";
import { World } from "../../simulation/network.js";
import { seeded } from "../../support/build.js";
import { CreditServer } from "../../support/credit-server.js";
import { recordingLogger } from "../../support/log.js";

export const BILLED = { billed: true };

export async function bench(options = {}, server = {}, count = 1) {
  const world = Object.assign(new World(seeded(1)), { delay: () => 10 });
  const { clock } = world;
  const { mode = "time" } = options;
  const servers = [];
  for (let index = 1; index <= count; index++) {
    const address = `10.0.1.${index}`;
    const own = { address, mode, balance: 10n ** 12n, host: `ocs${index}.test`, ...server };
    const one = Object.assign(new CreditServer(world.environment(address), own), server.each?.[index - 1]);
    servers.push(await one.start());
  }
  const log = recordingLogger();
  const identity = { originHost: "mgcf.test", originRealm: "test", destinationRealm: "test" };
  const all = {
    ...identity,
    servers: servers.map(({ endpoint }) => endpoint),
    currency: "EUR",
    releaseAheadMs: 0,
    ...options,
  };
  const client = openCreditClient(all, log, world.environment("10.0.0.1"));
  await clock.run(1000);

  /** Runs the clock until the promise has settled. */
  async function settled(promise) {
    let result;
    promise.then((value) => {
      result = { value };
    });
    await clock.run(0);
    while (!result) await clock.run(10);
    return result.value;
  }

  /** Its host releases as soon as it is told to. */
  function newCall(more = {}) {
    const call = { events: [], releases: [] };
    const apply = (event) => {
      if (call.events.at(-1)?.type === "release") return;
      call.events.push({ at: clock.now(), ...event });
      call.session.apply(call.events.at(-1));
    };
    const release = (cause, why) => {
      call.releases.push({ cause, why, afterMs: clock.now() - call.answeredAt });
      call.hangUp();
    };
    const facts = {
      caller: "sip",
      callId: "c1",
      callingParty: "tel:+4930123",
      calledParty: "tel:+49900",
      icid: "i1",
      requestedAt: clock.now(),
    };
    return Object.assign(call, {
      facts,
      session: client.newSession(facts, { release, ...more }),
      start: () => settled(call.session.start()),
      take: (message) => apply({ type: "message", message }),
      async offer(message) {
        const verdict = await settled(call.session.ask(message));
        if (verdict.granted) call.take(message);
        return verdict;
      },
      answer() {
        call.answeredAt = clock.now();
        apply({ type: "answer" });
      },
      hangUp: () => apply({ type: "release" }),
    });
  }

  /** An answered call, with its tariff if one is given. */
  async function talking(tariff, host) {
    const call = newCall(host);
    await call.start();
    if (tariff) await call.offer(tariff);
    call.answer();
    return call;
  }

  const [ocs] = servers;
  const sent = (from = ocs) => from.requests.map(({ type, used }) => `${type} ${used}`);
  const logged = () => log.entries.map(({ message }) => message).join("\n");
  return {
    world,
    clock,
    client,
    ocs,
    servers,
    settled,
    newCall,
    talking,
    sent,
    logged,
    run: (ms) => clock.run(ms),
  };
}
