// What a call from the exchange waits for before its INVITE: the IAM's second segment, the rest of the
// number, and the continuity check (TS 29.163, 7.2.3.2.1).
import type { Clock } from "../../../base/clock.js";
import { Machine, type Row, type Table } from "../../../base/machine.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";
import { isNumber, ST, signalsOf, withoutSt } from "../../../protocol/isup/wire/numbers.js";
import {
  continuityOf,
  isSegmented,
  type Parties,
  partiesOf,
} from "../../../protocol/isup/wire/parameters.js";
import { dialledOf } from "../../../protocol/isup/wire/portability.js";
import type { IsupSettings } from "../../config/isup.js";

type State = "segment" | "digits" | "continuity" | "done";

interface Events {
  SGM: IsupMessage;
  SAM: IsupMessage;
  COT: undefined;
  /** The present state's wait is over, or was not needed. */
  proceed: undefined;
  stop: undefined;
  T34: undefined;
  T35: undefined;
  Tiw1: undefined;
}

interface Actions {
  join(segment: IsupMessage): void;
  append(sam: IsupMessage): void;
  passed(): void;
  reviewDigits(): void;
  reviewContinuity(): void;
  timedOut(): void;
  superfluous(sam: IsupMessage): void;
  complete(): void;
  incomplete(): void;
}

const DONE: Row<State, Events, Actions> = {
  SGM: null,
  SAM: ["stay", "superfluous"],
  COT: null,
  proceed: null,
  stop: ["done"],
  T34: null,
  T35: null,
  Tiw1: null,
};

/** The circuit runs T8, and ends the call if the check fails. */
export const GATHERING: Table<State, Events, Actions> = {
  segment: {
    ...DONE,
    SGM: ["digits", "join", "reviewDigits"],
    SAM: ["digits", "append", "reviewDigits"],
    COT: ["stay", "passed"],
    proceed: ["digits", "reviewDigits"],
    T34: ["digits", "reviewDigits"],
  },
  digits: {
    ...DONE,
    SAM: ["stay", "append", "reviewDigits"],
    COT: ["stay", "passed"],
    proceed: ["continuity", "reviewContinuity"],
    T35: ["done", "incomplete"],
    Tiw1: ["continuity", "timedOut", "reviewContinuity"],
  },
  continuity: {
    ...DONE,
    SAM: ["digits", "append", "reviewDigits"],
    COT: ["done", "complete"],
    proceed: ["done", "complete"],
  },
  done: DONE,
};

/** Q.764, annex A: 2 to 4 s, and 15 to 20 s. */
const T34_MS = 2000;
const T35_MS = 15_000;

export interface GatheringUser {
  /** `timedOut`: it was Ti/w1 that ended the number. */
  addressed(parties: Parties, timedOut: boolean): void;
  /** The number is incomplete, or is none. */
  misdialled(why: string): void;
  /** More digits came after the number had been taken for whole. */
  moreDigits(): void;
}

export class Gathering extends Machine<State, Events> implements Actions {
  private readonly settings: IsupSettings;
  private readonly user: GatheringUser;
  private iam: IsupMessage;
  private signals: string;
  private check: ReturnType<typeof continuityOf>;
  private ending: "signalled" | "timed" = "signalled";

  constructor(iam: IsupMessage, settings: IsupSettings, user: GatheringUser, clock: Clock) {
    super(GATHERING, "segment", clock);
    this.iam = iam;
    this.settings = settings;
    this.user = user;
    this.signals = dialledOf(iam).signals;
    this.check = continuityOf(iam);
  }

  start(): void {
    if (isSegmented(this.iam)) this.startTimer("T34", T34_MS);
    else this.fire("proceed");
  }

  stop(): void {
    this.fire("stop");
  }

  receive(message: IsupMessage): void {
    const { type } = message;
    if (type === "SGM" || type === "COT") this.fire(type, message);
    else if (type === "SAM" && this.settings.overlap) this.fire(type, message);
    else if (type === "SAM") this.superfluous(message);
  }

  join({ optional }: IsupMessage): void {
    this.iam = { ...this.iam, optional: this.iam.optional.concat(optional) };
  }

  append({ variable }: IsupMessage): void {
    this.ending = "signalled";
    if (!this.signals.endsWith(ST)) this.signals += signalsOf(variable[0], 1);
  }

  passed(): void {
    this.check = undefined;
  }

  /** 7.2.3.2.1.4. */
  reviewDigits(): void {
    const { overlap, minDigits, maxDigits, tiw1Ms } = this.settings;
    const { signals } = this;
    this.stopTimer("T35");
    if (!overlap || signals.includes(ST) || signals.length >= maxDigits) this.fire("proceed");
    else if (signals.length < minDigits) this.startTimer("T35", T35_MS);
    else this.startTimer("Tiw1", tiw1Ms);
  }

  reviewContinuity(): void {
    if (!this.check) this.fire("proceed");
  }

  timedOut(): void {
    this.ending = "timed";
  }

  /** An ST alone leaves the number as it was. */
  superfluous({ variable }: IsupMessage): void {
    if (withoutSt(signalsOf(variable[0], 1)) !== "") this.user.moreDigits();
  }

  complete(): void {
    const { iam, settings } = this;
    const digits = withoutSt(this.signals);
    if (!isNumber(digits) || digits.length < settings.minDigits) this.incomplete();
    else {
      const parties = partiesOf(iam, digits, settings.routingDigits) as Parties;
      this.user.addressed(parties, this.ending === "timed");
    }
  }

  incomplete(): void {
    this.user.misdialled(`the called number "${this.signals}" is incomplete, or is none`);
  }
}
