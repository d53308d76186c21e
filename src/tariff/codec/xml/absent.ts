// What a part that the ASN.1 needs stands for when a body leaves it out. Both readers ask here.

import { note } from "../../../base/note.js";
import { NO_CURRENCY } from "../../model/currency.js";
import type { BitsNode, Field } from "../../model/schema.js";
import type { ReadContext } from "../context.js";

export interface CallContext extends ReadContext {
  /** What an add-on without a currency is in. */
  callCurrency?: string;
}

export function unsetIndicators(node: BitsNode, { agreement }: ReadContext): Record<string, boolean> {
  const record: Record<string, boolean> = {};
  for (const { name, mapped } of node.bits) record[name] = !mapped && agreement.subscriberCharge;
  return record;
}

/** Undefined where nothing stands in for the part. */
export function valueOfAbsent(field: Field, path: string, context: CallContext): unknown {
  if (!field.assumable) return field.implied;
  // B.2.2.0 lets an add-on leave out its indicators and its currency.
  if (field.type.kind === "bits") {
    context.notes.push(
      note("indicators-assumed", path, "the add-on has no control indicators: taken as false"),
    );
    return unsetIndicators(field.type, context);
  }
  const currency = context.callCurrency ?? NO_CURRENCY;
  const taken = context.callCurrency ? `the call's, ${currency}` : "noIndication";
  context.notes.push(note("currency-assumed", path, `the add-on has no currency: taken as ${taken}`));
  return currency;
}
