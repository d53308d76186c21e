// A session's requests and answers: their numbers, the server that holds it, and the terms that it set.

import type { Clock } from "../../base/clock.js";
import { attempt, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import { decimal } from "../../tariff/model/money.js";
import { failureCode, NORMAL_END } from "../parties.js";
import { adviceIn } from "./advice.js";
import { type CcaDecision, decisionOf, isJudgement, isSuccess, termsOf } from "./answer.js";
import type { UnitType } from "./counter.js";
import type { FailureHandling } from "./dictionary.js";
import type { CreditSettings } from "./options.js";
import type { Quota } from "./quota.js";
import { type CreditRequest, type Used, writeRequest } from "./request.js";
import type { Answer, CcrSender, PendingCcr, Route } from "./sender.js";
import type { CreditCounts, CreditFacts } from "./types.js";

/** What the sessions of one client share. */
export interface ClientContext {
  readonly settings: CreditSettings;
  readonly clock: Clock;
  readonly sender: CcrSender;
  readonly logger: Logger;
  readonly counts: CreditCounts;
}

export type CcrOptions = Pick<CreditRequest, "type"> &
  Partial<Pick<CreditRequest, "wanted" | "reason" | "cause">> & {
    tariff?: TariffMessage;
    /** What was used waits for a later report. */
    defersReport?: boolean;
  };

export interface AnswerListener {
  decided(decision: CcaDecision): void;
  advise: ((message: TariffMessage) => void) | undefined;
}

/** What the next request depends on, as plain data. */
interface RequestsData {
  failureHandling: FailureHandling;
  /** Whether a server has the session, and so needs a TERMINATION. "exempt" has nothing to report. */
  standing: "unknown" | "held" | "exempt";
  /** RFC 8506, 8.4: not supported, unless the server says so. */
  mayFailOver: boolean;
  /** A server has said that the call needs no credit control. */
  isExempt: boolean;
  number: number;
  lastAdvice: string;
}

export class SessionRequests {
  readonly data: RequestsData;
  readonly id: string;
  private readonly facts: CreditFacts;
  private readonly context: ClientContext;
  private readonly quota: Quota;
  private readonly listener: AnswerListener;
  private route: Route | undefined;
  private pending: PendingCcr | undefined;

  constructor(
    id: string,
    facts: CreditFacts,
    context: ClientContext,
    quota: Quota,
    listener: AnswerListener,
  ) {
    this.id = id;
    this.facts = facts;
    this.context = context;
    this.quota = quota;
    this.listener = listener;
    const { failureHandling } = context.settings;
    this.data = {
      failureHandling,
      standing: "unknown",
      mayFailOver: false,
      isExempt: false,
      number: 0,
      lastAdvice: "",
    };
  }

  log(level: keyof Logger, message: string): void {
    this.context.logger[level](message, {
      callId: this.facts.callId,
      icid: this.facts.icid,
      sessionId: this.id,
    });
  }

  send({ type, wanted = {}, reason, cause, tariff, defersReport }: CcrOptions): void {
    const { settings, clock, sender } = this.context;
    const { quota, facts } = this;
    const at = clock.now();
    const hasReport = type !== "initial" && this.data.standing !== "exempt";
    const hasTalked = quota.counters.time.isAnswered && facts.failureStatus === undefined;
    const request: CreditRequest = {
      ...{ type, wanted, reason, cause, at, sessionId: this.id, number: this.data.number++, facts },
      types: quota.types,
      currency: quota.counters.money.currency,
      used: !hasReport ? [] : defersReport ? [{ units: {} }] : quota.report(at),
      causeCode: type !== "termination" ? undefined : hasTalked ? NORMAL_END : failureCode(facts),
      tariff,
      wantsAdvice: type !== "termination" && this.listener.advise !== undefined,
    };
    this.pending = sender.send({
      write: (endToEnd, host) => writeRequest(request, endToEnd, host, settings),
      route: this.route,
      mayMove: type === "initial" || this.data.mayFailOver,
      movesAtTx: type === "termination" || this.data.failureHandling !== "terminate",
      answered: (answer) => this.answered(request, answer),
      failed: (why, isInDoubt) => this.failed(request, why, isInDoubt),
    });
  }

  /** An INITIAL that has not left yet is of no use once its call is over. */
  withdraw(): void {
    if (this.data.standing === "unknown") this.pending?.withdraw();
  }

  /** No server has the session, so the log is all that has what the call used. */
  forget(): void {
    const amounts = this.data.isExempt
      ? []
      : this.amountsOf(this.quota.report(this.context.clock.now()), this.quota.types);
    if (amounts.length > 0)
      this.log("error", `no server has the session, so it lacks ${amounts.join(" and ")}`);
  }

  private amountsOf(used: Used[], types: UnitType[]): string[] {
    return types.flatMap((type) => {
      const sum = used.reduce((total, { units }) => total + (units[type] ?? 0n), 0n);
      if (sum === 0n) return [];
      return type === "time" ? `${sum} s` : `${this.quota.counters.money.currency} ${decimal(sum, 2)}`;
    });
  }

  private answered(request: CreditRequest, { avps, result, route, isInDoubt }: Answer): void {
    const { code, errorMessage: words } = result;
    const decision = decisionOf(avps, code, words, this.context.settings);
    const terms = attempt(() => termsOf(avps));
    if (!(terms instanceof TariffError)) {
      this.data.failureHandling = terms.failureHandling ?? this.data.failureHandling;
      this.data.mayFailOver = terms.mayFailOver ?? this.data.mayFailOver;
    }
    if (isSuccess(code))
      [this.route, this.data.standing] = [route, this.data.standing === "exempt" ? "exempt" : "held"];
    this.data.isExempt ||= decision.kind === "exempt";
    if (decision.kind === "exempt") this.data.standing = isSuccess(code) ? "exempt" : "unknown";
    if (decision.kind === "failed" && !isJudgement(code)) this.failed(request, decision.why, isInDoubt);
    else {
      if (decision.kind === "granted" || decision.kind === "exempt") this.advise(avps);
      this.listener.decided(decision);
    }
  }

  /** Units that the server may have counted are not reported again, so the log is all that has them. */
  private failed(request: CreditRequest, why: string, isInDoubt: boolean): void {
    const { type, types, used, tariff, number } = request;
    const { counts } = this.context;
    const isLost = isInDoubt || type === "termination";
    const lost = [...(isLost ? this.amountsOf(used, types) : []), tariff && "a tariff"]
      .filter(Boolean)
      .join(" and ");
    counts.failed++;
    if (!isLost) this.quota.takeBack(used);
    const tail = lost && `; the server ${isInDoubt ? "may lack" : "lacks"} ${lost}`;
    this.log(lost ? "error" : "warn", `credit-control request ${number} (${type}) failed: ${why}${tail}`);
    this.listener.decided({ kind: "failed", why });
  }

  private advise(avps: Answer["avps"]): void {
    const { advise } = this.listener;
    if (!advise) return;
    const messages = attempt(() => adviceIn(avps, this.context.clock.now(), this.context.settings));
    if (messages instanceof TariffError) {
      this.log("warn", `the server's tariff is not advised: ${messages.message}`);
      return;
    }
    for (const message of messages) {
      // Each answer may state the tariff again.
      if (message.crgt && JSON.stringify(message) === this.data.lastAdvice) continue;
      if (message.crgt) this.data.lastAdvice = JSON.stringify(message);
      advise(message);
    }
  }
}
