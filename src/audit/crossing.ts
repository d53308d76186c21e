// The tariffs of a call's two legs against each other (TS 29.658, 4.6.1, Table 1).

import { TariffError } from "../base/error.js";
import { summaryOf } from "../explain/words.js";
import { identifierText, isTariff, originationOf } from "../model/inspect.js";
import type { TariffMessage } from "../model/messages.js";
import { nameOf } from "./acknowledgements.js";
import type { Case } from "./case.js";
import type { Leg, Sighting } from "./leg.js";

const CLAUSE = "TS 29.658, 4.6.1";
/** SIP gives up after 64 × T1. */
const TRANSIT_MS = 32_000;
/** Two unequal tariffs are taken for one only if they are this close. */
const PROMPT_MS = 3000;
/** What Table 1 does not map, and what the gateway supplies itself. */
const UNMAPPED = ["subscriberCharge", "extensions", "destinationIdentification"];

type Readable = Sighting & { content: TariffMessage };

/** What Table 1 carries of a message, as text to compare. */
export const mapped = (message: object): string =>
  JSON.stringify(message, (key, value) => (UNMAPPED.includes(key) ? undefined : value));

function differences(ber: unknown, xml: unknown, name: string, withDestination: boolean): string[] {
  if (typeof ber === "object" && typeof xml === "object") {
    const [a, b] = [ber, xml] as Record<string, unknown>[];
    const keys = Object.keys({ ...a, ...b }).filter(
      (key) =>
        !UNMAPPED.includes(key) ||
        (withDestination && key === "destinationIdentification" && a?.[key] && b?.[key]),
    );
    return keys.flatMap((key) =>
      differences(
        a?.[key],
        b?.[key],
        Array.isArray(ber) ? `subtariff ${Number(key) + 1}` : key,
        withDestination,
      ),
    );
  }
  const text = (value: unknown): string =>
    value === undefined ? "absent" : typeof value === "object" ? "present" : String(value);
  return ber === xml ? [] : [`${name} is ${text(ber)} in the BER and ${text(xml)} in the XML`];
}

function tariffsOf({ sightings }: Leg): Readable[] {
  return sightings.filter(
    (one): one is Readable => !(one.content instanceof TariffError) && isTariff(one.content),
  );
}

function link(a: Sighting, b: Sighting): void {
  a.partner = b;
  b.partner = a;
}

/** Equal ones first, and of those the ones that were not refused; then what is left, by kind. */
function pairUp(isup: Leg, sip: Leg): void {
  const [bers, xmls] = [tariffsOf(isup), tariffsOf(sip)];
  const texts = new Map([...bers, ...xmls].map((one) => [one, mapped(one.content)]));
  const stands = (one: Sighting): boolean => one.reply?.accepted !== false;
  const near = (a: Sighting, b: Sighting): boolean =>
    Math.abs(a.time - b.time) <= TRANSIT_MS || (a.early && b.early);
  const origin = (one: Readable): string => identifierText(originationOf(one.content));
  const passes: ((ber: Readable, xml: Readable) => boolean)[] = [
    (ber, xml) => texts.get(ber) === texts.get(xml) && stands(ber) && stands(xml) && near(ber, xml),
    (ber, xml) => texts.get(ber) === texts.get(xml) && near(ber, xml),
    (ber, xml) =>
      nameOf(ber) === nameOf(xml) &&
      origin(ber) === origin(xml) &&
      stands(ber) &&
      stands(xml) &&
      near(ber, xml) &&
      isup.begun &&
      sip.begun,
    (ber, xml) => texts.get(ber) === texts.get(xml) && isup.begun && sip.begun,
    (ber, xml) =>
      nameOf(ber) === nameOf(xml) &&
      origin(ber) === origin(xml) &&
      Math.abs(ber.time - xml.time) <= PROMPT_MS,
    (ber, xml) =>
      nameOf(ber) === nameOf(xml) && stands(ber) && stands(xml) && Math.abs(ber.time - xml.time) <= PROMPT_MS,
  ];
  for (const fits of passes) {
    for (const ber of bers) {
      const xml = ber.partner
        ? undefined
        : xmls.find(
            (one) =>
              !one.partner &&
              !one.derived &&
              fits(ber, one) &&
              (!ber.retold || texts.get(ber) === texts.get(one)),
          );
      if (xml) link(ber, xml);
    }
  }
  // A body that cannot be read has a finding of its own, and may well be the missing half.
  for (const [leg, others] of [
    [isup, xmls],
    [sip, bers],
  ] as const) {
    for (const broken of leg.sightings.filter(({ content }) => content instanceof TariffError)) {
      const other = others.find((one) => !one.partner && near(one, broken));
      if (other) link(broken, other);
    }
  }
}

