// From frames to the ISUP, BICC and SIP messages in them, with an account of everything else.
import { TariffError } from "../../../base/error.js";
import { SERVICE } from "../../../protocol/ss7.js";
import { inflated, withPlainBodies } from "./bodies.js";
import { hashOf } from "./bounded.js";
import { Census, UPKEEP } from "./census.js";
import type { Frame } from "./file.js";
import { Flows } from "./flows.js";
import type { Hop, Listener, Place } from "./listener.js";
import { isSigtran, MtpReader } from "./mtp.js";
import { Network } from "./network.js";
import type { Outlet } from "./outlet.js";
import {
  ipName,
  isDiameter,
  isKeepAlive,
  isSip,
  sctpName,
  sctpSignalling,
  sealedName,
  signallingPort,
  tcpName,
  udpName,
} from "./protocols.js";
import { isSctp, SctpReader } from "./sctp.js";
import { TcpReader } from "./tcp.js";
import type { Carried, Datagram, Unwrapped } from "./unwrapped.js";
import { UserParts } from "./user-part.js";

export type { Listener, Place };

const PROTOCOL = { tcp: 6, udp: 17, sctp: 132 };
/** RFC 6951. */
const SCTP_IN_UDP_PORT = 9899;
/** BICC straight on SCTP (Q.2150.3). */
const BICC_PPID = 8;
const CUT = "signalling cut short by the capture's snap length";

/** Stands in for the point code of an end that has none. */
const pointOf = (end: string): number => hashOf(end) % 2 ** 24;

export class Signalling {
  readonly census = new Census();
  private cut = 0;
  private last: Place = { frame: 0, time: 0 };
  private readonly listener: Listener;
  private readonly network = new Network(inflated);
  private readonly flows = new Flows();
  private readonly users: UserParts;
  private readonly mtp: MtpReader;
  private readonly sctp = new SctpReader(this.census, this.userMessage.bind(this));
  private readonly tcp = new TcpReader(this.census, (datagram) => this.outletOf(datagram));

  constructor(listener: Listener) {
    this.listener = listener;
    this.users = new UserParts(listener, this.census);
    this.mtp = new MtpReader(this.users, this.census);
  }

  read(frame: Frame): void {
    this.last = { frame: frame.number, time: frame.time };
    this.take(this.network.unwrap(frame), this.last);
  }

  end(): { notUnderstood: number; warnings: string[] } {
    this.take(this.network.end(), this.last);
    this.tcp.end();
    const { orphans } = this.network;
    const holes = [
      [this.cut, "packet(s) were captured only in part"],
      [orphans, "IP fragment(s) never made a whole packet"],
      [this.sctp.orphans, "SCTP fragment(s) never made a whole message"],
      [this.tcp.gaps, "stretch(es) of a signalling connection are missing"],
      [this.mtp.damaged, "MTP2 message(s) have a wrong FCS"],
    ] as const;
    const warnings = holes.flatMap(([count, what]) =>
      count > 0 ? `${count} ${what}; what is reported as missing may have been there` : [],
    );
    return { notUnderstood: this.census.notUnderstood + orphans, warnings };
  }

  private take(found: Unwrapped, place: Place): void {
    if (found === "pending") return;
    if (found === "cut") {
      this.cut++;
      this.census.unreadable("packets cut short by the capture's snap length", place);
    } else if ("protocol" in found) this.datagram(found, place);
    else if ("layer" in found)
      this.carried(found, found.time === undefined ? place : { ...place, time: found.time });
    else if ("passedOver" in found) this.census.passOver(found.passedOver, place);
    else if ("unreadable" in found) this.census.unreadable(found.unreadable, place);
    else for (const one of found) this.take(one, place);
  }

  private carried({ layer, payload, source, destination, opc, dpc }: Carried, place: Place): void {
    if (layer === "sip") {
      if (isKeepAlive(payload)) this.census.passOver(UPKEEP.keepAlive, place);
      else this.sip(payload, place, { from: source, to: destination });
    } else if (layer === "isup" || layer === "bicc") {
      const ends = { opc: opc ?? pointOf(source), dpc: dpc ?? pointOf(destination) };
      this.users.read({ ...ends, service: SERVICE[layer], payload }, source, place);
    } else this.mtp.read(layer, payload, destination ? `${source}>${destination}` : source, place);
  }

