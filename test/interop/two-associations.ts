// Runs inside the rig's network namespace: a gateway with two associations to osmo-stp loses one in
// mid-call. It prints what happened as JSON, for m3ua.test.ts to judge.
import { setTimeout as sleep } from "node:timers/promises";
import { startGateway } from "../../src/gateway/index.js";
import { complete } from "../../src/protocol/isup/wire/progress.js";
import { SctpTransport } from "../../src/protocol/sctp/transport.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { system } from "../../src/system/environment.js";
import { freePorts, labConfig, labExchange, until } from "../../src/tools/demo/lab.js";
import { SimulatedSipPeer } from "../../src/tools/demo/sip-peer.js";
import { addOn, premiumTariff } from "../../src/tools/demo/tariffs.js";
import { recordingLogger } from "../support/log.js";

/** An association to the STP, which counts the DATA that it sends. */
class Counting extends SctpTransport {
  data = 0;

  constructor(port) {
    const [local, remote] = [
      { address: "192.0.2.1", port },
      { address: "192.0.2.2", port: 2905 },
    ];
    super({ mode: "native", listen: false, local, remote, reconnectMs: 500 }, system);
  }

  send(message, stream) {
    if (message[2] === 1) this.data++;
    super.send(message, stream);
  }
}

async function loseOne(trafficMode, own, far) {
  const ports = await freePorts();
  const transports = [0, 1].map((index) => new Counting(3000 + 10 * own + index));
  const exchange = labExchange(ports, 30, {
    role: "asp",
    localPointCode: far,
    remotePointCode: own,
    routingContext: far,
    transport: new Counting(3000 + 10 * far),
    listens: false,
  });
  const peer = new SimulatedSipPeer(ports.peerSip);
  const config = labConfig(ports);
  config.m3ua = { localPointCode: own, remotePointCode: far, routingContext: own, trafficMode };
  config.isup.t1Ms = 1000;
  const logger = recordingLogger();
  const logged = (text) => logger.entries.filter(({ message }) => message.startsWith(text)).length;
  await Promise.all([exchange.start(), peer.start()]);
  await until("the exchange's ASP", () => exchange.link.isAvailable, 20_000);
  const gateway = await startGateway(config, { logger, transport: transports });
  try {
    await until("both ASPs", () => logged("M3UA is inactive") === 2, 20_000);
    await until("the circuits", () => exchange.isReady && gateway.status.circuits.idle === 30, 20_000);

    const caller = peer.call(
      { address: "127.0.0.1", port: ports.gatewaySip, transport: "udp" },
      "+493012345678",
      "+499000012345",
    );
    const service = await exchange.calls.take("IAM");
    const before = transports.map(({ data }) => data);
    const accepted = [
      await service.charge(premiumTariff(service.own), complete(service.circuit.cic, "ACM", false)),
    ];
    service.answer();
    // Not the 200 to the PRACK: an ANM that is still on its way would be lost with the association.
    await caller.messages.take(
      "the answer",
      ({ status, headers }) => status === 200 && header(headers, "cseq").endsWith("INVITE"),
    );
    const active = logged("M3UA is active");

    const carrier = transports.findIndex(({ data }, index) => data > before[index]);
    const other = transports[1 - carrier];
    const sentByOther = other.data;
    // An ABORT, and it never connects again.
    transports[carrier].abort("cut");
    await until("the loss", () => logged("M3UA is down") === 1);
    await transports[carrier].close();
    await sleep(300);

    accepted.push(await service.charge(addOn(199, service.own, service.peer)));
    const movedToTheOther = other.data > sentByOther;
    const atCaller = caller.tariffs.all.flatMap(Object.keys);
    caller.hangUp();
    return { active, accepted, atCaller, movedToTheOther, releaseCause: await service.ended.take("REL") };
  } catch (error) {
    console.error(trafficMode, logger.entries);
    throw error;
  } finally {
    await gateway.stop(0);
    await Promise.all([exchange.stop(), peer.stop()]);
  }
}

async function main() {
  const loadshare = await loseOne("loadshare", 1, 2);
  console.log(JSON.stringify({ loadshare, override: await loseOne("override", 3, 4) }));
}

main();
