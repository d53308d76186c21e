// The Unix socket. Its connections share one service, and so its calls.

import { once } from "node:events";
import { existsSync, lstatSync, rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { dirname } from "node:path";
import { messageOf } from "../../base/error.js";
import { converse, LINGER_MS } from "./connection.js";
import { RPC, RpcError } from "./errors.js";
import { failure } from "./rpc.js";
import type { Service } from "./service.js";

export const MAX_CONNECTIONS = 256;
/** What every system's sockaddr_un holds. A longer path would be cut short in silence. */
const MAX_PATH_OCTETS = process.platform === "linux" ? 107 : 103;

/** Removes the socket of a server that died, and nothing else. */
async function clearStale(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new Error("it exists, and is not a socket");
  const probe = connect({ path });
  try {
    await once(probe, "connect");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ECONNREFUSED") throw error;
    return rmSync(path, { force: true });
  } finally {
    probe.destroy();
  }
  throw new Error("another server is listening there");
}

/** Resolves once it listens, with the function that stops it and removes the file. */
export async function listen(
  service: Service,
  given: string,
  warn: (message: string) => void,
): Promise<() => Promise<void>> {
  // Node takes a path of digits for a TCP port.
  const path = given.includes("/") ? given : `./${given}`;
  const sockets = new Set<Socket>();
  const stop = new AbortController();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    if (sockets.size >= MAX_CONNECTIONS) {
      const expected = `${MAX_CONNECTIONS} at most`;
      const refusal = new RpcError(RPC.full, "limit-exceeded", "too many connections", { expected });
      socket.on("error", () => {}).end(`${failure(refusal)}\n`, () => socket.destroy());
      return;
    }
    sockets.add(socket);
    void converse(service, socket, socket, stop.signal)
      .catch((error) => stop.signal.aborted || warn(`a host went away unanswered: ${messageOf(error)}`))
      .finally(() => sockets.delete(socket.destroy()));
  });
  try {
    if (Buffer.byteLength(path) > MAX_PATH_OCTETS)
      throw new Error(`it is longer than ${MAX_PATH_OCTETS} octets`);
    // Node would call this "permission denied".
    if (!existsSync(dirname(path))) throw new Error("its folder does not exist");
    await clearStale(path);
    // The file is made with its mode, so that there is no moment at which another user can connect.
    const mask = process.umask(0o177);
    try {
      server.listen({ path });
    } finally {
      process.umask(mask);
    }
    await once(server, "listening");
  } catch (error) {
    throw new Error(`cannot listen on ${given}: ${messageOf(error)}`);
  }
  server.on("error", (error) => warn(`cannot accept a connection: ${error.message}`));
  return async () => {
    stop.abort();
    const closed = once(server.close(), "close");
    for (const socket of sockets) socket.end(() => socket.destroy());
    const linger = setTimeout(() => {
      for (const socket of sockets) socket.destroy();
    }, LINGER_MS);
    await closed;
    clearTimeout(linger);
  };
}
