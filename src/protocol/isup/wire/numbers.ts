// The parameters that hold a number (Q.763, 3.9, 3.10, 3.26, 3.39, 3.44 and 3.51).

export interface PartyNumber {
  nature: "subscriber" | "unknown" | "national" | "international";
  /** 0 to 9, and A to E, which networks use for routing. */
  digits: string;
}

export interface PresentedNumber extends PartyNumber {
  restricted: boolean;
}

export interface CallingNumber extends PresentedNumber {
  verified: boolean;
  /** It is incomplete, or has failed the network's check. */
  unfit?: true | undefined;
  /** It is the network that restricts it, and not the caller: an ETSI value. */
  byNetwork?: true | undefined;
}

/** The address signal that ends the dialling. */
export const ST = "F";
const SIGNALS = "0123456789ABCDEF";
const NATURES = ["unknown", "subscriber", "unknown", "national", "international"] as const;
const PLAN_E164 = 0x10;
/** The rest of a calling number's second octet. */
const INCOMPLETE = 0x80;
const PRESENTATION = { mask: 0x0c, restricted: 0x04, byNetwork: 0x0c };
const SCREENING = { mask: 0x03, notVerified: 0, failed: 2, network: 3 };
/** The qualifier of a generic number that is an additional calling party number. */
const ADDITIONAL_CALLING = 0x06;

export const isNumber = (digits: string): boolean => /^[\dA-E]{1,32}$/.test(digits);

/** `head` is the octets before the signals, without the odd/even indicator. */
export function writeSignals([first = 0, ...head]: number[], signals: string): Uint8Array {
  const start = 1 + head.length;
  const octets = new Uint8Array(start + ((signals.length + 1) >> 1));
  octets[0] = (signals.length % 2 ? 0x80 : 0) | first;
  for (let at = 1; at < start; at++) octets[at] = head[at - 1] as number;
  for (let at = 0; at < signals.length; at += 2)
    octets[start + at / 2] =
      (SIGNALS.indexOf(signals[at + 1] ?? "0") << 4) | SIGNALS.indexOf(signals[at] as string);
  return octets;
}

export function writeNumber({ nature, digits }: PartyNumber, indicators = 0): Uint8Array {
  return writeSignals([NATURES.lastIndexOf(nature), PLAN_E164 | indicators], digits);
}

export function writePresented(number: PresentedNumber, screening = 0): Uint8Array {
  return writeNumber(number, (number.restricted ? PRESENTATION.restricted : 0) | screening);
}

export function writeCalling(calling: CallingNumber): Uint8Array {
  const screening = SCREENING[calling.verified ? "network" : calling.unfit ? "failed" : "notVerified"];
  return writePresented(calling, screening | (calling.byNetwork ? PRESENTATION.byNetwork : 0));
}

/** A calling party number that has a restriction and no digits. */
export const WITHHELD: Uint8Array = Uint8Array.of(0, PRESENTATION.restricted | SCREENING.network);

/** TS 29.163, table 6. */
export function writeAdditional(number: PresentedNumber): Uint8Array {
  return Uint8Array.of(ADDITIONAL_CALLING, ...writePresented(number, SCREENING.notVerified));
}

/** With any ST. They begin after one octet in a subsequent or a routing number, and after two in any other. */
export function signalsOf(value: Uint8Array | undefined, start: 1 | 2 = 2): string {
  if (!value) return "";
  const count = 2 * (value.length - start) - ((value[0] ?? 0) >> 7);
  let signals = "";
  for (let at = 0; at < count; at++)
    signals += SIGNALS[((value[start + (at >> 1)] as number) >> (at % 2 ? 4 : 0)) & 0x0f];
  return signals;
}

export const withoutSt = (signals: string): string =>
  signals.endsWith(ST) ? signals.replace(/F+$/, "") : signals;

export function natureOf(value: Uint8Array | undefined): PartyNumber["nature"] {
  return NATURES[(value?.[0] ?? 0) & 0x7f] ?? "unknown";
}

export function numberFrom(nature: PartyNumber["nature"], signals: string): PartyNumber | undefined {
  const digits = withoutSt(signals);
  return isNumber(digits) ? { nature, digits } : undefined;
}

export function readPresented(value: Uint8Array | undefined): PresentedNumber | undefined {
  const number = numberFrom(natureOf(value), signalsOf(value));
  return (
    number && {
      nature: number.nature,
      digits: number.digits,
      restricted: ((value?.[1] ?? 0) & PRESENTATION.mask) !== 0,
    }
  );
}

export function readCalling(value: Uint8Array | undefined): CallingNumber | undefined {
  const number = readPresented(value);
  const indicators = value?.[1] ?? 0;
  const screening = indicators & SCREENING.mask;
  const unfit = (indicators & INCOMPLETE) !== 0 || screening === SCREENING.failed;
  return (
    number && {
      nature: number.nature,
      digits: number.digits,
      restricted: number.restricted,
      verified: !unfit && screening !== SCREENING.notVerified,
      unfit: unfit || undefined,
      byNetwork: (indicators & PRESENTATION.mask) === PRESENTATION.byNetwork || undefined,
    }
  );
}

/** Whether a number parameter is restricted, with or without digits. "Not available" is no restriction. */
export function isRestricted(value: Uint8Array | undefined): boolean {
  return ((value?.[1] ?? 0) & PRESENTATION.restricted) !== 0;
}

/** Of a generic number. TS 29.163, table 12, takes only a complete E.164 number that the user has provided. */
export function readAdditional(generic: Uint8Array): PresentedNumber | undefined {
  const number = generic[0] === ADDITIONAL_CALLING ? readPresented(generic.subarray(1)) : undefined;
  const isUsable = ((generic[2] ?? 0) & ~PRESENTATION.mask) === (PLAN_E164 | SCREENING.notVerified);
  return isUsable && (number?.nature === "national" || number?.nature === "international")
    ? number
    : undefined;
}
