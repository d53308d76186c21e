// The log entries for a call's effects, which are the same in the gateway and in a host.
import type { Logger } from "../../base/logger.js";
import type { CallEffect, Outcome } from "../../tariff/call/events.js";
import { identifierText, kindOf, originationOf } from "../../tariff/model/inspect.js";

export type LoggedEffect = CallEffect & { type: "outcome" | "warning" | "release" | "discrepancy" };

function logOutcome(logger: Logger, outcome: Outcome, fields: Record<string, unknown>): void {
  const { reason, message, notes } = outcome;
  const isDelivered = outcome.outcome === "delivered";
  const touchesMoney = notes.some(
    ({ code }) => code !== "destination-supplied" && code !== "subscriber-charge-dropped",
  );
  fields.tariff = outcome.id;
  fields.from = outcome.from;
  fields.kind = message && kindOf(message);
  fields.origin = message && identifierText(originationOf(message));
  fields.outcome = outcome.outcome;
  fields.reason = reason;
  fields.detail = outcome.detail;
  fields.notes = notes.length > 0 ? notes.map((note) => note.message) : undefined;
  // What did not cross may have to be billed by hand, so the log keeps all of it.
  fields.content = isDelivered ? undefined : message;
  const level = isDelivered && reason !== "confirmed-late" && !touchesMoney ? "info" : "warn";
  logger[level](`tariff ${outcome.outcome}`, fields);
}

/** `fields` name the call. The entry's own are added to that object. */
export function logEffect(logger: Logger, effect: LoggedEffect, fields: Record<string, unknown>): void {
  if (effect.type === "outcome") logOutcome(logger, effect.outcome, fields);
  else if (effect.type === "warning") logger.warn(effect.message, fields);
  else if (effect.type === "release")
    logger.warn(`the call is to be released: ${effect.reason}`, { ...fields, cause: effect.cause });
  else {
    const { recorded, certain } = effect.discrepancy;
    const who = recorded ? "the two sides and the records" : "the two sides";
    logger.warn(`${who} ${certain ? "charge" : "may charge"} different amounts`, {
      ...fields,
      ...effect.discrepancy,
    });
  }
}
