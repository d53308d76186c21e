import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { parseSip } from "../../src/protocol/sip/wire/message.js";
import { Inbox } from "../../src/tools/demo/inbox.js";
import { startLab, until } from "../../src/tools/demo/lab.js";
import { recordingLogger } from "./log.js";

export const PARTIES = {
  called: { nature: "national", digits: "9000012345" },
  calling: { nature: "national", digits: "3012345678", restricted: false, verified: true },
};

/** The lab, stopped when the test ends. */
export async function lab(adjust, hooks = {}) {
  const outcomes = [];
  const logger = recordingLogger();
  const started = await startLab(adjust, {
    logger,
    outcome: ({ outcome, reason }) => outcomes.push(`${outcome} ${reason}`),
    ...hooks,
  });
  onTestFinished(() => started.stop());
  const { gateway, exchange, peer, sip } = started;
  return {
    ...started,
    outcomes,
    log: logger.entries,
    async fromSip(headers, content) {
      return {
        caller: peer.call(sip, "+493012345678", "+499000012345", headers, content),
        service: await exchange.calls.take("IAM"),
      };
    },
    async fromIsup(parties = PARTIES) {
      return { caller: exchange.call(parties), service: await peer.calls.take("INVITE") };
    },
    idle: () =>
      until(
        "idle circuits",
        () => gateway.status.calls + gateway.status.circuits.busy + exchange.trunk.census().busy === 0,
      ),
  };
}

/** A bare UDP socket, for what a well-behaved peer would never send. */
export async function bareSip(to, local = { address: "127.0.0.1", port: 0 }) {
  const socket = createSocket("udp4").bind(local.port, local.address);
  await once(socket, "listening");
  onTestFinished(() => socket.close());
  const inbox = new Inbox();
  socket.on("message", (data) => inbox.put(parseSip(data)));
  return {
    inbox,
    port: socket.address().port,
    send: (text) =>
      socket.send(Buffer.from(text.replace(";branch=", ";rport;branch="), "latin1"), to.port, to.address),
    expect: (what, method) =>
      inbox.take(
        String(what),
        (one) =>
          what === (one.method ?? one.status) && (!method || header(one.headers, "cseq").endsWith(method)),
      ),
  };
}
