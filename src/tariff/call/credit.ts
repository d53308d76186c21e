// The credit gate. A request takes its place in the journal and in its sender's account when it arrives,
// but is neither acknowledged nor passed on until the host has granted credit for it.

import { CAUSE } from "../../protocol/isup/wire/causes.js";
import { isTariff } from "../model/inspect.js";
import type { Side } from "../rules/ledger.js";
import type { CallContext, Gate } from "./context.js";
import type { JournalEntry } from "./journal.js";
import type {
  Admitted,
  AdmittedFromIsup,
  AdmittedFromSip,
  OpenInfo,
  Pair,
  TariffRequest,
} from "./request.js";

/** The shortest Tcrga is 6 s, and our refusal must beat it. */
export const CREDIT_MS = 5500;
/** Our own bound on the refusals that wait their turn. */
const MAX_REFUSALS = 32;

type HeldRequest = (AdmittedFromIsup | AdmittedFromSip) & {
  verdict: "asked" | "granted" | "denied" | "unanswered";
  /** Later requests that were refused meanwhile. CRGAs have no number, so theirs must follow its own. */
  refusals: Pair[];
};

/** What becomes of a request that leaves the gate. */
export interface GateExits {
  fromIsup: { accept(admitted: AdmittedFromIsup): void; sayNotAccepted(pair: Pair): void };
  toIsup: { queue(admitted: Admitted): void };
}

const DETAILS = {
  denied: "the host granted no credit for it",
  unanswered: `the host did not answer for its credit within ${CREDIT_MS} ms`,
  shut: "the call is to be released for want of credit",
  together: "another tariff in its INFO got no credit",
};

const timerOf = ({ request }: HeldRequest): string => `Tcredit:${request.name}`;
const infoOf = (held: HeldRequest): OpenInfo | undefined => ("info" in held ? held.info : undefined);
const isRefused = ({ verdict }: HeldRequest): boolean => verdict === "denied" || verdict === "unanswered";

export class CreditGate implements Gate {
  private readonly call: CallContext;
  private readonly exits: GateExits;
  /** In the order of their arrival, in which each side's also leave. */
  private held: HeldRequest[] = [];
  /** Entries of the journal that repeat a tariff which may still be held here. */
  private resent: { side: Side; entry: JournalEntry }[] = [];
  /** Shut once the call is to be released for want of credit. */
  private state: "open" | "shut" = "open";

  constructor(call: CallContext, exits: GateExits) {
    this.call = call;
    this.exits = exits;
  }

  get size(): number {
    return this.held.length;
  }

  /** A 200 waits for the tariffs that came before the answer, and is not for a call that has no credit. */
  get holdsAnswer(): boolean {
    return this.state === "shut" || this.from("isup").some(({ place }) => place.early);
  }

  from(side: Side): Admitted[] {
    return this.held.filter(({ request }) => request.side === side);
  }

  /** A request that needs no credit only keeps its turn. */
  hold(admitted: AdmittedFromIsup | AdmittedFromSip): void {
    const { call } = this;
    const { request, message } = admitted;
    const charges = !message.stop || message.stop.stopIndicators.callAttemptChargesApplicable;
    const costs = isTariff(message) || (call.options.creditStartAndStop && charges);
    const verdict = !costs ? "granted" : this.state === "shut" ? "denied" : "asked";
    const held: HeldRequest = { ...admitted, verdict, refusals: [] };
    call.move(request, "held");
    this.held = this.held.concat(held);
    if (verdict === "granted") this.flush();
    if (verdict !== "asked") return;
    call.emit({ type: "startTimer", timer: timerOf(held), ms: CREDIT_MS });
    const { id, side } = request;
    const adviceOnly =
      side === "isup" &&
      (message.crgt ?? message.aocrg)?.chargingControlIndicators.subscriberCharge === false;
    call.emit({ type: "askCredit", id: id as number, message, side, adviceOnly });
  }

  /** Takes over a "not accepted" that would overtake an earlier request's CRGA, and says whether it did. */
  delays(pair: Pair): boolean {
    const last = this.held.findLast(({ request }) => request.side === "isup");
    if (!last || last.refusals.length >= MAX_REFUSALS) return false;
    last.refusals = last.refusals.concat(pair);
    return true;
  }

  /** The entry counts once its side holds nothing here, unless a tariff has been refused by then. */
  resends(side: Side, entry: JournalEntry): void {
    entry.accepted = this.from(side).length === 0 || undefined;
    if (!entry.accepted) this.resent = this.resent.concat({ side, entry });
  }

  /** A result that is late, or comes again, changes nothing. */
  result(id: number, granted: boolean): void {
    const held = this.held.find(({ request, verdict }) => request.id === id && verdict === "asked");
    if (held) this.decide(held, granted ? "granted" : "denied");
    this.flush();
  }

