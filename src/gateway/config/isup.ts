// The configuration's `isup` section.
import {
  declared,
  type Form,
  flag,
  type Given,
  invalidOption,
  listOf,
  maybe,
  oneOf,
  preset,
  type Setting,
  type Settled,
  section,
  text,
  whole,
} from "../../base/settings.js";
import { TIMERS } from "../../protocol/isup/users.js";
import { demand, duration } from "./keys.js";

/** Circuits are a number, or a range such as "1-31". */
export type Circuits = number | string;

export interface IsupConfig extends Given<typeof isupKeys> {}
export type IsupSettings = Settled<typeof isupKeys>;

const RANGE = /^(\d{1,4})(?:-(\d{1,4}))?$/;
const CIRCUITS = {
  expected: "a circuit in 0..4095, or a range such as 1-31",
  schema: { anyOf: [whole(0, 4095).form?.schema, { type: "string", pattern: RANGE }] },
};

export const circuits: Setting<number[], Circuits> = declared(CIRCUITS, (value, path) => {
  const [, first, last = first] = RANGE.exec(typeof value === "object" ? "" : String(value)) ?? [];
  if (!(Number(first) <= Number(last) && Number(last) <= 4095))
    throw invalidOption(path, value, CIRCUITS.expected);
  return Array.from({ length: Number(last) - Number(first) + 1 }, (_, index) => Number(first) + index);
});

const isupKeys = {
  /** The circuits (CICs) that we share with the exchange, each listed once. */
  circuits: listOf(circuits, 1),
  /** The country that national numbers belong to. Without it, they pass without a + and a country code. */
  countryCode: maybe(text(/^[1-9]\d{0,2}$/, 'a country code in quotes, such as "49"')),
  /** The trunk group's name in billing records. */
  trunkGroup: maybe(text(/^[\x20-\x7e]{1,64}$/, "a name in printable ASCII")),
  /** Whether the trunk carries tariffs. With false, tariffs are discarded and calls go on. */
  tariffSignalling: preset(flag, true),
  /**
   * Whether every circuit is reset at the start, which clears the calls that an earlier run left at the
   * exchange.
   */
  resetAtStart: preset(flag, true),
  /**
   * Whose tables map SIP statuses to ISUP causes and back. An IMS expects `ts29163`, which is tables 9 and 18
   * of TS 29.163.
   */
  causes: preset(oneOf("rfc3398", "ts29163"), "rfc3398"),
  /**
   * Whether further digits are collected from the exchange's SAMs; with false, a SAM releases the call. SIP-I
   * allows only false.
   */
  overlap: preset(flag, false),
  /** A called number from the exchange with fewer digits is released with cause 28. */
  minDigits: preset(whole(1, 32), 1),
  /** In overlap dialling, this many digits end the number. */
  maxDigits: preset(whole(1, 32), 32),
  /** Whether the called number in our IAM ends with the end mark, ST. */
  sendSt: preset(flag, false),
  /**
   * How our IAM carries a ported number. Its called party number holds the dialled number with
   * `routingNumber`, the routing number with `directoryNumber`, and both with `concatenated`.
   */
  portability: preset(oneOf("routingNumber", "directoryNumber", "concatenated"), "routingNumber"),
  /**
   * The length of a routing number that the exchange puts before the called number. With 0, such a number
   * passes whole.
   */
  routingDigits: preset(whole(0, 16), 0),
  /** How long calls outlast a route to the exchange that is down. */
  outageMs: duration(15_000),
  /**
   * T1: the pause between repeats of an unanswered release, reset, blocking, unblocking or user part test
   * (UPT).
   */
  t1Ms: duration(TIMERS.t1Ms),
  /** T2: how long a call may stay suspended by its user. */
  t2Ms: duration(180_000),
  /** T5: how long our release (REL) may go without its RLC before the circuit is reset. */
  t5Ms: duration(TIMERS.t5Ms),
  /** T6: how long a call may stay suspended by the network. */
  t6Ms: duration(60_000),
  /** T7: how long we wait for the exchange's ACM after our IAM. */
  t7Ms: duration(TIMERS.t7Ms),
  /** T8: how long we wait for the result of a continuity check (COT) after the exchange's IAM. */
  t8Ms: duration(TIMERS.t8Ms),
  /** T9: how long we wait for the answer (ANM) after the exchange's ACM. */
  t9Ms: duration(TIMERS.t9Ms),
  /** In overlap dialling, a pause of this long ends the number. */
  tiw1Ms: duration(4000),
  /** If SIP has not rung this long after our INVITE, we send the exchange an ACM all the same. */
  tiw2Ms: duration(4000),
};

export const isupSetting: Setting<IsupSettings, IsupConfig> = section(isupKeys);

const { circuits: _, ...otherKeys } = isupKeys;
const otherSection = preset(section(otherKeys), {});

/** For SIP-I, which needs no key here. So YAML's null, from an `isup:` with nothing under it, is taken too. */
export const isupWithoutCircuits: Setting<IsupSettings, Omit<IsupConfig, "circuits"> | undefined> = declared(
  { ...(otherSection.form as Form), schema: { type: ["object", "null"] } },
  (value, path) => ({ ...otherSection(value ?? {}, path), circuits: [] }),
);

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
