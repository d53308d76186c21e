import { randomInt } from "node:crypto";
import { createServer } from "node:net";
import { bindUdp, listenTcp } from "../../system/network.js";

export const LOOPBACK = "127.0.0.1";

/** A loopback port that is free for UDP and TCP, from below the range that the kernel hands out. */
export async function freePort(): Promise<number> {
  for (let attempts = 1; ; attempts++) {
    const local = { address: LOOPBACK, port: randomInt(10_000, 32_000) };
    try {
      const socket = await bindUdp(local, "port", () => {});
      await socket.close();
      const server = createServer();
      await listenTcp(server, local, "port");
      await new Promise((resolve) => server.close(resolve));
      return local.port;
    } catch (error) {
      if (attempts === 20) throw error;
    }
  }
}
