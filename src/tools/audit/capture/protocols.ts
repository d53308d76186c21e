// Names for what is not read. Signalling is told by its content; a port only helps to name the rest.
import { UPKEEP } from "./census.js";

const SIP_START =
  /(?:INVITE|ACK|BYE|CANCEL|INFO|PRACK|UPDATE|OPTIONS|REGISTER|SUBSCRIBE|NOTIFY|MESSAGE|REFER|PUBLISH) \S{1,1024} SIP\/2\.0\r?\n|SIP\/2\.0 \d{3}[ \r]/;
/** What is left of SIP when its start line is cut, wrong or of another method. */
const SIP_TRACE = /^\s*(?:[\w-]+ +<?(?:sips?|tel):|SIP\/\d)|^\s*\w[^\0]*\n(?:via|v)[ \t]*:\s*SIP\s*\//i;
const FRONT = 1100;

export function findSipStart(data: Buffer, within = data.length): number {
  return data.toString("latin1", 0, within).search(SIP_START);
}

/** Whether a datagram or a whole message is meant as SIP, well formed or not. */
export function isSip(data: Buffer): boolean {
  const first = data[0] ?? 0;
  if (first > 0x7a || (first < 0x41 && first !== 0x0d && first !== 0x0a && first !== 0x20)) return false;
  if (data.length > 8 && data.readUInt32BE(0) === 0x5349_502f) return true;
  if (SIP_TRACE.test(data.toString("latin1", 0, 16))) return true;
  const text = data.toString("latin1", 0, FRONT);
  const start = text.search(SIP_START);
  return (start >= 0 && start <= 4) || SIP_TRACE.test(text);
}

const table = (names: Record<string, number[]>): Map<number, string> =>
  new Map(Object.entries(names).flatMap(([name, keys]) => keys.map((key) => [key, name] as const)));

const SIGNALLING_PORTS = table({
  SIP: [5060, 5061, 5062, 5063, 5080, 5081],
  M2UA: [2904],
  M3UA: [2905],
  M2PA: [3565],
});
const PORTS = table({
  SSH: [22],
  DNS: [53, 5353, 5355],
  DHCP: [67, 68, 546, 547],
  HTTP: [80, 8080],
  NTP: [123],
  NetBIOS: [137, 138, 139],
  SNMP: [161, 162],
  BGP: [179],
  TLS: [443],
  IKE: [500],
  syslog: [514],
  "H.323": [1719, 1720],
  RADIUS: [1812, 1813],
  SSDP: [1900],
  "GTP-C": [2123],
  MGCP: [2427, 2727],
  "H.248": [2944, 2945],
  BFD: [3784],
  Diameter: [3868],
  IAX2: [4569],
  S1AP: [36412],
  NGAP: [38412],
});
/** SCTP's payload protocol identifiers, from IANA's registry. */
const PAYLOADS = table({
  IUA: [1],
  SUA: [4],
  V5UA: [6],
  "H.248": [7],
  "H.323": [13],
  S1AP: [18],
  NBAP: [25],
  X2AP: [27],
  Diameter: [46, 47],
  NGAP: [60],
});
const SIGNALLING_PAYLOADS = table({ M2UA: [2], M3UA: [3], M2PA: [5] });
const IP_PROTOCOLS = table({
  ICMP: [1, 58],
  IGMP: [2],
  TCP: [6],
  UDP: [17],
  SCTP: [132],
  OSPF: [89],
  PIM: [103],
  VRRP: [112],
});

function byPort(names: Map<number, string>, header: Buffer): string | undefined {
  return names.get(header.readUInt16BE(2)) ?? names.get(header.readUInt16BE(0));
}

export function signallingPort(header: Buffer): string | undefined {
  return byPort(SIGNALLING_PORTS, header);
}

export function ipName(protocol: number): string {
  return IP_PROTOCOLS.get(protocol) ?? `IP protocol ${protocol}`;
}

function securityOf(data: Buffer): "TLS" | "DTLS" | undefined {
  if (data.length < 5 || (data[0] as number) < 20 || (data[0] as number) > 23) return undefined;
  if (data[1] === 3 && (data[2] as number) <= 4) return "TLS";
  return data[1] === 0xfe && (data[2] as number) >= 0xfc ? "DTLS" : undefined;
}

/** The name of signalling that is encrypted or compressed. `header` begins with the ports. */
export function sealedName(header: Buffer, data: Buffer, onStream: boolean): string | undefined {
  const security = securityOf(data);
  // RFC 3320, 7. On a stream a message ends in FFFF (4.2.2), which tells it from the middle of a TLS record.
  const compressed =
    (data[0] ?? 0) >= 0xf8 && data.length > 4 && (!onStream || data.readUInt16BE(data.length - 2) === 0xffff);
  if (!security && !compressed) return undefined;
  const port = signallingPort(header);
  if (security) return port && `encrypted ${port} (${security} on its port)`;
  return port === "SIP" || byPort(SIGCOMP_PORTS, header) ? "SIP compressed with SigComp" : undefined;
}
const SIGCOMP_PORTS = table({ SigComp: [5555, 6666] });

export function isKeepAlive(data: Buffer): boolean {
  return data.length <= 4 || (data.length <= 32 && data.every((octet) => octet <= 0x20));
}

export function isDiameter(data: Buffer): boolean {
  return data.length >= 20 && data[0] === 1 && data.length % 4 === 0 && data.readUIntBE(1, 3) === data.length;
}

const HEADER_OCTETS = { RTP: 12, RTCP: 8 };

export function udpName(header: Buffer, data: Buffer): string {
  const named = byPort(PORTS, header);
  if (named) return named === "TLS" ? "QUIC" : named;
  if (isKeepAlive(data)) return UPKEEP.keepAlive;
  // RFC 7983, 7, and RFC 5761, 4.
  const media = (data[1] as number) >> 5 === 6 ? "RTCP" : "RTP";
  if ((data[0] as number) >> 6 === 2 && data.length >= HEADER_OCTETS[media]) return media;
  if (data.length >= 20 && data.readUInt32BE(4) === 0x2112_a442) return "STUN";
  return securityOf(data) ?? "UDP";
}

export function tcpName(header: Buffer, data: Buffer): string {
  if (isDiameter(data)) return "Diameter";
  const keepsAlive = signallingPort(header) && isKeepAlive(data);
  return securityOf(data) ?? byPort(PORTS, header) ?? (keepsAlive ? UPKEEP.keepAlive : "TCP");
}

export function sctpName(header: Buffer, payloadProtocol: number): string {
  return PAYLOADS.get(payloadProtocol) ?? byPort(PORTS, header) ?? "SCTP";
}

/** What an SCTP message should be, if that is signalling which we read. */
export function sctpSignalling(header: Buffer, payloadProtocol: number): string | undefined {
  return (
    SIGNALLING_PAYLOADS.get(payloadProtocol) ?? (payloadProtocol === 0 ? signallingPort(header) : undefined)
  );
}
