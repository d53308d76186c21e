// Opening the ports that the configuration names, with an error that names the key.
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import type { Server } from "node:net";
import { type Endpoint, endpointText } from "../base/address.js";
import { normalAddress } from "../base/endpoint.js";
import { messageOf, TariffError } from "../base/error.js";

async function opened(socket: Socket | Server, local: Endpoint, key: string): Promise<void> {
  try {
    await once(socket, "listening");
  } catch (error) {
    socket.close();
    const detail = {
      path: key,
      value: endpointText(local),
      expected: "a free port on an address of this machine",
    };
    throw new TariffError("invalid-option", `cannot listen: ${messageOf(error)}`, detail);
  }
  // A datagram that cannot be sent counts as lost, and a connection that fails reports for itself.
  socket.on("error", () => {});
}

export function peerAddress(address: string | undefined): string {
  return address?.includes(":") ? (normalAddress(address) ?? address) : (address ?? "");
}

export async function bindUdp(
  local: Endpoint,
  key: string,
  receive: (data: Buffer, from: Endpoint) => void,
): Promise<Socket> {
  const ipv6 = local.address.includes(":");
  const socket = createSocket({
    type: ipv6 ? "udp6" : "udp4",
    ipv6Only: ipv6,
    recvBufferSize: 4 * 2 ** 20,
    // Every address is numeric, and the default look-up defers each datagram by a tick.
    lookup: (address, _family, found) => found(null, address, ipv6 ? 6 : 4),
  });
  socket.on(
    "message",
    (data, { address, port }) => port > 0 && receive(data, { address: peerAddress(address), port }),
  );
  const listening = opened(socket, local, key);
  socket.bind(local.port, local.address);
  await listening;
  return socket;
}

export function listenTcp(server: Server, local: Endpoint, key: string): Promise<void> {
  return opened(server.listen(local.port, local.address), local, key);
}
