// Whether the peer of an established dialog is still there: session timers (RFC 4028, clause 10), and
// probes where those would not tell in time.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Row, type Table } from "../../../base/machine.js";
import { LONGEST_MS } from "../timers.js";
import type { Headers } from "../wire/headers.js";
import { isSuccess, type SipMessage } from "../wire/message.js";
import { pauseAfter, RETRY_MS } from "./changes.js";
import {
  type Agreement,
  agreedIn,
  agreeTo,
  minSeOf,
  timerRequest,
  timerResponse,
} from "./session-expires.js";
import type { Result } from "./states.js";

/** Once the dialog is established, the state is who refreshes it. */
type State = "early" | Agreement["refresher"] | "stopped";

interface Events {
  /** A 2xx has said who refreshes. */
  us: undefined;
  peer: undefined;
  nobody: undefined;
  /** The connection is lost. */
  doubt: undefined;
  probed: Result;
  refreshFailed: Result;
  stop: undefined;
  Tprobe: undefined;
  Trefresh: undefined;
  Texpire: undefined;
}

interface Actions {
  awaitProbe(): void;
  awaitRefresh(): void;
  awaitExpiry(): void;
  probe(): void;
  judgeProbe(result: Result): void;
  refresh(): void;
  refreshAgain(result: Result): void;
  expire(): void;
}

const STOPPED: Row<State, Events, Actions> = {
  us: null,
  peer: null,
  nobody: null,
  doubt: null,
  probed: null,
  refreshFailed: null,
  stop: null,
  Tprobe: null,
  Trefresh: null,
  Texpire: null,
};

const EARLY: Row<State, Events, Actions> = {
  ...STOPPED,
  us: ["us", "awaitRefresh", "awaitExpiry", "awaitProbe"],
  peer: ["peer", "awaitExpiry", "awaitProbe"],
  nobody: ["nobody", "awaitProbe"],
  stop: ["stopped"],
};

const UNTIMED: Row<State, Events, Actions> = {
  ...EARLY,
  doubt: ["stay", "probe"],
  probed: ["stay", "judgeProbe"],
  Tprobe: ["stay", "probe"],
};

export const KEEP_ALIVE: Table<State, Events, Actions> = {
  early: EARLY,
  nobody: UNTIMED,
  us: {
    ...UNTIMED,
    refreshFailed: ["stay", "refreshAgain"],
    Trefresh: ["stay", "refresh"],
    Texpire: ["stopped", "expire"],
  },
  peer: { ...UNTIMED, Texpire: ["stopped", "expire"] },
  stopped: STOPPED,
};

export interface KeepAliveSettings {
  sessionMs: number;
  probeMs: number;
}

export interface KeepAliveUser {
  /** These two end the dialog by themselves on a 408, a 481 or no response. `probed` and `refreshed` follow. */
  probe(): void;
  refresh(): void;
  lost(why: string): void;
}

/** What a proxy says of a phone that it cannot reach. A phone may say it once and be there. A 503 is only overload. */
const UNREACHABLE = [404, 410, 430, 477, 480, 502, 504, 604];
const MOST_UNREACHABLE = 3;
const DOUBT_MS = 5000;
const NO_TIMER: Agreement = { refresher: "nobody", seconds: 0, peerHasTimers: false };

export class KeepAlive extends Machine<State, Events> implements Actions {
  private readonly settings: KeepAliveSettings;
  private readonly user: KeepAliveUser;
  readonly data = {
    agreement: NO_TIMER,
    /** The peer's Min-SE. */
    least: 0,
    /** Probes in a row that did not reach the peer, and refreshes in a row that failed. */
    unreachable: 0,
    failures: 0,
  };

  constructor(settings: KeepAliveSettings, user: KeepAliveUser, clock: Clock) {
    super(KEEP_ALIVE, "early", clock);
    this.settings = settings;
    this.user = user;
  }

