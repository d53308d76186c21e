// One circuit: runs the tables of states.ts, with the timers of Q.764.
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import { CAUSE } from "../../wire/isup/causes.js";
import type { IsupMessage, IsupType } from "../../wire/isup/message.js";
import { causeOf, plain, rel } from "../../wire/isup/parameters.js";
import {
  BLOCKING,
  type Blocking,
  type BlockingEvent,
  CIRCUIT,
  type CircuitActions,
  type CircuitEvents,
  type CircuitState,
  type Received,
} from "./states.js";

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
  incoming(circuit: Circuit, iam: Received): void;
  unheard(message: Uint8Array): void;
}

const REL_CODE = 0x0c;
const EVENTS: Partial<Record<IsupType, keyof CircuitEvents>> = {
  ACM: "ACM",
  ANM: "ANM",
  CON: "ANM",
  CPG: "CPG",
  REL: "REL",
  RLC: "RLC",
};

export class Circuit extends Machine<CircuitState, CircuitEvents> implements CircuitActions {
  readonly cic: number;
  /** We win a dual seizure. */
  readonly isOurs: boolean;
  private readonly owner: CircuitOwner;
  private blocking: Blocking = "unblocked";
  private user: CircuitUser | undefined;
  private lastRel: Uint8Array | undefined;

  constructor(cic: number, isOurs: boolean, first: "idle" | "unknown", owner: CircuitOwner, clock: Clock) {
    super(CIRCUIT, first, clock);
    this.cic = cic;
    this.isOurs = isOurs;
    this.owner = owner;
  }

  get isBlocked(): boolean {
    return this.blocking !== "unblocked";
  }

  get isInReset(): boolean {
    return this.state === "unknown" || this.state === "resetting";
  }

  serves(user: CircuitUser): boolean {
    return this.user === user;
  }

  /** For an outgoing call, whose IAM follows at once. */
  seize(user: CircuitUser): void {
    this.user = user;
    this.fire("seize");
  }

  accept(user: CircuitUser): void {
    this.user = user;
  }

  refuse(cause: number): void {
    this.fire("release", rel(this.cic, cause));
  }

  /** Ignored once the circuit has passed to another call, or the REL has gone. */
  send(message: Uint8Array, from: CircuitUser): void {
    if (this.serves(from)) this.fire(message[2] === REL_CODE ? "release" : "send", message);
  }

  receive(received: Received): void {
    const { type } = received.message;
    if (type === "IAM") this.fire(this.isOurs ? "rivalIAM" : "IAM", received);
    else this.fire(EVENTS[type] ?? "other", received);
  }

  receiveUnreadable(octets: Uint8Array): void {
    this.fire("unreadable", octets);
  }

  supervise(event: "GRA" | "RSC" | "hardwareFailure" | "linkLost" | "reset"): void {
    this.fire(event);
  }

  block(event: BlockingEvent): void {
    this.blocking = BLOCKING[this.blocking][event] ?? this.blocking;
    this.owner.changed(this);
  }

  protected override entered(): void {
    this.owner.changed(this);
  }

  offer(iam: Received): void {
    this.block("lifted");
    this.owner.incoming(this, iam);
  }

  giveWay(): void {
    this.forgetCall()?.isupRetry();
  }

  keep({ octets }: Received): void {
    this.owner.logger.warn("dual seizure: the circuit is ours", { cic: this.cic });
    this.owner.unheard(octets);
  }

  ignoreIam({ octets }: Received): void {
    this.owner.logger.warn(`ignored an IAM on a circuit that is ${this.state}`, { cic: this.cic });
    this.owner.unheard(octets);
  }

  pass({ octets, message }: Received): void {
    if (this.user) this.user.isupReceived(octets, message);
    else {
      this.owner.logger.warn(`${message.type} on a circuit with no call`, { cic: this.cic });
      this.owner.unheard(octets);
    }
  }

  passUnreadable(octets: Uint8Array): void {
    this.user?.isupReceived(octets, undefined);
  }

  transmit(message: Uint8Array): void {
    this.owner.transmit(message);
  }

  sendRel(message: Uint8Array): void {
    this.lastRel = message;
    this.repeatRel();
    this.startTimer("T5", this.owner.timers.t5Ms);
  }

  repeatRel(): void {
    this.transmit(this.lastRel as Uint8Array);
    this.startTimer("T1", this.owner.timers.t1Ms);
  }

  sendRlc(): void {
    this.transmit(plain(this.cic, "RLC"));
  }

  /** T16 has the range of T1. */
  sendRsc(): void {
    this.transmit(plain(this.cic, "RSC"));
    this.startTimer("T16", this.owner.timers.t1Ms);
  }

  startT7(): void {
    this.startTimer("T7", this.owner.timers.t7Ms);
  }

  startT9(): void {
    this.startTimer("T9", this.owner.timers.t9Ms);
  }

  released({ message }: Received): void {
    this.forgetCall()?.isupEnded(causeOf(message) ?? CAUSE.unspecified);
  }

  dropCall(): void {
    this.forgetCall()?.isupEnded(CAUSE.temporaryFailure);
  }

  forgetCall(): CircuitUser | undefined {
    const { user } = this;
    this.user = undefined;
    return user;
  }

  outOfStep(): void {
    this.user?.isupFailed(CAUSE.temporaryFailure);
  }

  noProgress(): void {
    this.user?.isupFailed(CAUSE.timerExpiry);
  }

  noAnswer(): void {
    this.user?.isupFailed(CAUSE.noAnswer);
  }

  noRlc(): void {
    this.owner.logger.error("no RLC came within T5, so the circuit is reset", { cic: this.cic });
  }
}
