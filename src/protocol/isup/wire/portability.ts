// An IAM's called number, with its routing number where it is ported (TS 29.163, 7.2.3.1.2A and 7.2.3.2.2A).
import { PARAMETER_COMPATIBILITY } from "./compatibility.js";
import { type IsupMessage, optionalOf, type Parameter } from "./message.js";
import {
  isNumber,
  natureOf,
  type PartyNumber,
  ST,
  signalsOf,
  withoutSt,
  writeNumber,
  writeSignals,
} from "./numbers.js";

export interface RoutingNumber {
  format: "national" | "network";
  digits: string;
}

export interface Portability {
  /** The number has been looked up. Without a routing number, it is then known not to be ported. */
  queried: boolean;
  routing: RoutingNumber | undefined;
}

/** The three of Q.769.1. The two that are separate are named after the number that has its own parameter. */
export type AddressingMethod = "routingNumber" | "directoryNumber" | "concatenated";

const PARAMETER = { directoryNumber: 0x7d, routingNumber: 0x84, forwardInformation: 0x8d };
/** The nature of address in a called party number, and in a network routing number (Q.763, 3.9 and 3.90). */
const CALLED_NATURE = { national: 6, network: 7, concatenated: 8 };
const ROUTING_NATURE = { national: 1, network: 2 };
/** Q.763, 3.101. */
const STATUS = { notQueried: 1, notPorted: 2, ported: 3 };
const [PLAN_E164, LAST_OCTET] = [0x10, 0x80];
/** An exchange that does not know a parameter passes it on or discards it, and keeps the call. */
const PASS_ON_OR_DISCARD = 0xc0;

export function writeCalled(
  called: PartyNumber,
  portability: Portability | undefined,
  { method, st }: { method: AddressingMethod; st: boolean },
): { number: Uint8Array; optional: Parameter[] } {
  const end = st ? ST : "";
  let number = writeNumber({ nature: called.nature, digits: called.digits + end });
  if (!portability) return { number, optional: [] };
  const { queried, routing } = portability;
  const optional: Parameter[] = [];
  if (routing && method === "routingNumber") {
    const value = writeSignals([PLAN_E164 | ROUTING_NATURE[routing.format]], routing.digits);
    optional.push({ code: PARAMETER.routingNumber, value });
  } else if (routing && method === "directoryNumber") {
    number = writeSignals([CALLED_NATURE[routing.format], PLAN_E164], routing.digits + end);
    optional.push({ code: PARAMETER.directoryNumber, value: writeNumber(called) });
  } else if (routing)
    number = writeSignals([CALLED_NATURE.concatenated, PLAN_E164], routing.digits + called.digits + end);
  const status = queried ? STATUS[routing ? "ported" : "notPorted"] : STATUS.notQueried;
  optional.push({ code: PARAMETER.forwardInformation, value: Uint8Array.of(LAST_OCTET | status) });
  const instructions = Uint8Array.from(optional.flatMap(({ code }) => [code, PASS_ON_OR_DISCARD]));
  return { number, optional: [...optional, { code: PARAMETER_COMPATIBILITY, value: instructions }] };
}

/** The same IAM to another number. It loses what it said of the old one's porting, and keeps all else. */
export function withCalled(
  iam: IsupMessage,
  { number, optional }: ReturnType<typeof writeCalled>,
): IsupMessage {
  const ofPorting: number[] = Object.values(PARAMETER);
  const isInstruction = ({ code }: Parameter): boolean => code === PARAMETER_COMPATIBILITY;
  const all = [...optional, ...iam.optional.filter(({ code }) => !ofPorting.includes(code))];
  // The IAM is our own, in which each instruction is a code and one octet.
  const instructions = new Map<number, number>();
  for (const { value } of all.filter(isInstruction))
    for (let at = 0; at < value.length; at += 2)
      instructions.set(value[at] as number, value[at + 1] as number);
  const kept = all.filter((parameter) => !isInstruction(parameter));
  const value = Uint8Array.from(
    [...instructions].filter(([code]) => kept.some((one) => one.code === code)).flat(),
  );
  if (value.length > 0) kept.push({ code: PARAMETER_COMPATIBILITY, value });
  return { ...iam, variable: [number], optional: kept };
}

/** The number that SAMs add to, with any ST. It is not the called party number where that only routes. */
export function dialledOf(iam: IsupMessage): { nature: PartyNumber["nature"]; signals: string } {
  const [called, directory] = [iam.variable[0], optionalOf(iam, PARAMETER.directoryNumber)];
  const end = directory && signalsOf(called).endsWith(ST) ? ST : "";
  return { nature: natureOf(directory ?? called), signals: signalsOf(directory ?? called) + end };
}

const calledNatureOf = ({ variable }: IsupMessage): number => (variable[0]?.[0] ?? 0) & 0x7f;

function separateRouting(iam: IsupMessage): RoutingNumber | undefined {
  const own = optionalOf(iam, PARAMETER.routingNumber);
  if (!own && !optionalOf(iam, PARAMETER.directoryNumber)) return undefined;
  const digits = withoutSt(own ? signalsOf(own, 1) : signalsOf(iam.variable[0]));
  const isOfNetwork = own
    ? ((own[0] ?? 0) & 0x0f) === ROUTING_NATURE.network
    : calledNatureOf(iam) === CALLED_NATURE.network;
  return isNumber(digits) ? { format: isOfNetwork ? "network" : "national", digits } : undefined;
}

/** `routingDigits` is the length of a concatenated routing number, which no message tells. With 0 it stays on. */
export function readCalled(
  iam: IsupMessage,
  called: PartyNumber,
  routingDigits: number,
): { called: PartyNumber; portability?: Portability } {
  const separate = separateRouting(iam);
  if (separate) return { called, portability: { queried: true, routing: separate } };
  const status = (optionalOf(iam, PARAMETER.forwardInformation)?.[0] ?? 0) & 0x0f;
  // Table 17b also allows it in a national number. No directory number begins with A to E.
  const isConcatenated =
    calledNatureOf(iam) === CALLED_NATURE.concatenated ||
    (called.nature === "national" && /^[A-E]/.test(called.digits));
  if (isConcatenated && routingDigits > 0 && called.digits.length > routingDigits) {
    const routing: RoutingNumber = { format: "national", digits: called.digits.slice(0, routingDigits) };
    return {
      called: { nature: "national", digits: called.digits.slice(routingDigits) },
      portability: { queried: true, routing },
    };
  }
  return status === STATUS.notPorted
    ? { called, portability: { queried: true, routing: undefined } }
    : { called };
}
