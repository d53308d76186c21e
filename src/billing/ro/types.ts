import type { MeterEvent } from "../../tariff/meter/meter.js";
import type { ChargingMessage, TariffMessage } from "../../tariff/model/messages.js";
import type { CallFacts } from "../facts.js";

export interface CreditFacts extends CallFacts {}

export interface CreditHost {
  /** End the call, with this Q.850 cause. It comes once at most, and only after `start` has granted. */
  release(cause: number, why: string): void;
  /** The server's tariff for advice of charge. Only a host that has this is sent any. */
  advise?(message: TariffMessage): void;
  /** The time on the clock of the call's events. Default: the wall clock at `newSession`, plus the time since. */
  now?(): number;
}

export interface CreditVerdict {
  granted: boolean;
  why?: string;
}

/** What the message's `metered` event will say of it. */
export interface CreditMarks {
  /** Default false, since the message alone cannot tell. */
  adviceOnly?: boolean;
  side?: "isup" | "sip";
}

/** As much of a call's `outcome` as a session reads. */
export interface CreditOutcome {
  from: "isup" | "sip" | "host";
  outcome: "delivered" | "refused" | "discarded" | "undelivered";
  message?: ChargingMessage;
}

/** Its promises never reject. */
export interface CreditSession {
  /** Before the call goes on. A session that is refused has ended. */
  start(): Promise<CreditVerdict>;
  /** The Q.850 cause for a call that was refused or released. */
  readonly cause: number | undefined;
  /** Before a tariff or an add-on is accepted. It settles within 4.5 s. */
  ask(message: ChargingMessage, marks?: CreditMarks): Promise<CreditVerdict>;
  /** Takes the call's `metered` events. The release ends the session. */
  apply(event: MeterEvent): void;
  /** Takes the call's outcomes. Without them, a tariff that is not metered within 16 s counts as refused. */
  outcome(outcome: CreditOutcome): void;
  /** The callee has answered just now. Its event may wait for a CRGA or a PRACK, while the credit runs down. */
  answered(): void;
  /** Ends it now, for a call that has no release event. */
  end(): void;
}

export interface CreditCounts {
  /** Calls that `start` refused. */
  refused: number;
  /** Calls that the host was told to release. */
  released: number;
  /** Requests that no server took or answered. */
  failed: number;
  /** Calls that went on without credit control after such a failure. */
  uncontrolled: number;
}

export interface CreditStatus extends CreditCounts {
  connected: boolean;
  /** Sessions that have started and not ended. */
  sessions: number;
}

export interface CreditClient {
  newSession(facts: CreditFacts, host: CreditHost): CreditSession;
  readonly status: CreditStatus;
  /** Releases the calls, reports what they used, waits up to `waitMs` for the answers, and disconnects. */
  close(waitMs?: number): Promise<void>;
}