  private datagram(datagram: Datagram, place: Place): void {
    const { protocol, payload, cut } = datagram;
    const least =
      protocol === PROTOCOL.tcp ? 20 : protocol === PROTOCOL.udp ? 8 : protocol === PROTOCOL.sctp ? 12 : 0;
    if (cut) this.cut++;
    if (least === 0) this.census.passOver(ipName(protocol), place);
    else if (payload.length < least) {
      if (cut) this.census.unreadable(CUT, place);
      else this.census.passOver(ipName(protocol), place);
    } else if (protocol === PROTOCOL.sctp)
      this.sctp.read(datagram, payload, place, cut ? CUT : "broken SCTP");
    else if (protocol === PROTOCOL.udp) this.udp(datagram, place);
    else if (!cut) this.tcp.read(datagram, place);
    else if (this.tcp.showsSignalling(datagram)) this.census.unreadable(CUT, place);
    else this.census.passOver(tcpName(payload, payload.subarray(((payload[12] as number) >> 4) * 4)), place);
  }

  /** By content, since SIP and SCTP in UDP run on any port. */
  private udp(datagram: Datagram, place: Place): void {
    const { payload, cut } = datagram;
    const data = payload.subarray(8);
    const tunnelled =
      payload.readUInt16BE(0) === SCTP_IN_UDP_PORT || payload.readUInt16BE(2) === SCTP_IN_UDP_PORT;
    if (isSip(data)) {
      if (cut) this.census.unreadable(CUT, place);
      else this.sip(data, place, this.flows.of(datagram, payload));
    } else if (cut ? (tunnelled && data.length >= 12) || isSigtran(data, 28) : isSctp(data))
      this.sctp.read(datagram, data, place, CUT);
    else {
      const name = udpName(payload, data);
      const tooShortToTell = cut && data.length < 16 && signallingPort(payload) !== undefined;
      const sealed = tooShortToTell ? CUT : sealedName(payload, data, false);
      if (sealed) this.census.unreadable(sealed, place);
      else this.census.passOver(name, place);
    }
  }

  /** By content too: a payload identifier is often zero, and at times wrong. */
  private userMessage(
    message: Buffer,
    identifier: number,
    datagram: Datagram,
    packet: Buffer,
    place: Place,
  ): void {
    const { census, flows } = this;
    if (isDiameter(message)) census.passOver("Diameter", place);
    else if (
      identifier === BICC_PPID &&
      !(isSigtran(message) && message.readUInt32BE(4) === message.length)
    ) {
      const { from, to, path } = flows.of(datagram, packet);
      this.users.read(
        { opc: pointOf(from), dpc: pointOf(to), service: SERVICE.bicc, payload: message },
        path,
        place,
      );
    } else if (isSigtran(message)) this.mtp.sigtran(message, flows.of(datagram, packet).path, place);
    else if (isSip(message)) this.sip(message, place, flows.of(datagram, packet));
    else {
      const expected = sctpSignalling(packet, identifier);
      const sealed = sealedName(packet, message, false);
      if (sealed) census.unreadable(sealed, place);
      else if (expected === "SIP" && isKeepAlive(message)) census.passOver(UPKEEP.keepAlive, place);
      else if (expected) census.unreadable(`broken ${expected}`, place, "it does not begin like one");
      else census.passOver(sctpName(packet, identifier), place);
    }
  }

  private outletOf(datagram: Datagram): Outlet {
    const flow = this.flows.of(datagram, datagram.payload);
    return {
      census: this.census,
      sip: (message, place) => this.sip(message, place, flow),
      sigtran: (message, place) => this.mtp.sigtran(message, flow.path, place),
    };
  }

  private sip(octets: Buffer, place: Place, hop: Hop): void {
    const plain = withPlainBodies(octets);
    const failed = plain instanceof TariffError;
    if (failed) this.census.unreadable("a compressed SIP body", place, plain.message);
    this.census.message("SIP", place, this.listener.sip(failed ? octets : plain, place, hop));
  }
}
