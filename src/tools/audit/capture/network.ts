// From a frame to what it carries: link layers, IP, tunnels and mirrors, taken off one after the other.
import { BoundedMap } from "./bounded.js";
import type { Frame } from "./file.js";
import type { Datagram, Unwrapped } from "./unwrapped.js";
import { esp } from "./wrappings/esp.js";
import { byType, ethernet, mpls, ppp } from "./wrappings/ethernet.js";
import { exportedPdu } from "./wrappings/exported.js";
import { Fragments } from "./wrappings/fragments.js";
import { erspan, gre } from "./wrappings/gre.js";
import { HepStreams } from "./wrappings/hep-stream.js";
import { ah, ip, ipv6Fragment, ipv6Options } from "./wrappings/ip.js";
import { byLinkType, ciscoHdlc, erf, linkName, mtp2WithPseudoHeader } from "./wrappings/links.js";
import { type Inflate, Packet, type Unwrapper, type Wrapping } from "./wrappings/packet.js";
import { geneve, gtp, l2tp, tzsp, udp, vxlan } from "./wrappings/udp.js";

export type { Datagram };

const UNWRAPPERS: Record<Wrapping, Unwrapper> = {
  Ethernet: ethernet,
  "Linux cooked": (packet) => byType(packet, packet.skip(16, packet.u16(14))),
  "Linux cooked 2": (packet) => byType(packet, packet.skip(20, packet.u16(0))),
  loopback: (packet) => packet.skip(4, "IP"),
  "Cisco HDLC": ciscoHdlc,
  ERF: erf,
  "exported PDU": exportedPdu,
  "MTP2 pseudo-header": mtp2WithPseudoHeader,
  MTP2: (packet) => packet.carried("mtp2", linkName(packet)),
  MTP3: (packet) => packet.carried("mtp3", linkName(packet)),
  SCTP: (packet) => packet.datagram(132),
  IP: ip,
  "IPv6 options": ipv6Options,
  "IPv6 fragment": ipv6Fragment,
  AH: ah,
  ESP: esp,
  UDP: udp,
  TCP: (packet) => packet.memory.hep.read(packet),
  GRE: gre,
  ERSPAN: erspan,
  EtherIP: (packet) => packet.skip(2, "Ethernet"),
  PBB: (packet) => packet.skip(4, "Ethernet"),
  MPLS: mpls,
  PPPoE: (packet) => packet.skip(6, "PPP"),
  PPP: ppp,
  L2TP: l2tp,
  VXLAN: vxlan,
  Geneve: geneve,
  "GTP-U": gtp,
  TZSP: tzsp,
};

/** Headers in one frame. A mirror of VXLAN that holds GTP-U and ESP has 15. */
const MAX_DEPTH = 32;
const TOO_DEEP = { unreadable: `tunnels nested past the limit of ${MAX_DEPTH} headers` };

export class Network {
  private readonly packet: Packet;

  constructor(inflate: Inflate = () => undefined) {
    this.packet = new Packet({
      fragments: new Fragments(),
      hep: new HepStreams(),
      esp: new BoundedMap(4096),
      inflate,
    });
  }

  /** Fragments whose datagram never became whole. */
  get orphans(): number {
    return this.packet.memory.fragments.orphans;
  }

  unwrap({ data, time, link, linkType }: Frame): Unwrapped {
    const { packet } = this;
    packet.open(data);
    packet.forgetAddresses();
    packet.time = time;
    packet.link = link;
    let next = byLinkType(linkType);
    for (let depth = 0; typeof next === "string" && next !== "pending" && next !== "cut"; depth++) {
      if (depth === MAX_DEPTH) return TOO_DEEP;
      next = UNWRAPPERS[next](packet);
      if (packet.length < 0) return "cut";
    }
    return next;
  }

  /** What was still held when the capture ended. */
  end(): Unwrapped[] {
    return this.packet.memory.hep.end();
  }
}
