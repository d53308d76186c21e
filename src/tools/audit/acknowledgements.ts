// Each ISUP request against its CRGA (ES 201 296, 6.1.4 and 6.4, second-hand).
import { TariffError } from "../../base/error.js";
import { bodyOf, identifierText, isTariff, kindOf, originationOf } from "../../tariff/model/inspect.js";
import type { Crga } from "../../tariff/model/messages.js";
import type { Case } from "./case.js";
import type { Leg, Sighting } from "./leg.js";

const CLAUSE = "TS 29.658, 4.6.1; ES 201 296, 6.1.4";
/** A request that close to the release may rightly be overtaken by it. */
const CROSSING_MS = 1000;

export function senderOf({ content, sender }: Sighting): string | undefined {
  if (content instanceof TariffError) return sender;
  return content.crga ? undefined : identifierText(originationOf(content));
}

export function nameOf({ content }: Sighting): string {
  return content instanceof TariffError ? "request" : kindOf(content).toUpperCase();
}

const crgaOf = ({ content }: Sighting): Crga | undefined =>
  content instanceof TariffError ? undefined : content.crga;

/** How many CRGAs for `destination` come in a row from here, before its next request. */
function runOfCrgas(sightings: Sighting[], destination: string): number {
  const end = sightings.findIndex((one) => senderOf(one) === destination);
  const crgas = sightings.slice(0, end < 0 ? undefined : end).flatMap((one) => crgaOf(one) ?? []);
  return crgas.filter((crga) => identifierText(crga.destinationIdentification) === destination).length;
}

/** Gives each request its reply. */
export function checkAcknowledgements(leg: Leg, audit: Case): void {
  const waiting: Sighting[] = [];
  const receivers = new Map<string, string>();
  for (const [index, sighting] of leg.sightings.entries()) {
    // In SIP-I: what SIP has rejected, or what is of another fork.
    if (sighting.reply || sighting.idle) continue;
    const crga = crgaOf(sighting);
    if (!crga) {
      waiting.push(sighting);
      continue;
    }
    const destination = identifierText(crga.destinationIdentification);
    const asked = waiting.filter(({ from }) => from !== sighting.from);
    const own = asked.filter((one) => (senderOf(one) ?? destination) === destination);
    // A CRGA has no sequence number. Where there are too few, the earlier requests went without.
    const answered = own.length > 1 ? own.slice(-runOfCrgas(leg.sightings.slice(index), destination)) : own;
    const request = answered[0] ?? (leg.begun ? asked.at(-1) : undefined);
    if (own.length === 0 && leg.begun && leg.link.twoWay) {
      audit.find(
        "wrong-crga",
        [request, sighting],
        "ES 201 296, 6.4",
        `wrong identifiers: the CRGA's destination ${destination} has no request outstanding`,
      );
    }
    if (!request) continue;
    waiting.splice(waiting.indexOf(request), 1);
    answer(request, sighting, crga, audit);
    const { content } = request;
    if (
      own.length === 0 ||
      !crga.acknowledgementIndicators.accepted ||
      content instanceof TariffError ||
      !isTariff(content)
    )
      continue;
    const receiver = identifierText(crga.originationIdentification);
    const allocated = receivers.get(destination) ?? receiver;
    receivers.set(destination, allocated);
    if (allocated !== receiver)
      audit.find(
        "wrong-crga",
        [sighting],
        "ES 201 296, 6.4",
        `wrong identifiers: the CRGA is from ${receiver}, but the first was from ${allocated}`,
      );
  }
}

/** After the legs are compared, since a request that crossed was surely received. */
export function checkUnacknowledged(leg: Leg, audit: Case): void {
  // A destination identifier, or an RLC with no REL, shows that the other side spoke unheard.
  const paired = leg.sightings.some(
    ({ content }) =>
      !(content instanceof TariffError) && isTariff(content) && bodyOf(content).destinationIdentification,
  );
  if (
    !leg.link.twoWay &&
    (paired || leg.steps.find(({ frame }) => frame === leg.release?.frame)?.label === "RLC")
  )
    return;
  for (const request of leg.sightings) {
    // Silence is an allowed answer to what cannot be read, and that has its own finding.
    if (request.reply || request.idle || request.content instanceof TariffError || request.content.crga)
      continue;
    if (!(leg.link.twoWay || request.up || request.down) || !hadTime(leg, request, audit)) continue;
    const doubt = leg.link.twoWay ? "" : ", though the capture has no ISUP at all from that side";
    audit.find("missing-crga", [request], CLAUSE, `the ${nameOf(request)} got no CRGA${doubt}`);
  }
}

function answer(request: Sighting, { frame, time }: Sighting, crga: Crga, audit: Case): void {
  const { accepted } = crga.acknowledgementIndicators;
  const reply = { frame, time, accepted, receiver: crga.originationIdentification };
  request.reply = reply;
  const seconds = (time - request.time) / 1000;
  if (time - request.time > audit.settings.tcrgaMs) {
    audit.find(
      "late-crga",
      [request, reply],
      CLAUSE,
      `the CRGA came late, after ${seconds.toFixed(1)} s; Tcrga is taken as ${audit.settings.tcrgaMs / 1000} s`,
    );
  }
  if (!accepted)
    audit.find(
      "negative-crga",
      [request, reply],
      "TS 29.658, 4.6.1; ES 201 296, 6.3.6",
      `the ${nameOf(request)} was not accepted`,
    );
}

/** Whether the capture goes on for long enough to show that no CRGA came. */
function hadTime({ release, steps, timed }: Leg, request: Sighting, { spans, settings }: Case): boolean {
  if (!release) return spans.isup.to - request.time > settings.tcrgaMs;
  const wentOn = steps.some(({ frame }) => frame > request.frame && frame < release.frame);
  return release.time - request.time >= CROSSING_MS || wentOn || (!timed && release.frame > request.frame);
}
