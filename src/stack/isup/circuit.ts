// One circuit's part in a call: its state and the timers of Q.764.

import type { Logger } from "../../embed/index.js";
import { CAUSE } from "../../gateway/calls/causes.js";
import type { IsupMessage } from "../../wire/isup/message.js";
import { causeOf, plain, rel } from "../../wire/isup/parameters.js";

export interface IsupTimers {
  t1Ms: number;
  t5Ms: number;
  t7Ms: number;
  t9Ms: number;
}

/** The call on a circuit. */
export interface CircuitUser {
  /** `message` is undefined where the octets cannot be read. */
  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void;
  /** The circuit is no longer the call's: the exchange released or reset it, or the link is gone. */
  isupEnded(cause: number): void;
  /** T7 or T9 ran out, or the exchange is out of step. The call is to release. */
  isupFailed(cause: number): void;
  /** The circuit was lost before anything came back, so another may be tried. */
  isupRetry(): void;
}

export interface CircuitOwner {
  readonly timers: IsupTimers;
  readonly logger: Logger;
  transmit(message: Uint8Array): void;
  changed(circuit: Circuit): void;
  unheard(message: Uint8Array): void;
}

export type CircuitState = "idle" | "seized" | "alerting" | "busy" | "releasing" | "resetting";

const REL_CODE = 0x0c;

export class Circuit {
  readonly cic: number;
  state: CircuitState = "resetting";
  /** By the exchange: we may not seize it. */
  blocked = false;
  /** It stays through "releasing", so that a tariff that crosses our REL is still reported. */
  user: CircuitUser | undefined;
  private readonly owner: CircuitOwner;
  private timer: NodeJS.Timeout | undefined;
  private repeat: NodeJS.Timeout | undefined;

  constructor(cic: number, owner: CircuitOwner) {
    this.cic = cic;
    this.owner = owner;
  }

  /** For an outgoing call, whose IAM follows at once. */
  seize(user: CircuitUser): void {
    this.enter("seized", user);
    this.timer = setTimeout(() => user.isupFailed(CAUSE.timerExpiry), this.owner.timers.t7Ms);
  }

  accept(user: CircuitUser): void {
    this.enter("busy", user);
  }

  refuse(cause: number): void {
    this.enter("busy", undefined);
    this.send(rel(this.cic, cause), undefined);
  }

  /** Ignored once the circuit has passed to another call, or the REL has gone. */
  send(message: Uint8Array, from: CircuitUser | undefined): void {
    const { owner } = this;
    if (from !== this.user || this.state === "releasing") return;
    owner.transmit(message);
    if (message[2] !== REL_CODE) return;
    this.enter("releasing", this.user);
    this.repeat = setInterval(() => owner.transmit(message), owner.timers.t1Ms);
    this.timer = setTimeout(() => {
      owner.logger.error("no RLC came within T5, so the circuit is reset", { cic: this.cic });
      this.reset();
    }, owner.timers.t5Ms);
  }

  reset(): void {
    const transmit = (): void => this.owner.transmit(plain(this.cic, "RSC"));
    this.clear("resetting", CAUSE.temporaryFailure);
    transmit();
    this.repeat = setInterval(transmit, this.owner.timers.t1Ms);
  }

  /** Ends the call, if there is one, without a word to the exchange. */
  clear(state: "idle" | "resetting", cause: number): void {
    const user = this.state === "releasing" ? undefined : this.user;
    this.enter(state, undefined);
    user?.isupEnded(cause);
  }

  receive(octets: Uint8Array, message: IsupMessage): void {
    const { state, user, owner, cic } = this;
    const { type } = message;
    if (type === "REL") {
      owner.transmit(plain(cic, "RLC"));
      // When two RELs cross, the circuit is free only once ours has its RLC too (Q.764, 2.3.1 e).
      if (state !== "releasing" && state !== "resetting")
        this.clear("idle", causeOf(message) ?? CAUSE.unspecified);
    } else if (type === "RLC") {
      if (state === "releasing" || state === "resetting") this.enter("idle", undefined);
      else if (user) user.isupFailed(CAUSE.temporaryFailure);
    } else if (user) {
      const awaitsAnswer = state === "seized" || state === "alerting";
      if (awaitsAnswer && (type === "ANM" || type === "CON")) this.enter("busy", user);
      else if (state === "seized" && type === "ACM") {
        this.enter("alerting", user);
        this.timer = setTimeout(() => user.isupFailed(CAUSE.noAnswer), owner.timers.t9Ms);
      }
      user.isupReceived(octets, message);
    } else {
      owner.logger.warn(`${type} on a circuit with no call`, { cic });
      owner.unheard(octets);
      // The exchange believes in a call that we do not have. A late APM shows no such thing.
      if (state === "idle" && ["ACM", "CON", "ANM", "CPG"].includes(type)) this.reset();
    }
  }

  enter(state: CircuitState, user: CircuitUser | undefined): void {
    clearTimeout(this.timer);
    clearInterval(this.repeat);
    this.timer = undefined;
    this.repeat = undefined;
    this.state = state;
    this.user = user;
    this.owner.changed(this);
  }
}
