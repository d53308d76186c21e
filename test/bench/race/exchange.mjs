// An exchange's link to the gateway: ISUP as Latin-1 text, over our own M3UA and SCTP in UDP.
import { setTimeout as sleep } from "node:timers/promises";
import { LinkSet } from "../../../dist/protocol/m3ua/link-set.js";
import { SctpTransport } from "../../../dist/protocol/sctp/transport.js";
import { system } from "../../../dist/system/environment.js";

export const CIRCUITS = 4095;
const ignore = () => {};

export async function openExchange(ownPort, gatewayPort, receive) {
  const end = (udpPort) => ({ address: "127.0.0.1", port: 2905, udpPort });
  const sctp = {
    mode: "udp",
    listen: false,
    local: end(ownPort),
    remote: end(gatewayPort),
    reconnectMs: 500,
  };
  const link = new LinkSet(
    {
      role: "ipsp",
      localPointCode: 2,
      remotePointCode: 1,
      networkIndicator: 2,
      ackMs: 2000,
      heartbeatMs: 5000,
    },
    [{ transport: new SctpTransport(sctp, system), listens: false }],
    {
      available: ignore,
      paused: ignore,
      lost: ignore,
      isup: (octets) => receive(octets[0] | (octets[1] << 8), Buffer.from(octets).toString("latin1", 2)),
    },
    { debug: ignore, info: ignore, warn: ignore, error: ignore },
    system.clock,
  );
  await link.start();
  for (let ms = 0; !link.isAvailable; ms += 20, await sleep(20))
    if (ms > 10_000) throw new Error("the association did not come up");
  return {
    send: (cic, text) =>
      link.sendIsup(Buffer.from(String.fromCharCode(cic & 255, cic >> 8) + text, "latin1")),
  };
}
