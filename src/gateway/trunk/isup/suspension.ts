// An answered call that a party has put down without clearing it (Q.764, 2.4, as recalled). It is still
// charged, so it must end.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import type { IsupMessage } from "../../../protocol/isup/wire/message.js";

type State = "talking" | "byUser" | "byNetwork";

interface Events {
  userSUS: undefined;
  networkSUS: undefined;
  /** Of either kind: someone is there. The call's end counts too. */
  RES: undefined;
  T2: undefined;
  T6: undefined;
}

interface Actions {
  startT2(): void;
  startT6(): void;
  expire(): void;
}

/** A SUS that is repeated restarts no timer. */
export const SUSPENSION: Table<State, Events, Actions> = {
  talking: {
    userSUS: ["byUser", "startT2"],
    networkSUS: ["byNetwork", "startT6"],
    RES: null,
    T2: null,
    T6: null,
  },
  byUser: {
    userSUS: null,
    networkSUS: ["byNetwork", "startT6"],
    RES: ["talking"],
    T2: ["talking", "expire"],
    T6: null,
  },
  byNetwork: {
    userSUS: null,
    networkSUS: null,
    RES: ["talking"],
    T2: ["talking", "expire"],
    T6: ["talking", "expire"],
  },
};

export class Suspension extends Machine<State, Events> implements Actions {
  private readonly user: { notResumed(): void };
  private readonly settings: { t2Ms: number; t6Ms: number };

  constructor(settings: Suspension["settings"], user: Suspension["user"], clock: Clock) {
    super(SUSPENSION, "talking", clock);
    this.settings = settings;
    this.user = user;
  }

  suspend({ fixed }: IsupMessage): void {
    this.fire((fixed[0] ?? 0) & 1 ? "networkSUS" : "userSUS");
  }

  resume(): void {
    this.fire("RES");
  }

  expire(): void {
    this.user.notResumed();
  }

  startT2(): void {
    this.startTimer("T2", this.settings.t2Ms);
  }

  startT6(): void {
    this.startTimer("T6", this.settings.t6Ms);
  }
}
