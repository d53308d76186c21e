// A tariff request on its way through a call, and the records that go with it from part to part.
import type { TariffError } from "../../base/error.js";
import { NONE } from "../../base/lists.js";
import type { Note } from "../../base/note.js";
import type { ChargingMessage, Identifier } from "../model/messages.js";
import type { Indication, Side } from "../rules/ledger.js";
import type { Crossing } from "./accounts.js";
import type { OutcomeReason } from "./events.js";
import type { JournalEntry } from "./journal.js";
import type { AccountEntry } from "./side-account.js";
import type { Stage } from "./states.js";

/** One CRGT, AOCRG, START or STOP, from its arrival to its outcome. */
export interface TariffRequest extends Crossing {
  /** Tells its timers from those of the others. */
  readonly name: string;
  stage: Stage;
  notes: Note[];
  error: TariffError | undefined;
}

export interface Refusal {
  reason: OutcomeReason;
  detail: string;
}

export function newRequest(
  id: number | null,
  name: string,
  from: TariffRequest["from"],
  side: Side,
  notes: Note[],
): TariffRequest {
  return {
    id,
    name,
    from,
    side,
    stage: "received",
    notes,
    message: undefined,
    error: undefined,
    original: undefined,
    copies: NONE,
    ambiguous: false,
  };
}

/** Where a request stands in the order of its sender. */
export interface Place {
  /** Its place in the sender's account. */
  readonly serial: number;
  /** When it arrived, by the call's clock and by the accounts'. */
  readonly at: number;
  readonly since: number;
  /** Its sender saw it before the answer. */
  readonly early: boolean;
}

/** The identifiers of a CRGA. */
export interface Pair {
  own: Identifier;
  sender: Identifier;
}

/** An INFO whose status depends on credit. */
export interface OpenInfo {
  readonly id: number;
  status: 200 | 400 | undefined;
}

/** A request that the rules accept, and that has been entered. */
export interface Admitted {
  readonly request: TariffRequest;
  readonly message: ChargingMessage;
  readonly entry: JournalEntry;
  readonly place: Place;
}

export interface AdmittedFromSip extends Admitted {
  readonly info: OpenInfo | undefined;
}

export interface AdmittedFromIsup extends Admitted, Pair {
  /** The instances that a START or STOP changes. */
  readonly affected: Identifier[];
}

/** What stands around a request and is not in the accounts. */
export interface Surroundings {
  /** Those before it in the same message. */
  ahead: Indication[];
  /** Entries of other early dialogs, which are withdrawn if its own answers. */
  rivals: readonly AccountEntry[];
}
