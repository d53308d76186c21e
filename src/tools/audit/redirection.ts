// The numbers that a call had before or after it was redirected, so that either finds it.
import type { IsupMessage } from "../../protocol/isup/wire/message.js";
import { readPresented } from "../../protocol/isup/wire/numbers.js";
import { header, headerList } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import { numberOf, targetOf } from "../../protocol/sip/wire/uri.js";
import { BoundedMap } from "./capture/bounded.js";
import type { Leg } from "./leg.js";
import { significant, spells } from "./selection.js";

const REDIRECTION_NUMBER = 0x0c;
/** Redirecting number, redirection number, original called number and called IN number. */
const PARAMETERS = [0x0b, REDIRECTION_NUMBER, 0x28, 0x6f];
const MAX_NUMBERS = 32;
/** A caller that follows a redirection does so at once. */
const FOLLOWED_WITHIN_MS = 3000;

export function addNumbers(leg: Leg, numbers: (string | undefined)[]): void {
  for (const number of numbers) {
    const { otherNumbers } = leg;
    if (number && otherNumbers.length < MAX_NUMBERS && !otherNumbers.includes(number))
      leg.otherNumbers = [...otherNumbers, number];
  }
}

/** An IAM or an INVITE. One that only has more digits than the last is overlap dialling. */
export function dial(leg: Leg, called: string | undefined): void {
  if (leg.called && !called?.startsWith(leg.called)) addNumbers(leg, [leg.called]);
  leg.called = called;
}

export function readIsupRedirection(leg: Leg, { type, optional }: IsupMessage): void {
  for (const { code, value } of optional) {
    const number = PARAMETERS.includes(code) ? readPresented(value)?.digits : undefined;
    if (!number) continue;
    addNumbers(leg, [number]);
    if (type === "REL" && code === REDIRECTION_NUMBER) leg.sentOnTo = [number];
  }
}

/** For the INVITE that sets a call up, and its responses. */
export function readSipRedirection(leg: Leg, { headers, status }: SipMessage): void {
  const numbersIn = (entries: string[]): string[] =>
    entries.slice(0, MAX_NUMBERS).flatMap((entry) => numberOf(targetOf(entry).uri) ?? []);
  addNumbers(leg, numbersIn([...headerList(headers, "diversion"), ...headerList(headers, "history-info")]));
  if (status === undefined) {
    // A proxy that retargets the request leaves To as it was dialled.
    const [dialled] = numbersIn([header(headers, "to") ?? ""]);
    if (dialled && !leg.called?.startsWith(dialled)) addNumbers(leg, [dialled]);
  } else if (status >= 300 && status < 400) {
    leg.sentOnTo = numbersIn(headerList(headers, "contact"));
    addNumbers(leg, leg.sentOnTo);
  }
}

/** What the legs show beside the two parties, in one spelling each. */
export function otherNumbersOf(legs: Leg[], parties: (string | undefined)[]): string[] | undefined {
  const others: string[] = [];
  for (const number of legs.flatMap(({ called, otherNumbers }) => [...otherNumbers, called ?? []].flat())) {
    const isKnown = (known: string | undefined): boolean =>
      known !== undefined && (spells(known, number) || significant(known).startsWith(significant(number)));
    if (!parties.some(isKnown) && !others.some(isKnown)) others.push(number);
  }
  return others.length > 0 ? others : undefined;
}

/** A caller may follow a redirection with a new Call-ID or circuit, which shows nothing of the first try. */
export class Redirections {
  private readonly recent = new BoundedMap<string, { target: string; time: number; numbers: string[] }>(4096);

  /** Gives each leg that follows one the numbers of the leg that was redirected. */
  link(legs: Leg[]): void {
    const keyOf = ({ calling = "" }: Leg, target: string): string =>
      `${calling.slice(-5)} ${target.slice(-5)}`;
    if (this.recent.size === 0 && !legs.some(({ sentOnTo }) => sentOnTo)) return;
    for (const leg of legs.toSorted((a, b) => a.first.time - b.first.time)) {
      const { called, first, release, answer, sentOnTo = [] } = leg;
      const before = called === undefined ? undefined : this.recent.get(keyOf(leg, called));
      if (before && spells(before.target, called) && Math.abs(first.time - before.time) <= FOLLOWED_WITHIN_MS)
        addNumbers(leg, before.numbers);
      if (!release || answer) continue;
      const numbers = [called ?? [], leg.otherNumbers.filter((one) => !sentOnTo.includes(one))].flat();
      for (const target of sentOnTo)
        this.recent.set(keyOf(leg, target), { target, time: release.time, numbers });
    }
  }
}
