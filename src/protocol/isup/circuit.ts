// One circuit: runs the tables of states.ts, with the timers of Q.764.
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import {
  BLOCKING,
  type Blocking,
  type BlockingEvent,
  OWN_BLOCKING,
  type OwnBlocking,
  type OwnBlockingEvent,
} from "./blocking.js";
import { eventOf } from "./messages.js";
import {
  CIRCUIT,
  type CircuitActions,
  type CircuitEvents,
  type CircuitState,
  type Received,
} from "./states.js";
import type { CircuitUser, IsupTimers } from "./users.js";
import { CAUSE, causeOf, rel } from "./wire/causes.js";
import type { Verdict } from "./wire/compatibility.js";
import { typeOf } from "./wire/message.js";
import { CATEGORY, categoryOf, continuityOf, plain } from "./wire/parameters.js";

/** Annex A: at least 4 minutes, and 10 to 15 s. */
const T27_MS = 240_000;
const T36_MS = 15_000;
const LOOPED: readonly CircuitState[] = ["checking", "rechecking"];

/** What a circuit needs of its trunk. */
export interface CircuitOwner {
  readonly timers: IsupTimers;
  readonly logger: Logger;
  /** `from` is given where the message bears on a circuit's call. */
  transmit(message: Uint8Array, from?: Circuit): void;
  heldFor(circuit: Circuit): Uint8Array[];
  changed(circuit: Circuit): void;
  /** Its own blocking has a request to send. */
  ask(circuit: Circuit): void;
  /** Once the message that is being handled has had all of its effect. */
  retry(user: CircuitUser): void;
  loop(circuit: Circuit, looped: boolean): void;
  incoming(circuit: Circuit, iam: Received): void;
  unmatched(message: Uint8Array): void;
}

export class Circuit extends Machine<CircuitState, CircuitEvents> implements CircuitActions {
  readonly cic: number;
  /** We win a dual seizure. */
  readonly isOurs: boolean;
  blocking: Blocking = "unblocked";
  ownBlocking: OwnBlocking = "open";
  private readonly owner: CircuitOwner;
  private user: CircuitUser | undefined;
  private lastRel: Uint8Array | undefined;

  constructor(cic: number, isOurs: boolean, first: "idle" | "unknown", owner: CircuitOwner, clock: Clock) {
    super(CIRCUIT, first, clock);
    this.cic = cic;
    this.isOurs = isOurs;
    this.owner = owner;
  }

  get isBlocked(): boolean {
    return this.blocking !== "unblocked" || this.ownBlocking !== "open";
  }

  get isBlockedByUs(): boolean {
    return this.ownBlocking === "blocking" || this.ownBlocking === "blocked";
  }

  get isBeingReset(): boolean {
    return this.state === "unknown" || this.state === "resetting";
  }

  /** Its messages that wait for the route. */
  get unsent(): Uint8Array[] {
    return this.owner.heldFor(this);
  }

  serves(user: CircuitUser): boolean {
    return this.user === user;
  }

