// SCTP packets directly in IPv4, through the optional package raw-socket.
import { addressOctets } from "../base/address.js";
import type { Datagrams, Receive } from "../base/environment.js";
import { messageOf, TariffError } from "../base/error.js";

interface RawSocket {
  on(event: "message", listener: (datagram: Buffer, from: string) => void): void;
  on(event: "error", listener: () => void): void;
  setOption(level: number, option: number, value: number): void;
  send(datagram: Buffer, offset: number, length: number, to: string, sent: () => void): void;
  close(): void;
}

interface RawSocketModule {
  createSocket(options: { protocol: number; bufferSize: number }): RawSocket;
  SocketLevel: { IPPROTO_IP: number; SOL_SOCKET: number };
  SocketOption: { IP_HDRINCL: number; SO_RCVBUF: number };
}

const PROTOCOL_SCTP = 132;

function openRaw(): RawSocket {
  const unavailable = (problem: string, expected: string): TariffError =>
    new TariffError("invalid-option", problem, {
      path: "sctp.mode",
      value: "native",
      expected: `${expected}, or mode udp`,
    });
  let raw: RawSocketModule;
  try {
    raw = require("raw-socket") as RawSocketModule;
  } catch {
    throw unavailable(
      "the optional package raw-socket is missing or was not built",
      "`npm install raw-socket` with a C++ compiler at hand",
    );
  }
  try {
    const socket = raw.createSocket({ protocol: PROTOCOL_SCTP, bufferSize: 65_536 });
    // Our own IP header is the only way to choose the source address.
    socket.setOption(raw.SocketLevel.IPPROTO_IP, raw.SocketOption.IP_HDRINCL, 1);
    socket.setOption(raw.SocketLevel.SOL_SOCKET, raw.SocketOption.SO_RCVBUF, 4 * 2 ** 20);
    return socket;
  } catch (error) {
    throw unavailable(`no raw socket can be opened: ${messageOf(error)}`, "root or CAP_NET_RAW");
  }
}

export function rawSctp(localAddress: string, receive: Receive): Datagrams {
  const socket = openRaw();
  const own = Buffer.from(addressOctets(localAddress));
  socket.on("error", () => {});
  socket.on("message", (datagram, address) => {
    // Copied, since raw-socket reuses its buffer.
    if (own.equals(datagram.subarray(16, 20)))
      receive(Buffer.from(datagram.subarray(((datagram[0] as number) & 0x0f) * 4)), { address, port: 0 });
  });
  return {
    send(packet, to) {
      const header = Buffer.from([
        0x45,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        64,
        PROTOCOL_SCTP,
        0,
        0,
        ...own,
        ...addressOctets(to.address),
      ]);
      header.writeUInt16BE(header.length + packet.length, 2);
      const datagram = Buffer.concat([header, packet]);
      socket.send(datagram, 0, datagram.length, to.address, () => {});
    },
    close: () => new Promise((resolve) => setTimeout(() => resolve(socket.close()), 20)),
  };
}