export function checkCrossing(callers: Leg, callees: Leg, derived: TariffMessage[], audit: Case): void {
  const [isup, sip] = callers.protocol === "isup" ? [callers, callees] : [callees, callers];
  for (const made of derived) {
    const text = mapped(made);
    const same = (one: Readable): boolean => !one.derived && mapped(one.content) === text;
    const xml = tariffsOf(sip).findLast(same);
    if (xml && tariffsOf(sip).filter(same).length > tariffsOf(isup).filter(same).length) xml.derived = true;
  }
  pairUp(isup, sip);
  // A tariff enters on the leg of the party that sent it.
  const isSource = (leg: Leg, { from }: Sighting): boolean => (from === leg.caller) === (leg === callers);
  for (const ber of tariffsOf(isup)) {
    const xml = ber.partner?.content;
    const found =
      xml && !(xml instanceof TariffError)
        ? differences(ber.content, xml, "", isup.begun && isSource(isup, ber))
        : [];
    if (found.length > 0)
      audit.find(
        "mismatch",
        [ber, ber.partner],
        `${CLAUSE}, Table 1`,
        `the XML says something other than the BER: ${found.slice(0, 5).join("; ")}`,
      );
  }
  for (const [leg, other] of [
    [isup, sip],
    [sip, isup],
  ] as const) {
    const own = tariffsOf(leg);
    for (const [index, one] of own.entries()) {
      const repeats =
        one.content.crgt &&
        own[index - 1] &&
        mapped((own[index - 1] as Readable).content) === mapped(one.content) &&
        one.early;
      if (
        one.partner ||
        one.derived ||
        one.retold ||
        repeats ||
        one.reply?.accepted === false ||
        other.exempt ||
        leg.overflowed ||
        other.overflowed
      )
        continue;
      const what = `the ${nameOf(one)} (${summaryOf(one.content, audit.settings.meter.timeUnitMs)})`;
      const there = other.protocol.toUpperCase();
      const before = other.begun || own.slice(0, index).some(({ partner }) => partner);
      const after =
        other.release !== undefined ||
        own.slice(index + 1).some(({ partner }) => partner) ||
        audit.spans[other.protocol].to - one.time > TRANSIT_MS;
      // Where captures without times were put end to end, nothing says which leg is the caller's.
      const apart = !leg.timed && (leg.last.frame < other.first.frame || other.last.frame < leg.first.frame);
      const sent = leg.caller === undefined || apart || isSource(leg, one);
      // One that the release has overtaken, and that nobody accepted, had no way across.
      if (sent && leg.timed && !one.reply?.accepted && other.release && other.release.time <= one.time)
        continue;
      if (
        sent &&
        !one.broke &&
        after &&
        (before || (leg.caller !== undefined && audit.spans[other.protocol].from < one.time))
      ) {
        audit.find("never-crossed", [one], CLAUSE, `${what} never crossed to ${there}`);
      } else if (!sent && before && (after || audit.spans[other.protocol].to > one.time)) {
        audit.find(
          "no-source",
          [one],
          CLAUSE,
          `${what} has no source on ${there}: it was repeated or made up`,
        );
      }
    }
  }
}
