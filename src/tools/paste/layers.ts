// One message's octets, read as each layer that they could begin with.
import { attempt, TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import { APP, parseIsup, readIsup } from "../../protocol/isup/wire/message.js";
import {
  CLASS,
  endsInFcs,
  fitsMtp2,
  type Routed,
  readM2pa,
  readM2ua,
  readM3ua,
  readMtp2,
  readMtp3,
  SERVICE,
  sigtranLength,
} from "../../protocol/ss7.js";
import { readApp } from "../../tariff/carrier/isup/app.js";
import { type Layer, mayHoldTariff, type Signal } from "./found.js";
import { packetIn } from "./frames.js";
import { chargingApps } from "./isup-trace.js";

/** With neither part, it is a message that has nothing to do with calls. */
export interface Unit {
  signal?: Omit<Signal, "line">;
  packet?: Buffer;
}

/** The length that Charging ASE octets claim; undefined for other octets, and for the indefinite form. */
export function berLength(octets: Uint8Array): number | undefined {
  const [tag = 0, length = 0x80, high = 0, low = 0] = octets;
  if (tag < 0xa0 || tag > 0xa4) return undefined;
  if (length < 0x80) return 2 + length;
  return length === 0x81 ? 3 + high : length === 0x82 ? 4 + high * 256 + low : undefined;
}

const withCic = (octets: Buffer): Buffer => Buffer.concat([Buffer.alloc(2), octets]);

/** `spare` octets may follow the message, such as check bits. */
export function isupUnit(octets: Buffer, spare = 0): Unit {
  const read = spare > 0 ? readIsup(octets) : undefined;
  const message = parseIsup(
    read && octets.length - read.end <= spare ? octets.subarray(0, read.end) : octets,
  );
  if (message) return { signal: { type: message.type, cic: message.cic, apps: chargingApps(message) } };
  if (!mayHoldTariff(octets)) return {};
  const detail = { value: toHex(octets), expected: "a whole ISUP message, from its CIC on" };
  throw new TariffError("malformed", "a tariff is in what is no ISUP message", detail);
}

function routed(data: Routed | undefined, sequence?: number, spare = 0): Unit {
  if (!data) return {};
  const { opc, dpc, service, payload } = data;
  const bicc = service === SERVICE.bicc && payload.length > 4;
  if (service !== SERVICE.isup && !bicc) {
    if (!mayHoldTariff(payload)) return {};
    throw new TariffError("wrong-input", "the message is for another user part", {
      value: service,
      expected: "service indicator 5, ISUP",
    });
  }
  const { signal } = isupUnit(bicc ? payload.subarray(2) : payload, spare);
  if (!signal) return {};
  if (bicc) signal.cic = payload.readUInt32LE(0);
  if (sequence !== undefined)
    signal.key = `${sequence} ${opc} ${dpc} ${toHex(payload.subarray(0, 3))} ${signal.apps.map(toHex)}`;
  return { signal: { ...signal, route: [opc, dpc] } };
}

/** An APP's value, with or without its code and length in front. */
function appValue(octets: Buffer): Buffer | undefined {
  const skip = [0, 1, 2].find(
    (at) => octets[at] === 0x83 && (at === 0 || octets[at - 1] === octets.length - at),
  );
  if (skip === undefined || (skip === 2 && octets[0] !== APP)) return undefined;
  return ((octets[skip + 1] ?? 0) & 0xfc) === 0x80 ? octets.subarray(skip) : undefined;
}

const isSigtran = (octets: Buffer, classes: number[]): boolean =>
  sigtranLength(octets) > 0 && classes.includes(octets[2] as number);

/** Whether the ISUP message is of a known type and ends where the octets do, but for padding. */
function isIsup(octets: Buffer): boolean {
  const read = attempt(() => readIsup(octets));
  if (!read || read instanceof TariffError || read.end > octets.length) return false;
  return octets.length - read.end < 4 && octets.subarray(read.end).every((octet) => octet === 0);
}

const isMsu = (octets: Buffer): boolean =>
  octets.length > 5 && [SERVICE.isup, SERVICE.bicc].includes(((octets[0] as number) & 0x0f) as 5);

interface Reader {
  /** Whether the octets are one whole message of this layer, going by its lengths and codes. */
  fits(octets: Buffer): boolean;
  read(octets: Buffer): Unit;
}

export const READERS: Record<Layer, Reader> = {
  ber: {
    fits: (octets) => berLength(octets) === octets.length && octets.length > 8,
    read: (ber) => ({ signal: { apps: [], ber } }),
  },
  m3ua: {
    fits: (octets) => isSigtran(octets, [CLASS.m3ua, 0, 2, 3, 4, 9]),
    read: (octets) => routed(readM3ua(octets), undefined, 2),
  },
  m2ua: {
    fits: (octets) => isSigtran(octets, [CLASS.m2ua]),
    read: (octets) => routed(readM2ua(octets), undefined, 2),
  },
  m2pa: {
    fits: (octets) => isSigtran(octets, [CLASS.m2pa]),
    read(octets) {
      const { msu, sequence } = readM2pa(octets);
      return routed(msu && readMtp3(msu), sequence, 2);
    },
  },
  frame: {
    fits: (octets) => packetIn(octets)?.missing === 0,
    read(octets) {
      const found = packetIn(octets);
      if (found?.missing === 0) return { packet: found.packet };
      const problem = found
        ? `the frame lacks its last ${found.missing} octet(s)`
        : "the frame holds no IP packet";
      throw new TariffError("incomplete", problem, { expected: "a whole frame" });
    },
  },
  isup: { fits: isIsup, read: (octets) => isupUnit(octets) },
  mtp3: {
    fits: (octets) =>
      isMsu(octets) && isIsup(octets.subarray(((octets[0] as number) & 0x0f) === SERVICE.bicc ? 7 : 5)),
    read: (octets) => routed(readMtp3(octets)),
  },
  mtp2: {
    fits(octets) {
      if (octets.length < 3 || !(fitsMtp2(octets) || fitsMtp2(octets, true))) return false;
      // A long unit does not give its length, so its content must.
      const isLong = ((octets[2] as number) & 0x3f) === 0x3f;
      return !isLong || endsInFcs(octets) || isMsu(octets.subarray(3));
    },
    read(octets) {
      const { msu, sequence, fcs } = readMtp2(octets);
      return routed(msu && readMtp3(msu), sequence, fcs === "unknown" || fcs === "right" ? 2 : 0);
    },
  },
  "isup-no-cic": {
    fits: (octets) => isIsup(withCic(octets)),
    read(octets) {
      const { signal } = isupUnit(withCic(octets));
      return signal ? { signal: { ...signal, cic: undefined } } : {};
    },
  },
  app: {
    fits(octets) {
      const value = appValue(octets);
      if (!value || value.length < 5) return false;
      const { newSequence, remaining, data } = readApp(value);
      return newSequence && remaining === 0
        ? berLength(data) === data.length
        : remaining < 10 && (!newSequence || berLength(data) !== undefined);
    },
    read(octets) {
      const value = appValue(octets);
      if (value) return { signal: { apps: [value] } };
      throw new TariffError("malformed", "this is no APP of the charging context", {
        value: toHex(octets),
        expected: "a value that begins with 83",
      });
    },
  },
};

/** Why octets that show a tariff fit no layer. */
export function diagnosis(octets: Buffer): TariffError {
  const layer =
    (["m3ua", "m2ua", "m2pa"] as const).find((one) => READERS[one].fits(octets)) ??
    (packetIn(octets) && "frame");
  const failure = layer && attempt(() => READERS[layer].read(octets));
  if (failure instanceof TariffError) return failure;
  const at = octets.findIndex((octet, index) => octet === APP && octets[index + 2] === 0x83);
  const missing = at < 0 ? 0 : at + 3 + (octets[at + 1] as number) - octets.length;
  const value = appValue(octets);
  const data = value && value.length > 4 ? readApp(value).data : octets;
  const lacks = Math.max(missing, (berLength(data) ?? 0) - data.length);
  const expected = "a whole message; --from names the layer that it begins with";
  if (lacks > 0)
    return new TariffError("incomplete", `the message is cut short by ${lacks} octet(s) or more`, {
      expected,
    });
  return new TariffError("malformed", "a tariff is in what is no ISUP message, nor any layer below one", {
    value: toHex(octets),
    expected,
  });
}