  /** For an INVITE or UPDATE of ours. Clause 7.4: the refresher stays who it is. */
  get headers(): Headers {
    const { refresher, seconds } = this.data.agreement;
    if (refresher !== "nobody")
      return timerRequest(seconds, this.data.least, refresher === "us" ? "uac" : "uas");
    return this.state === "early" || this.data.least > 0
      ? timerRequest(this.ownSeconds, this.data.least)
      : [];
  }

  /** From a 422, or a request. True if it is more than was known. */
  askAtLeast(seconds: number): boolean {
    const isMore = seconds > this.data.least;
    if (isMore) this.data.least = seconds;
    return isMore;
  }

  /** The headers for our 2xx to an INVITE or UPDATE. */
  accept(request: SipMessage): Headers {
    this.askAtLeast(minSeOf(request));
    this.agree(agreeTo(request, this.ownSeconds));
    return timerResponse(this.data.agreement);
  }

  /** The 2xx to one of ours. */
  accepted(response: SipMessage): void {
    this.agree(agreedIn(response));
  }

  /** Once the peer is known to have the dialog. */
  start(): void {
    this.fire(this.data.agreement.refresher);
  }

  signal(event: "doubt" | "stop"): void {
    this.fire(event);
  }

  probed(result: Result): void {
    this.fire("probed", result);
  }

  refreshed(result: Result): void {
    if (!isSuccess(result.status)) this.fire("refreshFailed", result);
  }

  awaitProbe(): void {
    const { peerHasTimers, refresher, seconds } = this.data.agreement;
    // The peer chooses the interval, but not how long a dead caller pays.
    if (peerHasTimers && refresher !== "nobody" && seconds <= this.ownSeconds) this.stopTimer("Tprobe");
    else this.startTimer("Tprobe", this.settings.probeMs);
  }

  awaitRefresh(): void {
    this.data.failures = 0;
    this.startTimer("Trefresh", Math.min(500 * this.data.agreement.seconds, LONGEST_MS));
  }

  /** Clause 10: the side that does not refresh gives up a little early. */
  awaitExpiry(): void {
    const ms = 1000 * this.data.agreement.seconds;
    const early = this.state === "peer" ? Math.min(32_000, ms / 3) : 0;
    this.startTimer("Texpire", Math.min(Math.round(ms - early), LONGEST_MS));
  }

  probe(): void {
    this.stopTimer("Tprobe");
    this.user.probe();
  }

  judgeProbe(result: Result): void {
    const { status } = result;
    const { probeMs, sessionMs } = this.settings;
    // RFC 3261, 21.5.4. But a dead caller pays no longer than he would with session timers.
    const pauseMs = Math.min(pauseAfter(result, 0) ?? 0, sessionMs);
    this.data.unreachable = UNREACHABLE.includes(status) ? this.data.unreachable + 1 : 0;
    if (pauseMs > probeMs) this.startTimer("Tprobe", pauseMs);
    else if (this.data.unreachable === 0) this.awaitProbe();
    else if (this.data.unreachable < MOST_UNREACHABLE) this.startTimer("Tprobe", DOUBT_MS);
    else this.user.lost(`${MOST_UNREACHABLE} probes in a row failed, the last with ${status}`);
  }

  refresh(): void {
    this.user.refresh();
  }

  /** Ever less often, until one succeeds or the session expires. A Retry-After leaves time for a last try. */
  refreshAgain(result: Result): void {
    const askedMs = Math.min(pauseAfter(result, 0) ?? 0, (this.snapshot().timers.Texpire ?? 0) - DOUBT_MS);
    const ms = Math.max(RETRY_MS * 2 ** this.data.failures++, Math.round(askedMs));
    this.startTimer("Trefresh", Math.min(ms, LONGEST_MS));
  }

  expire(): void {
    this.user.lost("the session timer ran out");
  }

  private get ownSeconds(): number {
    return Math.floor(this.settings.sessionMs / 1000);
  }

  private agree(agreement: Agreement): void {
    this.data.agreement = agreement;
    if (this.state !== "early") this.start();
  }
}
