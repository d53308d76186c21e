// The configuration's `isup` section.
import {
  flag,
  invalidOption,
  listOf,
  maybe,
  oneOf,
  preset,
  type Setting,
  section,
  text,
  whole,
} from "../../base/settings.js";
import { TIMERS } from "../../protocol/isup/users.js";
import { demand, duration } from "./keys.js";

/** Circuits are a number, or a range such as "1-31". */
export type Circuits = number | string;

export interface IsupConfig {
  circuits: Circuits[];
  countryCode?: string;
  trunkGroup?: string;
  tariffSignalling?: boolean;
  resetAtStart?: boolean;
  causes?: "rfc3398" | "ts29163";
  overlap?: boolean;
  minDigits?: number;
  maxDigits?: number;
  sendSt?: boolean;
  portability?: "routingNumber" | "directoryNumber" | "concatenated";
  routingDigits?: number;
  outageMs?: number;
  t1Ms?: number;
  t2Ms?: number;
  t5Ms?: number;
  t6Ms?: number;
  t7Ms?: number;
  t8Ms?: number;
  t9Ms?: number;
  tiw1Ms?: number;
  tiw2Ms?: number;
}

export type IsupSettings = Required<Omit<IsupConfig, "circuits" | "countryCode" | "trunkGroup">> & {
  circuits: number[][];
  countryCode: string | undefined;
  trunkGroup: string | undefined;
};

export const circuits: Setting<number[]> = (value, path) => {
  const [, first, last = first] =
    /^(\d{1,4})(?:-(\d{1,4}))?$/.exec(typeof value === "object" ? "" : String(value)) ?? [];
  if (!(Number(first) <= Number(last) && Number(last) <= 4095))
    throw invalidOption(path, value, "a circuit in 0..4095, or a range such as 1-31");
  return Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => Number(first) + index);
};

const isupKeys = {
  countryCode: maybe(text(/^[1-9]\d{0,2}$/, 'a country code in quotes, such as "49"')),
  trunkGroup: maybe(text(/^[\x20-\x7e]{1,64}$/, "a name in printable ASCII")),
  tariffSignalling: preset(flag, true),
  resetAtStart: preset(flag, true),
  causes: preset(oneOf("rfc3398", "ts29163"), "rfc3398"),
  overlap: preset(flag, false),
  minDigits: preset(whole(1, 32), 1),
  maxDigits: preset(whole(1, 32), 32),
  sendSt: preset(flag, false),
  portability: preset(oneOf("routingNumber", "directoryNumber", "concatenated"), "routingNumber"),
  routingDigits: preset(whole(0, 16), 0),
  outageMs: duration(15_000),
  t1Ms: duration(TIMERS.t1Ms),
  t2Ms: duration(180_000),
  t5Ms: duration(TIMERS.t5Ms),
  t6Ms: duration(60_000),
  t7Ms: duration(TIMERS.t7Ms),
  t8Ms: duration(TIMERS.t8Ms),
  t9Ms: duration(TIMERS.t9Ms),
  tiw1Ms: duration(4000),
  tiw2Ms: duration(4000),
};

export const isupSetting: Setting<IsupSettings> = section({ circuits: listOf(circuits, 1), ...isupKeys });

/** For SIP-I. */
export const isupWithoutCircuits: Setting<IsupSettings> = (value, path) => ({
  ...section(isupKeys)(value ?? {}, path),
  circuits: [],
});

export function checkIsup({ minDigits, maxDigits }: IsupSettings): void {
  demand(minDigits <= maxDigits, "isup.minDigits", minDigits, "no more than isup.maxDigits");
}

/** The circuits that the library is told to block, unblock or reset. */
export function circuitsAmong(ours: number[], given: unknown): number[] {
  if (given === undefined) return ours;
  const cics = listOf(circuits)([given].flat(), "circuits").flat();
  const stranger = cics.find((cic) => !ours.includes(cic));
  demand(stranger === undefined, "circuits", stranger, "a circuit of isup.circuits");
  return cics;
}
