// A call from the exchange between its IAM and our ACM. It waits for the IAM's second segment, the rest of
// the number and the continuity check (TS 29.163, 7.2.3.2.1), and then for the callee.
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

type State = "segment" | "digits" | "continuity" | "addressed" | "calling" | "done";

interface Events {
  start: undefined;
  SGM: IsupMessage;
  SAM: IsupMessage;
  COT: undefined;
  /** The present state's wait is over, or was not needed. */
  proceed: undefined;
  /** The call has gone to the callee. */
  setup: undefined;
  stop: undefined;
  T34: undefined;
  T35: undefined;
  Tiw1: undefined;
  /** The exchange is due its ACM, whatever the callee does (7.2.3.2.4). */
  Tiw2: undefined;
}

interface Actions {
  awaitSegment(): void;
  join(segment: IsupMessage): void;
  append(sam: IsupMessage): void;
  passed(): void;
  reviewDigits(): void;
  reviewContinuity(): void;
  timedOut(): void;
  superfluous(sam: IsupMessage): void;
  complete(): void;
  incomplete(): void;
  awaitCallee(): void;
  earlyAcm(): void;
}

const DONE: Row<State, Events, Actions> = {
  start: null,
  SGM: null,
  SAM: ["stay", "superfluous"],
  COT: null,
  proceed: null,
  setup: null,
  stop: ["done"],
  T34: null,
  T35: null,
  Tiw1: null,
  Tiw2: null,
};

/** The circuit runs T8, and ends the call if the check fails. */
export const OVERLAP: Table<State, Events, Actions> = {
  segment: {
    ...DONE,
    start: ["stay", "awaitSegment"],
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
    COT: ["addressed", "complete"],
    proceed: ["addressed", "complete"],
  },
  addressed: { ...DONE, setup: ["calling", "awaitCallee"] },
  calling: { ...DONE, Tiw2: ["done", "earlyAcm"] },
  done: DONE,
};

/** Q.764, annex A: 2 to 4 s, and 15 to 20 s. */
const T34_MS = 2000;
const T35_MS = 15_000;

export interface OverlapUser {
  addressed(parties: Parties): void;
  /** The number is incomplete, or is none. */
  misdialled(why: string): void;
  /** More digits came after the number had been taken for whole. */
  moreDigits(): void;
  earlyAcm(): void;
}

/** A SAM with an ST alone leaves the number as it was. */
export const hasDigits = ({ variable }: IsupMessage): boolean => withoutSt(signalsOf(variable[0], 1)) !== "";

export class Overlap extends Machine<State, Events> implements Actions {
  /** `check` is the continuity check that is still awaited. `isTimed`: it was Ti/w1 that ended the number. */
  readonly data: {
    iam: IsupMessage;
    signals: string;
    check: ReturnType<typeof continuityOf>;
    isTimed: boolean;
  };
  private readonly settings: IsupSettings;
  private readonly user: OverlapUser;

  constructor(iam: IsupMessage, settings: IsupSettings, user: OverlapUser, clock: Clock) {
    super(OVERLAP, "segment", clock);
    this.data = { iam, signals: dialledOf(iam).signals, check: continuityOf(iam), isTimed: false };
    this.settings = settings;
    this.user = user;
  }

  signal(event: "start" | "setup" | "stop"): void {
    this.fire(event);
  }

  receive(message: IsupMessage): void {
    const { type } = message;
    if (type === "SGM" || type === "COT") this.fire(type, message);
    else if (type === "SAM" && this.settings.overlap) this.fire(type, message);
    else if (type === "SAM") this.superfluous(message);
  }

  awaitSegment(): void {
    if (isSegmented(this.data.iam)) this.startTimer("T34", T34_MS);
    else this.fire("proceed");
  }

  join({ optional }: IsupMessage): void {
    this.data.iam = { ...this.data.iam, optional: this.data.iam.optional.concat(optional) };
  }

  append({ variable }: IsupMessage): void {
    this.data.isTimed = false;
    if (!this.data.signals.endsWith(ST)) this.data.signals += signalsOf(variable[0], 1);
  }

  passed(): void {
    this.data.check = undefined;
  }

  /** 7.2.3.2.1.4. */
  reviewDigits(): void {
    const { overlap, minDigits, maxDigits, tiw1Ms } = this.settings;
    const { signals } = this.data;
    this.stopTimer("T35");
    if (!overlap || signals.includes(ST) || signals.length >= maxDigits) this.fire("proceed");
    else if (signals.length < minDigits) this.startTimer("T35", T35_MS);
    else this.startTimer("Tiw1", tiw1Ms);
  }

  reviewContinuity(): void {
    if (!this.data.check) this.fire("proceed");
  }

  timedOut(): void {
    this.data.isTimed = true;
  }

  superfluous(sam: IsupMessage): void {
    if (hasDigits(sam)) this.user.moreDigits();
  }

  complete(): void {
    const { settings } = this;
    const digits = withoutSt(this.data.signals);
    if (!isNumber(digits) || digits.length < settings.minDigits) this.incomplete();
    else this.user.addressed(partiesOf(this.data.iam, digits, settings.routingDigits) as Parties);
  }

  /** Table 19. */
  awaitCallee(): void {
    if (this.data.isTimed) this.fire("Tiw2");
    else this.startTimer("Tiw2", this.settings.tiw2Ms);
  }

  earlyAcm(): void {
    this.user.earlyAcm();
  }

  incomplete(): void {
    this.user.misdialled(`the called number "${this.data.signals}" is incomplete, or is none`);
  }
}
