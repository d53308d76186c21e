// What the node between two legs did to the tariffs (TS 29.658, 4.6.1, Table 1).

import { TariffError } from "../../base/error.js";
import { summaryOf } from "../../tariff/explain/words.js";
import { bodyOf, holderOf, identifierText, isTariff, originationOf } from "../../tariff/model/inspect.js";
import type { ChargingMessage, Identifier, TariffMessage } from "../../tariff/model/messages.js";
import { nameOf } from "./acknowledgements.js";
import type { Case } from "./case.js";
import type { Leg, Sighting } from "./leg.js";
import { type Difference, differences, sameMeaning } from "./meaning.js";
import { pairBranch, pairUp, passing, type Readable, TRANSIT_MS } from "./pairing.js";
import { nodeBetween, offsetOf } from "./path.js";

const CLAUSE = "TS 29.658, 4.6.1";
/** What a message may take from one probe to the next. */
const WAY_MS = 500;

interface Hop {
  up: Leg;
  down: Leg;
  offset: number;
  /** What a gateway made of a START or a STOP. */
  made: Set<Sighting>;
}

/** A tariff enters on the leg of the party that sent it. */
const enters = ({ up }: Hop, leg: Leg, { from }: Sighting): boolean => (from === leg.caller) === (leg === up);

function madeOf(isup: Leg, sip: Leg, derived: TariffMessage[]): Set<Sighting> {
  const made = new Set<Sighting>();
  for (const message of derived) {
    const same = (one: Readable): boolean => !made.has(one) && sameMeaning(one.content, message);
    const told = passing(sip, isup).filter(same);
    if (told.length > passing(isup, sip).filter(same).length) made.add(told.at(-1) as Sighting);
  }
  return made;
}

function identifiers(name: string, a: Identifier | undefined, b: Identifier | undefined): Difference[] {
  if (!a || !b) return [];
  return (["networkIdentification", "referenceID"] as const).flatMap((key) =>
    a[key] === b[key] ? [] : [[`${key} of the ${name}`, String(a[key]), String(b[key])] as Difference],
  );
}

function checkPairs(hop: Hop, audit: Case): void {
  const { up, down } = hop;
  const gateway = up.protocol !== down.protocol;
  // A border may give new identifiers, so long as the same tariffs replace each other afterwards.
  const renamed: [string, string][] = [];
  for (const a of passing(up, down)) {
    const b = a.down;
    if (!b || b.content instanceof TariffError || !down.sightings.includes(b)) continue;
    const forward = up.caller !== undefined && enters(hop, up, a);
    const [due, seen, source, leg] = forward ? [a, b, up, down] : [b, a, down, up];
    const [sent, passed] = [due.content, seen.content] as [ChargingMessage, ChargingMessage];
    const found = sameMeaning(sent, passed) ? [] : differences(sent, passed);
    if (isTariff(sent) && isTariff(passed)) {
      const [x, y] = [bodyOf(sent), bodyOf(passed)];
      const origins = [originationOf(sent), originationOf(passed)] as const;
      if (gateway) {
        found.push(...identifiers("origination", ...origins));
        if (source.protocol === "isup" && source.begun)
          found.push(...identifiers("destination", x.destinationIdentification, y.destinationIdentification));
      } else if (sent.crgt && !seen.idle) {
        const [was, is] = origins.map((id) => holderOf(id, audit.settings.meter.replaceBy)) as [
          string,
          string,
        ];
        if (renamed.some(([before, after]) => (before === was) !== (after === is)))
          found.push([
            "the origination, which says what it replaces,",
            identifierText(origins[0]),
            identifierText(origins[1]),
          ]);
        else if (!renamed.some(([before]) => before === was)) renamed.push([was, is]);
      }
      const [billed, still] = [x, y].map((body) => body.chargingControlIndicators.subscriberCharge);
      if (!gateway && leg.protocol === "isup" && billed !== still)
        found.push(["subscriberCharge", String(billed), String(still)]);
    }
    if (found.length === 0) continue;
    const node = nodeBetween(up, down);
    const fromXml = source.protocol === "sip";
    const parts = found.slice(0, 5).map(([name, was, is]) => {
      if (!gateway) return `${name} was ${was} and became ${is}`;
      return `${name} is ${fromXml ? is : was} in the BER and ${fromXml ? was : is} in the XML`;
    });
    const what = gateway
      ? `the XML says something other than the BER at ${node}`
      : `${node} changed the ${nameOf(due)}`;
    audit.find("mismatch", [a, b], `${CLAUSE}, Table 1`, `${what}: ${parts.join("; ")}`, {
      hop: node,
      leg,
      seen,
      due,
      time: seen.time,
    });
  }
}

