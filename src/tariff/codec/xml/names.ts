// The names in a body that the declaration does not give, and the notes on departures from them.
import { note } from "../../../base/note.js";
import type { ReadContext } from "../context.js";

export const SCI_NAMESPACE = "http://uri.etsi.org/ngn/params/xml/simservs/sci";
export const XSI_NAMESPACE = "http://www.w3.org/2001/XMLSchema-instance";
export const ROOT = "messageType";
export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';

/** V18 has only aocrg. The other spelling is tolerated, since it can mean nothing else. */
export const ALIASES: ReadonlyMap<string, string> = new Map([["acrg", "aocrg"]]);

export function noteAlias(alias: string, { agreement, notes }: ReadContext): void {
  const name = ALIASES.get(alias) as string;
  if (agreement.addOnElement !== alias)
    notes.push(note("acrg-spelling", name, `read <${alias}> as <${name}>`));
}

export function noteNoNamespace({ notes }: ReadContext): void {
  notes.push(note("no-namespace", "", "the body has no namespace"));
}
