// The records that are on their way, in a line for each session. Only the first of a line is ever sent.
import type { Server } from "../../protocol/diameter/server.js";
import { type Pending, recordFields } from "./backlog.js";

/** Requests that may be out at once. */
const WINDOW = 128;
const BREAKS_TO_GO_ALONE = 2;

/** The first record of a line, and how it has fared. */
export interface Head {
  readonly sessionId: string;
  readonly pending: Pending;
  state: "ready" | "out" | "paused" | "settling";
  /** The servers that have failed it since its last pause. */
  tried: Server[];
  /** Where a redirect has sent it. */
  redirect: Server | undefined;
  failures: number;
  /** Connections in a row that were lost while it was out. */
  breaks: number;
  /** Rounds of failure in which other records were taken. */
  strikes: number;
  /** How many records servers had taken when it last failed. */
  takenBefore: number | undefined;
}

export class Lines {
  /** How many records are in all the lines. */
  size = 0;
  /** Each in the order in which they came to that state. */
  readonly heads: Record<Head["state"], Set<Head>> = {
    ready: new Set(),
    out: new Set(),
    paused: new Set(),
    settling: new Set(),
  };
  private readonly behind = new Map<string, Pending[]>();

  add(pending: Pending): void {
    const { sessionId = "" } = recordFields(pending.record);
    const line = this.behind.get(sessionId);
    this.size++;
    if (line) line.push(pending);
    else {
      this.behind.set(sessionId, []);
      this.lead(sessionId, pending);
    }
  }

  /** The next to send, if there is room. A record that may be what breaks connections goes alone. */
  get next(): Head | undefined {
    const { ready, out } = this.heads;
    const [[head], [other]] = [ready, out];
    if (!head || !other) return head;
    return out.size < WINDOW && Math.max(head.breaks, other.breaks) < BREAKS_TO_GO_ALONE ? head : undefined;
  }

  move(head: Head, state: Head["state"]): void {
    this.heads[head.state].delete(head);
    head.state = state;
    this.heads[state].add(head);
  }

  /** The next record of its session takes its place. */
  remove(head: Head): void {
    this.heads[head.state].delete(head);
    this.size--;
    const next = this.behind.get(head.sessionId)?.shift();
    if (next) this.lead(head.sessionId, next);
    else this.behind.delete(head.sessionId);
  }

  private lead(sessionId: string, pending: Pending): void {
    const history = {
      tried: [],
      redirect: undefined,
      failures: 0,
      breaks: 0,
      strikes: 0,
      takenBefore: undefined,
    };
    this.heads.ready.add({ sessionId, pending, state: "ready", ...history });
  }
}
