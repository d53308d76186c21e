import type { Note } from "../../base/note.js";
import type { Agreement } from "../model/profile.js";

/** What a reader of either form is given. */
export interface ReadContext {
  agreement: Agreement;
  /** Collects what the reader drops, assumes or tolerates. */
  notes: Note[];
}
