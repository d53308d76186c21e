// Finds each message of one leg on the next.
import { TariffError } from "../../base/error.js";
import { isTariff, kindOf, originationOf, sameIdentifier } from "../../tariff/model/inspect.js";
import type { ChargingMessage } from "../../tariff/model/messages.js";
import type { Leg, Sighting } from "./leg.js";
import { sameMeaning } from "./meaning.js";

/** SIP gives up after 64 × T1. */
export const TRANSIT_MS = 32_000;
/** Two unequal tariffs are taken for one only if they are this close. */
const PROMPT_MS = 3000;

export type Readable = Sighting & { content: ChargingMessage };

/** What should pass from one leg to the other. Only ISUP has START and STOP. */
export function passing({ sightings, protocol }: Leg, other: Leg): Readable[] {
  const signals = protocol === "isup" && other.protocol === "isup";
  return sightings.filter(
    (one): one is Readable =>
      !(one.content instanceof TariffError) && (signals ? !one.content.crga : isTariff(one.content)),
  );
}

function link(up: Sighting, down: Sighting): void {
  up.down = down;
  down.up = up;
}

const stands = (one: Sighting): boolean => one.reply?.accepted !== false && !one.idle;
const equal = (a: Readable, b: Readable): boolean => sameMeaning(a.content, b.content);
const sameKind = (a: Readable, b: Readable): boolean =>
  !a.idle && !b.idle && kindOf(a.content) === kindOf(b.content);
const sameOrigin = (a: Readable, b: Readable): boolean =>
  sameIdentifier(originationOf(a.content), originationOf(b.content));

/**
 * Equal ones first, and of those the ones that were not refused; then what is left, by kind.
 * `made` are those that a gateway made of a START or a STOP.
 */
export function pairUp(up: Leg, down: Leg, offset: number, made: ReadonlySet<Sighting>): void {
  const [ups, downs] = [passing(up, down), passing(down, up)];
  const gap = (a: Sighting, b: Sighting): number => Math.abs(a.time + offset - b.time);
  const near = (a: Sighting, b: Sighting): boolean => gap(a, b) <= TRANSIT_MS || (a.early && b.early);
  const prompt = (a: Sighting, b: Sighting): boolean => gap(a, b) <= PROMPT_MS;
  const begun = up.begun && down.begun;
  const gateway = up.protocol !== down.protocol;
  const passes: ((a: Readable, b: Readable) => boolean)[] = [
    (a, b) => prompt(a, b) && stands(a) && stands(b) && sameOrigin(a, b) && equal(a, b),
    (a, b) => prompt(a, b) && stands(a) && stands(b) && equal(a, b),
    (a, b) => near(a, b) && stands(a) && stands(b) && equal(a, b),
    (a, b) => near(a, b) && equal(a, b),
    (a, b) => begun && near(a, b) && stands(a) && stands(b) && sameKind(a, b) && sameOrigin(a, b),
    (a, b) => begun && equal(a, b),
    (a, b) => prompt(a, b) && sameKind(a, b) && sameOrigin(a, b),
    (a, b) => prompt(a, b) && stands(a) && stands(b) && sameKind(a, b),
  ];
  for (const fits of passes) {
    for (const a of ups) {
      if (a.down || made.has(a)) continue;
      const b = downs.find(
        (one) =>
          !one.up &&
          !made.has(one) &&
          fits(a, one) &&
          (!gateway || !(a.retold || one.retold) || equal(a, one)),
      );
      if (b) link(a, b);
    }
  }
  // A body that cannot be read has a finding of its own, and may well be the missing half.
  const broken = ({ content }: Sighting): boolean => content instanceof TariffError;
  for (const a of up.sightings.filter(broken)) {
    const b = [...down.sightings.filter(broken), ...downs].find((one) => !one.up && near(a, one));
    if (b) link(a, b);
  }
  for (const b of down.sightings.filter(broken)) {
    const a = b.up ? undefined : ups.find((one) => !one.down && near(one, b));
    if (a) link(a, b);
  }
}

/** What came from a fork that lost has a source all the same. */
export function pairBranch(up: Leg, branch: Leg): void {
  const ups = passing(up, branch);
  for (const b of passing(branch, up)) {
    const a = b.up ? undefined : ups.find((one) => !one.down && equal(one, b));
    if (a) link(a, b);
  }
}
