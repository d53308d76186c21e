// A session's requests and answers: their numbers, the server that holds it, and the terms that it set.

import type { Clock } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import { decimal } from "../../tariff/model/money.js";
import { failureCode, NORMAL_END } from "../parties.js";
import { adviceIn } from "./advice.js";
import { isJudgement, isSuccess, type Outcome, outcomeOf, termsOf } from "./answer.js";
import type { Answer, Courier, Delivery, Route } from "./courier.js";
import type { FailureHandling } from "./dictionary.js";
import type { UnitType } from "./gauge.js";
import type { CreditSettings } from "./options.js";
import type { Quota } from "./quota.js";
import { type CreditRequest, type Used, writeRequest } from "./request.js";
import type { CreditCounts, CreditFacts } from "./types.js";

/** What the sessions of one client share. */
export interface Office {
  readonly settings: CreditSettings;
  readonly clock: Clock;
  readonly courier: Courier;
  readonly logger: Logger;
  readonly counts: CreditCounts;
}

export type Errand = Pick<CreditRequest, "type"> &
  Partial<Pick<CreditRequest, "wanted" | "reason" | "cause">> & {
    tariff?: TariffMessage;
    /** What was used waits for a later report. */
    defersReport?: boolean;
  };

export interface Hearer {
  heard(outcome: Outcome): void;
  advise: ((message: TariffMessage) => void) | undefined;
}

export class Dialogue {
  readonly id: string;
  failureHandling: FailureHandling;
  /** Whether a server has the session, and so needs a TERMINATION. "exempt" has nothing to report. */
  standing: "unknown" | "held" | "exempt" = "unknown";
  private readonly facts: CreditFacts;
  private readonly office: Office;
  private readonly quota: Quota;
  private readonly hearer: Hearer;
  /** RFC 8506, 8.4: not supported, unless the server says so. */
  private mayFailOver = false;
  private route: Route | undefined;
  private delivery: Delivery | undefined;
  /** A server has said that the call needs no credit control. */
  private isExempt = false;
  private number = 0;
  private lastAdvice = "";

  constructor(id: string, facts: CreditFacts, office: Office, quota: Quota, hearer: Hearer) {
    this.id = id;
    this.facts = facts;
    this.office = office;
    this.quota = quota;
    this.hearer = hearer;
    this.failureHandling = office.settings.failureHandling;
  }

  log(level: keyof Logger, message: string): void {
    this.office.logger[level](message, {
      callId: this.facts.callId,
      icid: this.facts.icid,
      sessionId: this.id,
    });
  }

  send({ type, wanted = {}, reason, cause, tariff, defersReport }: Errand): void {
    const { settings, clock, courier } = this.office;
    const { quota, facts } = this;
    const at = clock.now();
    const hasReport = type !== "initial" && this.standing !== "exempt";
    const hasTalked = quota.gauges.time.isAnswered && facts.failureStatus === undefined;
    const request: CreditRequest = {
      ...{ type, wanted, reason, cause, at, sessionId: this.id, number: this.number++, facts },
      types: quota.types,
      currency: quota.gauges.money.currency,
      used: !hasReport ? [] : defersReport ? [{ units: {} }] : quota.report(at),
      causeCode: type !== "termination" ? undefined : hasTalked ? NORMAL_END : failureCode(facts),
      tariff,
      wantsAdvice: type !== "termination" && this.hearer.advise !== undefined,
    };
    this.delivery = courier.deliver({
      write: (endToEnd, host) => writeRequest(request, endToEnd, host, settings),
      route: this.route,
      mayMove: type === "initial" || this.mayFailOver,
      movesAtTx: type === "termination" || this.failureHandling !== "terminate",
      answered: (answer) => this.answered(request, answer),
      failed: (why, isInDoubt) => this.failed(request, why, isInDoubt),
    });
  }

  /** An INITIAL that has not left yet is of no use once its call is over. */
  withdraw(): void {
    if (this.standing === "unknown") this.delivery?.withdraw();
  }

  /** No server has the session, so the log is all that has what the call used. */
  forget(): void {
    const amounts = this.isExempt
      ? []
      : this.amountsOf(this.quota.report(this.office.clock.now()), this.quota.types);
    if (amounts.length > 0)
      this.log("error", `no server has the session, so it lacks ${amounts.join(" and ")}`);
  }

  private amountsOf(used: Used[], types: UnitType[]): string[] {
    return types.flatMap((type) => {
      const sum = used.reduce((total, { units }) => total + (units[type] ?? 0n), 0n);
      if (sum === 0n) return [];
      return type === "time" ? `${sum} s` : `${this.quota.gauges.money.currency} ${decimal(sum, 2)}`;
    });
  }

  private answered(request: CreditRequest, { avps, result, route, isInDoubt }: Answer): void {
    const { code, errorMessage: words } = result;
    const outcome = outcomeOf(avps, code, words, this.office.settings);
    const terms = attempt(() => termsOf(avps));
    if (!(terms instanceof TariffError)) {
      this.failureHandling = terms.failureHandling ?? this.failureHandling;
      this.mayFailOver = terms.mayFailOver ?? this.mayFailOver;
    }
    if (isSuccess(code))
      [this.route, this.standing] = [route, this.standing === "exempt" ? "exempt" : "held"];
    this.isExempt ||= outcome.kind === "exempt";
    if (outcome.kind === "exempt") this.standing = isSuccess(code) ? "exempt" : "unknown";
    if (outcome.kind === "failed" && !isJudgement(code)) this.failed(request, outcome.why, isInDoubt);
    else {
      if (outcome.kind === "granted" || outcome.kind === "exempt") this.advise(avps);
      this.hearer.heard(outcome);
    }
  }

  /** Units that the server may have counted are not reported again, so the log is all that has them. */
  private failed(request: CreditRequest, why: string, isInDoubt: boolean): void {
    const { type, types, used, tariff, number } = request;
    const { counts } = this.office;
    const isLost = isInDoubt || type === "termination";
    const lost = [...(isLost ? this.amountsOf(used, types) : []), tariff && "a tariff"]
      .filter(Boolean)
      .join(" and ");
    counts.failed++;
    if (!isLost) this.quota.takeBack(used);
    const tail = lost && `; the server ${isInDoubt ? "may lack" : "lacks"} ${lost}`;
    this.log(lost ? "error" : "warn", `credit-control request ${number} (${type}) failed: ${why}${tail}`);
    this.hearer.heard({ kind: "failed", why });
  }

  private advise(avps: Answer["avps"]): void {
    const { advise } = this.hearer;
    if (!advise) return;
    const messages = attempt(() => adviceIn(avps, this.office.clock.now(), this.office.settings));
    if (messages instanceof TariffError) {
      this.log("warn", `the server's tariff is not advised: ${messages.message}`);
      return;
    }
    for (const message of messages) {
      // Each answer may state the tariff again.
      if (message.crgt && JSON.stringify(message) === this.lastAdvice) continue;
      if (message.crgt) this.lastAdvice = JSON.stringify(message);
      advise(message);
    }
  }
}
