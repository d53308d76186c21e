// Files that people take for a capture and that are not read, so that the refusal can name them.

const CONVERT = "convert it with `editcap -F pcapng IN OUT`";
const UNPACK = "unpack it first";

const SIGNATURES: [pattern: RegExp, name: string, remedy: string][] = [
  [/^snoop\0\0\0/, "a snoop capture", CONVERT],
  [/^(GMBU|RTSS)/, "a NetMon capture", CONVERT],
  [/^\0\0\cB\0\cR\cE\0\cP/, "a Tektronix K12 capture", CONVERT],
  [/^\+-{9}\+-{13}/, "a K12 text capture", CONVERT],
  [/^(TRSNIFF data|XCP\0)/, "a Sniffer capture", CONVERT],
  [/^Session Transcript/, "a Catapult DCT2000 capture", CONVERT],
  [/^ObserverPktBuffer/, "an Observer capture", CONVERT],
  [/^\x7fver/, "a Peek capture", CONVERT],
  [/^TR\0d\0/, "a nettl capture", CONVERT],
  [/^iptrace /, "an iptrace capture", CONVERT],
  [/^\xaa{4}/, "a 5View capture", CONVERT],
  [/^\cEVNF/, "a Visual Networks capture", CONVERT],
  [/^(\x34\xcd\xb2\xa1|\xa1\xb2\xcd\x34)/, "a modified pcap capture", CONVERT],
  [/^BZh[1-9]/, "compressed with bzip2", UNPACK],
  [/^\xfd7zXZ\0/, "compressed with xz", UNPACK],
  [/^PK\cC\cD/, "a zip archive", UNPACK],
  [/^7z\xbc\xaf/, "a 7z archive", UNPACK],
  [/^Rar!/, "a RAR archive", UNPACK],
  [/^[\s\S]{257}ustar/, "a tar archive", UNPACK],
];

/** ERF has no signature: its first record has a time after 1990, a known type, and lengths that agree. */
function isErf(start: Buffer): boolean {
  if (start.length < 16) return false;
  const type = (start[8] as number) & 0x7f;
  const [record, wire] = [start.readUInt16BE(10), start.readUInt16BE(14)];
  const isText = !start.subarray(8, 16).includes(0);
  return !isText && start.readUInt32LE(4) > 631e6 && type >= 1 && type <= 28 && record >= 16 && wire > 0;
}

/** Goes on from "the file is". */
export function otherFormat(start: Buffer): string | undefined {
  const text = start.toString("latin1", 0, 262);
  const [, name, remedy = CONVERT] = SIGNATURES.find(([pattern]) => pattern.test(text)) ?? [];
  const found = name ?? (isErf(start) ? "an ERF capture" : undefined);
  return found && `${found}, which is not read: ${remedy}`;
}
