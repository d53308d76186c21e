// An Rf client with its servers and its spool, for one test.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { createRfClient } from "../../src/billing/index.js";
import { until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { BillingServer } from "./diameter.js";
import { recordingLogger } from "./log.js";
import { scratch } from "./run.js";

const FACTS = { caller: "sip", callId: "c", calledParty: "tel:+49900", icid: "i", requestedAt: 0 };

export async function setUp(options = {}, { running = true, servers: count = 1 } = {}) {
  const servers = [];
  for (let index = 0; index < count; index++) servers.push(new BillingServer(await freePort()));
  if (running) for (const server of servers) await server.start();
  const spool = options.spool ?? scratch();
  const logger = recordingLogger();
  const identity = { originHost: "mgcf.test", originRealm: "test", destinationRealm: "test" };
  const open = (changed) =>
    createRfClient(
      {
        ...identity,
        servers: servers.map(({ address }) => address),
        spool,
        reconnectMs: 30,
        ...options,
        ...changed,
      },
      logger,
    );
  const made = { servers, server: servers[0], spool, log: logger.entries, open, client: open() };
  onTestFinished(async () => {
    await made.client.close(0);
    for (const server of servers) if (server.server) await server.stop();
  });
  return Object.assign(made, {
    call: (...steps) => made.named(FACTS.callId, ...steps),
    named(callId, ...steps) {
      const session = made.client.newSession({ ...FACTS, callId });
      for (const step of steps)
        session.apply({
          at: Date.now(),
          ...(typeof step === "string"
            ? { type: step }
            : step.type
              ? step
              : { type: "message", message: step }),
        });
      return session;
    },
    answered: (records) =>
      until(
        "the answers",
        () => made.client.status.answered >= records && made.client.status.spoolBytes === 0,
      ),
    files: (folder = "") => readdirSync(join(spool, folder)).filter((name) => name.endsWith(".rf")),
  });
}