/** An ACK shows that a response was sent, so where none is seen the probe hears one direction only. */
const lacksResponses = ({ steps, caller }: Leg): boolean =>
  steps.every(({ from }) => from === caller) && steps.some(({ label }) => label === "ACK");

function checkUnpaired(hop: Hop, leg: Leg, audit: Case): void {
  const { up, down, made } = hop;
  const [other, offset, side] =
    leg === up ? ([down, hop.offset, "down"] as const) : ([up, -hop.offset, "up"] as const);
  if (other.exempt || leg.overflowed || other.overflowed) return;
  const gateway = up.protocol !== down.protocol;
  const span = audit.spans[other.protocol];
  const own = passing(leg, other);
  const [firstPaired, lastPaired] = [
    own.findIndex((one) => one[side]),
    own.findLastIndex((one) => one[side]),
  ];
  let previous: Readable | undefined;
  for (const [index, one] of own.entries()) {
    if (one.idle) continue;
    const earlier = previous;
    previous = one;
    if (one[side] || made.has(one) || (gateway && one.retold) || one.reply?.accepted === false) continue;
    // Before answer, the same tariff again changes nothing.
    if (one.content.crgt && one.early && earlier && sameMeaning(earlier.content, one.content)) continue;
    const time = one.time + offset;
    const before = other.begun || (firstPaired >= 0 && firstPaired < index);
    const after = other.release !== undefined || lastPaired > index || span.to - time > TRANSIT_MS;
    // Where captures without times were put end to end, nothing says which leg is the caller's.
    const apart = !leg.timed && (leg.last.frame < other.first.frame || other.last.frame < leg.first.frame);
    const sent = leg.caller === undefined || apart || enters(hop, leg, one);
    // One that the release has overtaken, and that nobody accepted, had no way across.
    if (sent && leg.timed && !one.reply?.accepted && other.release && other.release.time <= time + WAY_MS)
      continue;
    // Within one protocol the span may be another probe's, so only the leg itself shows what was captured.
    const watched = gateway ? span.from < time : other.first.time < time;
    const what = `the ${nameOf(one)} (${summaryOf(one.content, audit.settings.meter.timeUnitMs)})`;
    const node = nodeBetween(up, down);
    const there = gateway
      ? other.protocol.toUpperCase()
      : `the leg from ${other.up.name} to ${other.down.name}`;
    if (sent && one.from !== leg.caller && lacksResponses(other)) {
      const message = `${what} cannot be compared: the capture holds only what ${other.up.name} sent on ${there}`;
      audit.find("missing-leg", [one], CLAUSE, message);
    } else if (sent && !one.broke && after && (before || (leg.caller !== undefined && watched))) {
      const alteration = { hop: node, leg: other, seen: undefined, due: one, time };
      audit.find(
        "never-crossed",
        [one],
        CLAUSE,
        `${what} never crossed to ${there}: ${node} dropped it`,
        alteration,
      );
    } else if (!sent && before && (after || span.to > time)) {
      const alteration = { hop: node, leg, seen: one, due: undefined, time: one.time };
      const message = `${what} has no source on ${there}: it was repeated or made up by ${node}`;
      audit.find("no-source", [one], CLAUSE, message, alteration);
    }
  }
}

/** `derived` is what a gateway would make of the STARTs and STOPs on whichever of the two is ISUP. */
export function checkCrossing(
  up: Leg,
  down: Leg,
  branches: Leg[],
  derived: TariffMessage[],
  audit: Case,
): void {
  const [isup, sip] = up.protocol === "isup" ? [up, down] : [down, up];
  const made = madeOf(isup, sip, up.protocol === down.protocol ? [] : derived);
  const hop = { up, down, offset: offsetOf(up, down), made };
  pairUp(up, down, hop.offset, made);
  for (const branch of branches) pairBranch(up, branch);
  checkPairs(hop, audit);
  checkUnpaired(hop, up, audit);
  checkUnpaired(hop, down, audit);
}
