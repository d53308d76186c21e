// Server transactions: RFC 3261, 17.2, with the Accepted state of RFC 6026, 7.1.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import type { Incoming } from "../incoming.js";
import { type Flow, flowText } from "../sockets.js";
import { T1_MS, T2_MS, T4_MS, TIMEOUT_MS } from "../timers.js";
import type { QueueEntry } from "./expiry-queue.js";
import type { InviteDigests } from "./merged-requests.js";

interface Events {
  /** The request again. */
  repeat: undefined;
  ACK: undefined;
  /** These three come from the user. */
  "1xx": Buffer;
  "2xx": Buffer;
  failure: Buffer;
  /** Timer G. */
  Tresend: undefined;
  /** Timer H, I or L. */
  Twait: undefined;
  close: undefined;
}

interface Actions {
  send(response: Buffer): void;
  keep(response: Buffer): void;
  forget(): void;
  sendKept(): void;
  startG(): void;
  resend(): void;
  waitH(): void;
  waitI(): void;
}

type InviteState = "proceeding" | "accepted" | "completed" | "confirmed" | "terminated";

const TERMINATED = {
  repeat: null,
  ACK: null,
  "1xx": null,
  "2xx": null,
  failure: null,
  Tresend: null,
  Twait: null,
  close: null,
};

export const INVITE_SERVER: Table<InviteState, Events, Actions> = {
  proceeding: {
    repeat: ["stay", "sendKept"],
    ACK: null,
    "1xx": ["stay", "send", "keep"],
    "2xx": ["accepted", "send", "forget"],
    failure: ["completed", "send", "keep", "startG", "waitH"],
    Tresend: null,
    Twait: null,
    close: ["terminated"],
  },
  // The dialog repeats the 2xx, and takes its ACK.
  accepted: { ...TERMINATED, "2xx": ["stay", "send"], Twait: ["terminated"], close: ["terminated"] },
  completed: {
    repeat: ["stay", "sendKept"],
    ACK: ["confirmed", "forget", "waitI"],
    "1xx": null,
    "2xx": null,
    failure: null,
    Tresend: ["stay", "resend"],
    Twait: ["terminated"],
    close: ["terminated"],
  },
  confirmed: { ...TERMINATED, Twait: ["terminated"], close: ["terminated"] },
  // It may have been closed early, for want of memory.
  terminated: { ...TERMINATED, "2xx": ["stay", "send"] },
};

export type ServerTransaction = InviteServer | OtherServer;

export interface ServerOwner {
  transmit(octets: Buffer, to: Flow): void;
  /** It has had its final response. The owner calls `expire` when 64 times T1 have passed. */
  answered(transaction: ServerTransaction): void;
  terminated(transaction: ServerTransaction): void;
}

/** Sends the responses of one transaction, and keeps the last for a repeated request. */
class Responses {
  readonly owner: ServerOwner;
  readonly flow: Flow;
  /** Binary text. A small Buffer would keep its whole pool alive for the 32 s of a transaction. */
  kept = "";
  /** Where the last copy came from, if by another transport or connection. Its sender may listen on either. */
  private otherFlow: Flow | undefined = undefined;

  constructor(flow: Flow, owner: ServerOwner) {
    this.owner = owner;
    this.flow = flow;
  }

  alsoTo(flow: Flow): void {
    const isInClear = this.flow.transport === "tls" && flow.transport !== "tls";
    if (!isInClear && flowText(flow) !== flowText(this.flow)) this.otherFlow = flow;
  }

  send(response: Buffer): void {
    this.owner.transmit(response, this.flow);
    if (this.otherFlow) this.owner.transmit(response, this.otherFlow);
  }

  keep(response: Buffer): void {
    this.kept = response.toString("latin1");
  }

  sendKept(): void {
    if (this.kept) this.send(Buffer.from(this.kept, "latin1"));
  }
}

/**
 * Any request but INVITE and ACK (17.2.2). It needs no table: a repeat gets the last response, if there is one.
 * Timer J runs on TCP too, against that clause: a stateless proxy may pass on the repeats of a UDP peer.
 */
export class OtherServer extends Responses {
  readonly key: string;
  /** The owner's: its place among the answered, and the octets that it is counted as. */
  entry: QueueEntry<ServerTransaction> | undefined = undefined;
  countedOctets = 0;
  private isFinished = false;

  constructor(key: string, flow: Flow, owner: ServerOwner) {
    super(flow, owner);
    this.key = key;
  }

  repeated(flow: Flow): void {
    this.alsoTo(flow);
    this.sendKept();
  }

  respond(status: number, response: Buffer): void {
    if (this.isFinished) return;
    this.isFinished = status >= 200;
    this.send(response);
    this.keep(response);
    if (status >= 200) this.owner.answered(this);
  }

  expire(): void {
    this.close();
  }

  close(): void {
    this.isFinished = true;
    this.owner.terminated(this);
  }
}

export class InviteServer extends Machine<InviteState, Events> implements Actions {
  readonly key: string;
  /** The To tag of our last response, which the response to a CANCEL shares (9.2). */
  tag: string | undefined = undefined;
  /** The owner's, as in `OtherServer`. */
  entry: QueueEntry<ServerTransaction> | undefined = undefined;
  countedOctets = 0;
  /** The owner's too: the INVITE while it awaits its final response, and what its copies are known by. */
  request: Incoming | undefined = undefined;
  digests: InviteDigests | undefined = undefined;
  private readonly responses: Responses;
  private intervalMs = T1_MS;

  constructor(key: string, flow: Flow, owner: ServerOwner, clock: Clock) {
    super(INVITE_SERVER, "proceeding", clock);
    this.key = key;
    this.responses = new Responses(flow, owner);
  }

  get kept(): string {
    return this.responses.kept;
  }

  repeated(flow: Flow): void {
    this.responses.alsoTo(flow);
    this.fire("repeat");
  }

  acknowledged(): void {
    this.fire("ACK");
  }

  respond(status: number, response: Buffer, tag?: string): void {
    if (this.state === "proceeding") this.tag = tag ?? this.tag;
    this.fire(status < 200 ? "1xx" : status < 300 ? "2xx" : "failure", response);
  }

  /** Timer L. After a failure, timers H and I are the transaction's own. */
  expire(): void {
    if (this.state === "accepted") this.fire("Twait");
  }

  close(): void {
    this.fire("close");
  }

  protected override entered(): void {
    const { state, responses } = this;
    if (state === "terminated") responses.owner.terminated(this);
    if (state === "accepted" || state === "completed") responses.owner.answered(this);
  }

  send(response: Buffer): void {
    this.responses.send(response);
  }

  keep(response: Buffer): void {
    this.responses.keep(response);
  }

  forget(): void {
    this.responses.kept = "";
  }

  sendKept(): void {
    this.responses.sendKept();
  }

  startG(): void {
    if (this.responses.flow.transport === "udp") this.startTimer("Tresend", this.intervalMs);
  }

  resend(): void {
    this.sendKept();
    this.intervalMs = Math.min(2 * this.intervalMs, T2_MS);
    this.startG();
  }

  waitH(): void {
    this.startTimer("Twait", TIMEOUT_MS);
  }

  waitI(): void {
    this.startTimer("Twait", this.responses.flow.transport === "udp" ? T4_MS : 0);
  }
}