  timeout(timer: string): void {
    const held = this.held.find((one) => one.verdict === "asked" && timerOf(one) === timer);
    if (held) this.decide(held, "unanswered");
    this.flush();
  }

  /** Lets go what is decided, and has nothing undecided before it. */
  flush(): void {
    for (let group = this.next(); group; group = this.next()) {
      const refused = group.filter(isRefused);
      for (const held of group) {
        if (refused.length === 0) this.pass(held);
        else if (refused.includes(held)) this.deny(held);
        else this.end(held, "refused", "refused-together", DETAILS.together);
      }
      // A sender who is told "no" sells nothing. But without its tariff a call would run free, or uncovered.
      if (refused.length > 0 && group.some((held) => !held.message.aocrg || !this.canTell(held))) this.shut();
    }
    if (this.resent.length === 0) return;
    for (const { side, entry } of this.resent)
      if (this.from(side).length === 0) entry.accepted = this.state === "open";
    this.resent = this.resent.filter(({ entry }) => entry.accepted === undefined);
  }

  /** Its fork has lost, or its circuit was given up, so that a CRGA would reach another call. */
  drop(request: TariffRequest, detail: string): boolean {
    const held = this.held.find((one) => one.request === request);
    if (held) this.end(held, "discarded", "other-fork", detail, false);
    return held !== undefined;
  }

  /** What came from `side` has nowhere to go any more. */
  close(side: Side): void {
    const closed = this.held.filter(({ request }) => request.side === side);
    for (const held of closed) this.end(held, "discarded", "released", "the call ended before it had credit");
    // A callee that has answered began on its tariff, and is never told that it did not count.
    const { accounts, answerReceived, callee } = this.call;
    for (const { request, message, place } of answerReceived && side === callee ? closed : []) {
      if (!message.crgt || !place.early) continue;
      accounts.senderHolds(request, "maybe");
      accounts.suspect(request, "its sender had answered, and the call ended before it had credit");
    }
    if (closed.some(({ message }) => message.crgt))
      for (const one of this.resent) if (one.side === side) one.entry.accepted = false;
    this.resent = this.resent.filter(({ entry }) => entry.accepted === undefined);
  }

  /** The first of either side that can leave. The tariffs of one INFO leave together, since it has one status. */
  private next(): HeldRequest[] | undefined {
    for (const side of ["isup", "sip"] as const) {
      const first = this.held.find(({ request }) => request.side === side);
      if (!first) continue;
      const info = infoOf(first);
      const group = info ? this.held.filter((one) => infoOf(one) === info) : [first];
      if (group.some(isRefused) || group.every(({ verdict }) => verdict === "granted")) return group;
    }
    return undefined;
  }

  private decide(held: HeldRequest, verdict: HeldRequest["verdict"]): void {
    if (held.verdict === "asked") this.call.emit({ type: "stopTimer", timer: timerOf(held) });
    held.verdict = verdict;
  }

  private canTell(held: HeldRequest): boolean {
    return "info" in held ? held.info !== undefined : this.call.settings.profile.onFailure !== "silent";
  }

  private shut(): void {
    this.state = "shut";
    this.call.askRelease("a tariff has no credit", CAUSE.rejected);
    for (const held of this.held) if (isTariff(held.message)) this.decide(held, "denied");
  }

  private pass(held: HeldRequest): void {
    this.held = this.held.filter((one) => one !== held);
    if ("info" in held) {
      this.call.accounts.senderHolds(held.request, "yes");
      this.exits.toIsup.queue(held);
    } else this.exits.fromIsup.accept(held);
    this.tell(held, 200);
  }

  private deny(held: HeldRequest): void {
    const why = held.verdict === "unanswered" ? held.verdict : this.state === "shut" ? "shut" : "denied";
    this.end(held, "refused", "no-credit", DETAILS[why]);
  }

  private end(
    held: HeldRequest,
    outcome: "refused" | "discarded",
    reason: "no-credit" | "refused-together" | "other-fork" | "released",
    detail: string,
    sendsCrga = true,
  ): void {
    const { call } = this;
    this.decide(held, "denied");
    this.held = this.held.filter((one) => one !== held);
    held.entry.accepted = false;
    call.accounts.senderHolds(held.request, "no");
    if (!("info" in held)) held.refusals = sendsCrga ? [held, ...held.refusals] : [];
    this.tell(held, 400);
    call.finish(held.request, outcome, reason, detail);
  }

  private tell(held: HeldRequest, status: 200 | 400): void {
    for (const pair of held.refusals) this.exits.fromIsup.sayNotAccepted(pair);
    const info = infoOf(held);
    if (!info || info.status) return;
    info.status = status;
    this.call.emit({ type: "respondTo", id: info.id, status });
  }
}
