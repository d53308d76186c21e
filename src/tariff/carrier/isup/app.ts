// The Application Transport Parameter (Q.763, 3.82), and how a message comes to carry ours.
import { TariffError } from "../../../base/error.js";
import {
  instructionFor,
  MESSAGE_COMPATIBILITY,
  PARAMETER_COMPATIBILITY,
} from "../../../protocol/isup/wire/compatibility.js";
import {
  APP,
  type IsupMessage,
  isupMessage,
  MAX_ISUP_OCTETS,
  type Parameter,
  takesApp,
  writeIsup,
} from "../../../protocol/isup/wire/message.js";

/** "Discard what cannot be passed on": a node that knows no APP must not release the call. */
const DISCARD_MESSAGE = Uint8Array.of(0x90);
const DISCARD_APP: Parameter = { code: PARAMETER_COMPATIBILITY, value: Uint8Array.of(APP, 0xc0) };

/** Unidentified context and error handling: notifications about other contexts. */
export const UCEH_CONTEXT = 0;
export const CHARGING_CONTEXT = 3;
export const UNIDENTIFIED_CONTEXT = 1;
export const REASSEMBLY_ERROR = 2;

/** What a receiver that cannot use an APP is asked to do. */
export interface Instructions {
  sendNotification: boolean;
  releaseCall: boolean;
}

export interface App extends Instructions {
  context: number;
  newSequence: boolean;
  /** Segments still to come. */
  remaining: number;
  /** The segmentation local reference. */
  reference: number | undefined;
  /** Above context 3 this begins with address fields, which we never need. */
  data: Uint8Array;
}

export function appValues(message: IsupMessage): Uint8Array[] {
  return message.optional.filter(({ code }) => code === APP).map(({ value }) => value);
}

/** A context of two octets is reported as 128 or more, so it is never taken for ours. */
export function contextOf(value: Uint8Array): number {
  const first = value[0] ?? 0;
  return first & 0x80 ? first & 0x7f : 0x80 | first;
}

export function readApp(value: Uint8Array): App {
  const context = contextOf(value);
  const at = context < 0x80 ? 1 : 2;
  const instructions = value[at] ?? 0;
  const sequence = value[at + 1] ?? 0;
  const dataStart = at + (sequence & 0x80 ? 2 : 3);
  if (value.length < dataStart) {
    const detail = { expected: `${dataStart} octets or more`, value: value.length };
    throw new TariffError("malformed", "the application transport parameter is cut short", detail);
  }
  return {
    context,
    sendNotification: (instructions & 0x02) !== 0,
    releaseCall: (instructions & 0x01) !== 0,
    newSequence: (sequence & 0x40) !== 0,
    remaining: sequence & 0x3f,
    reference: sequence & 0x80 ? undefined : (value[at + 2] as number) & 0x7f,
    data: value.subarray(dataStart),
  };
}

function writeApp(app: App): Uint8Array {
  const sequence = (app.newSequence ? 0x40 : 0) | app.remaining;
  const dataStart = app.reference === undefined ? 3 : 4;
  const value = new Uint8Array(dataStart + app.data.length);
  value[0] = 0x80 | app.context;
  value[1] = 0x80 | (app.sendNotification ? 0x02 : 0) | (app.releaseCall ? 0x01 : 0);
  value[2] = sequence;
  // The header's last octet has the extension bit.
  value[dataStart - 1] = 0x80 | (app.reference ?? sequence);
  value.set(app.data, dataStart);
  return value;
}

function wholeApp(context: number, data: Uint8Array, { sendNotification, releaseCall }: Instructions): App {
  return {
    context,
    sendNotification,
    releaseCall,
    newSequence: true,
    remaining: 0,
    reference: undefined,
    data,
  };
}

/** Undefined where the APP does not fit. The message's own parameters keep their octets and order. */
function withApp(message: IsupMessage, app: App): Uint8Array | undefined {
  const value = writeApp(app);
  const optional = message.optional.slice();
  const index = optional.findIndex(({ code }) => code === PARAMETER_COMPATIBILITY);
  const entries = index < 0 ? undefined : optional[index]?.value;
  if (!entries) optional.push(DISCARD_APP);
  else if (instructionFor(entries, APP) === undefined)
    optional[index] = {
      code: PARAMETER_COMPATIBILITY,
      value: Uint8Array.of(...entries, ...DISCARD_APP.value),
    };
  optional.push({ code: APP, value });
  const { cic, type, fixed, variable } = message;
  const octets = writeIsup({ cic, type, fixed, variable, optional });
  return value.length <= 255 && octets.length <= MAX_ISUP_OCTETS ? octets : undefined;
}

function carrier(cic: number, type: "APM" | "PRI"): IsupMessage {
  return isupMessage(cic, type, { optional: [{ code: MESSAGE_COMPATIBILITY, value: DISCARD_MESSAGE }] });
}

/** The host's own message with the BER in it, if it takes an APP and the BER fits whole. */
export function attachBer(
  message: IsupMessage,
  ber: Uint8Array,
  instructions: Instructions,
): Uint8Array | undefined {
  return takesApp(message.type) ? withApp(message, wholeApp(CHARGING_CONTEXT, ber, instructions)) : undefined;
}

/** 268, less 14 of framing and compatibility and 4 of APP header. 2,048 octets then take 9 segments. */
const SEGMENT_OCTETS = 250;

/** The APMs that carry the BER. `nextReference` is asked only if there are several. */
export function carryBer(
  cic: number,
  ber: Uint8Array,
  instructions: Instructions,
  nextReference: () => number,
  type: "APM" | "PRI" = "APM",
): Uint8Array[] {
  const whole = attachBer(carrier(cic, type), ber, instructions);
  if (whole) return [whole];
  const reference = nextReference();
  const count = Math.ceil(ber.length / SEGMENT_OCTETS);
  return Array.from({ length: count }, (_, index) => {
    const data = ber.subarray(index * SEGMENT_OCTETS, (index + 1) * SEGMENT_OCTETS);
    const position = { newSequence: index === 0, remaining: count - 1 - index, reference };
    const app = { ...wholeApp(CHARGING_CONTEXT, data, instructions), ...position };
    return withApp(carrier(cic, index === 0 ? type : "APM"), app) as Uint8Array;
  });
}

export function notification(cic: number, context: number, reason: number): Uint8Array {
  const pair = Uint8Array.of(0x80 | context, 0x80 | reason);
  const app = wholeApp(UCEH_CONTEXT, pair, { sendNotification: false, releaseCall: true });
  return withApp(carrier(cic, "APM"), app) as Uint8Array;
}

export function notifiesAboutCharging({ data }: App): boolean {
  return data.some((octet, at) => at % 2 === 0 && (octet & 0x7f) === CHARGING_CONTEXT);
}

/** For a message that cannot be taken apart: whether a tariff may be lost in it. */
export function showsChargingApp(octets: Uint8Array): boolean {
  return octets.some((octet, at) => octet === APP && octets[at + 2] === (0x80 | CHARGING_CONTEXT));
}