  /** For an outgoing call, whose first message is its IAM. */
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
    if (this.serves(from)) this.fire(typeOf(message) === "REL" ? "release" : "send", message);
  }

  /** For a message that never left. */
  lose(message: Uint8Array): void {
    this.user?.isupUnconfirmed?.(message);
  }

  receive(received: Received): void {
    this.fire(eventOf(received.message, this.isOurs), received);
  }

  receiveUnreadable(octets: Uint8Array): void {
    this.fire("unreadable", octets);
  }

  releaseAsIncompatible(verdict: Verdict): void {
    this.fire("incompatible", verdict);
  }

  supervise(event: "GRA" | "RSC" | "BLO" | "hardwareFailure" | "forget" | "reset"): void {
    this.fire(event);
  }

  block(event: BlockingEvent): void {
    this.blocking = BLOCKING[this.blocking][event] ?? this.blocking;
    this.owner.changed(this);
  }

  blockOwn(event: OwnBlockingEvent): void {
    const next = OWN_BLOCKING[this.ownBlocking][event];
    this.ownBlocking = next ?? this.ownBlocking;
    this.owner.changed(this);
    if (next === "blocking" || next === "unblocking") this.owner.ask(this);
  }

  protected override entered(from: CircuitState): void {
    this.owner.changed(this);
    const looped = LOOPED.includes(this.state);
    if (looped !== LOOPED.includes(from)) this.owner.loop(this, looped);
  }

  offer(iam: Received): void {
    const check = continuityOf(iam.message);
    // 2.8.2.3: a test call is made on a blocked circuit, and leaves it blocked.
    if (categoryOf(iam.message) !== CATEGORY.test) this.block("lifted");
    if (check) this.fire(check === "this" ? "checkThis" : "checkPrevious");
    this.owner.incoming(this, iam);
  }

  /** At once, since the call that won takes over the circuit's media. */
  giveWay(): void {
    this.forgetCall()?.isupRetry();
  }

  tryAnother(): void {
    const user = this.forgetCall();
    if (user) this.owner.retry(user);
  }

  keep({ octets }: Received): void {
    this.owner.logger.warn("dual seizure: the circuit is ours", { cic: this.cic });
    this.owner.unmatched(octets);
  }

  ignoreIam({ octets }: Received): void {
    this.owner.logger.warn(`ignored an IAM on a circuit that is ${this.state}`, { cic: this.cic });
    this.owner.unmatched(octets);
  }

  pass(received: Received): void {
    if (this.user) this.user.isupReceived(received.octets, received.message);
    else this.passOver(received);
  }

  passOver({ octets, message }: Received): void {
    this.owner.logger.warn(`${message.type} on a circuit with no call`, { cic: this.cic });
    this.owner.unmatched(octets);
  }

  passOverUnreadable(octets: Uint8Array): void {
    this.owner.unmatched(octets);
  }

  passUnreadable(octets: Uint8Array): void {
    if (this.user) this.user.isupReceived(octets, undefined);
    else this.passOverUnreadable(octets);
  }

  transmit(message: Uint8Array): void {
    this.owner.transmit(message, this);
  }

  sendRel(message: Uint8Array): void {
    this.lastRel = message;
    this.repeatRel();
    this.startTimer("T5", this.owner.timers.t5Ms);
  }

  sendOwnRel(): void {
    this.sendRel(rel(this.cic, CAUSE.unspecified));
  }

  obey({ cause, diagnostics }: Verdict): void {
    this.sendRel(rel(this.cic, cause, diagnostics));
    this.forgetCall()?.isupEnded(cause);
  }

  repeatRel(): void {
    this.transmit(this.lastRel as Uint8Array);
    this.startTimer("T1", this.owner.timers.t1Ms);
  }

  sendRlc(): void {
    this.transmit(plain(this.cic, "RLC"));
  }

  sendRsc(): void {
    this.transmit(plain(this.cic, "RSC"));
    this.startTimer("T16", this.owner.timers.t1Ms);
  }

  sendLpa(): void {
    this.transmit(plain(this.cic, "LPA"));
    this.startTimer("T36", T36_MS);
  }

  awaitRecheck(): void {
    this.owner.logger.warn("the continuity check failed", { cic: this.cic });
    this.startTimer("T27", T27_MS);
  }

  awaitEquipment(): void {
    this.owner.logger.error("the exchange has no such circuit (UCIC), so it is not used", { cic: this.cic });
    this.startTimer("T17", this.owner.timers.t5Ms);
  }

  probe(): void {
    this.transmit(plain(this.cic, "RSC"));
    this.startTimer("T17", this.owner.timers.t5Ms);
  }

  wasReset(): void {
    this.blockOwn("forgotten");
  }

  startT8(): void {
    this.startTimer("T8", this.owner.timers.t8Ms);
  }

  startT7(): void {
    this.startTimer("T7", this.owner.timers.t7Ms);
  }

  startT9(): void {
    this.startTimer("T9", this.owner.timers.t9Ms);
  }

  released({ message }: Received): void {
    const cause = causeOf(message);
    this.forgetCall()?.isupEnded(cause?.value ?? CAUSE.unspecified, cause);
  }

  dropCall(): void {
    this.forgetCall()?.isupEnded(CAUSE.temporaryFailure);
  }

  /** The call stays the circuit's user until our reset is answered, since its ANM may cross the reset. */
  endCall(): void {
    this.user?.isupEnded(CAUSE.temporaryFailure);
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

  resetUnanswered(): void {
    this.owner.logger.warn("a reset is unanswered, and is repeated", { cic: this.cic });
  }

  noRlc(): void {
    this.owner.logger.error("no RLC came within T5, so the circuit is reset", { cic: this.cic });
  }
}
