// Whole frames. A paste does not name its link type, so the IP header is found by its content.

const MAX_LINK_HEADER = 48;
/** Ethernet pads a frame to 60 octets, and may end in four of FCS. */
const PADDED = 64;
const FCS = 4;

function checksumHolds(header: Buffer): boolean {
  let sum = 0;
  for (let at = 0; at + 1 < header.length; at += 2) sum += header.readUInt16BE(at);
  return sum % 0xffff === 0;
}

/** The IP packet that ends a frame, and how many of its octets are not there. */
export function packetIn(frame: Buffer): { packet: Buffer; missing: number } | undefined {
  for (let at = 0; at <= MAX_LINK_HEADER && at + 20 <= frame.length; at += 2) {
    const first = frame[at] as number;
    const isV4 = first >= 0x45 && first <= 0x4f;
    if (!isV4 && first >> 4 !== 6) continue;
    // Linux's second cooked header has the EtherType at its start.
    const type =
      at === 20 && frame.readUInt16BE(2) === 0
        ? frame.readUInt16BE(0)
        : at >= 14
          ? frame.readUInt16BE(at - 2)
          : 0;
    const length = isV4 ? frame.readUInt16BE(at + 2) : 40 + frame.readUInt16BE(at + 4);
    const extra = frame.length - at - length;
    const named = type === (isV4 ? 0x0800 : 0x86dd) || (at <= 4 && extra === 0 && (!isV4 || first === 0x45));
    if (length < 28 || !(named || (isV4 && checksumHolds(frame.subarray(at, at + (first & 15) * 4)))))
      continue;
    if (extra > FCS && frame.length > PADDED) return undefined;
    return { packet: frame.subarray(at, at + length), missing: Math.max(0, -extra) };
  }
  return undefined;
}
