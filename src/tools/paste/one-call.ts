// Which of a paste's messages charge, given that they must all be of one call.
import { TariffError } from "../../base/error.js";
import { type Note, note } from "../../base/note.js";
import { identifierText, kindOf, originationOf, sameIdentifier } from "../../tariff/model/inspect.js";
import { callsIn, listOf, type Reading, type Tariff } from "./tariffs.js";

/** Bare messages name no call. A tariff that comes again, or a node's second reference, hints at two. */
function hintOfTwo(tariffs: Tariff[]): string | undefined {
  const references = new Map<string, string>();
  const seen = new Set<string>();
  for (const { message } of tariffs) {
    if (message.crga) continue;
    const origin = originationOf(message);
    const name = identifierText(origin);
    const earlier = references.get(origin.networkIdentification) ?? name;
    if (earlier !== name) return `${earlier} and ${name}`;
    references.set(origin.networkIdentification, name);
    if (message.crgt && seen.size === seen.add(JSON.stringify(message)).size)
      return `the tariff of ${name} comes twice`;
  }
  return undefined;
}

/** A CRGA names the instance that it answers, and not which of its requests. */
function withoutRefused(tariffs: Tariff[]): Tariff[] {
  const marked = tariffs.map((tariff) => ({ ...tariff }));
  const waiting: Tariff[] = [];
  for (const tariff of marked) {
    const { crga } = tariff.message;
    if (!crga) {
      if (!tariff.futile) waiting.push(tariff);
      continue;
    }
    const [first, second] = waiting.filter(({ message }) =>
      sameIdentifier(originationOf(message), crga.destinationIdentification),
    );
    if (first) waiting.splice(waiting.indexOf(first), 1);
    if (crga.acknowledgementIndicators.accepted) continue;
    if (!first || second)
      throw new TariffError(
        "not-allowed",
        "the input holds a refusal, and does not show which request was refused",
        { expected: "the accepted tariffs only" },
      );
    first.futile = "its CRGA refused it";
  }
  return marked;
}

/** Refuses several calls, and leaves out acknowledgements and whatever was rejected. */
export function chargedIn(tariffs: Tariff[], { from }: Reading, notes: Note[], name = "the input"): Tariff[] {
  const calls = callsIn(tariffs);
  if (calls.length > 1) {
    throw new TariffError("wrong-input", `${name} holds several calls, or legs of one: ${listOf(calls)}`, {
      expected: "one; --call '#1' picks the first, and `isup-sci audit` takes a capture of many",
    });
  }
  const bare = tariffs.filter(({ ber, call }) => ber && call === undefined);
  const hint = from === undefined ? hintOfTwo(bare) : undefined;
  if (hint)
    throw new TariffError("wrong-input", `${name} may hold several calls: ${hint}`, {
      expected: "one; if these are of one call, say so with --from ber or --from app",
    });
  // A CRGA that stands alone goes on to the meter, which says why it cannot be costed.
  if (
    tariffs.length === 1 &&
    calls.length === 0 &&
    tariffs[0]?.message.crga?.acknowledgementIndicators.accepted
  )
    return tariffs;
  return withoutRefused(tariffs).filter(({ message, futile }) => {
    if (futile && !message.crga)
      notes.push(
        note("message-skipped", "", `the ${kindOf(message).toUpperCase()} charges nothing: ${futile}`),
      );
    return !futile && !message.crga;
  });
}
