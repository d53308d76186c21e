// Server transactions: RFC 3261, 17.2, with the Accepted state of RFC 6026, 7.1.
import type { Clock } from "../../../base/clock.js";
import { Machine, type Table } from "../../../base/machine.js";
import { type Flow, flowText } from "../sockets.js";
import { T1_MS, T2_MS, T4_MS, TIMEOUT_MS } from "../timers.js";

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
  /** Timer H, I, J or L. */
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
  wait(): void;
  waitI(): void;
}

type InviteState = "proceeding" | "accepted" | "completed" | "confirmed" | "terminated";
type OtherState = "trying" | "proceeding" | "completed" | "terminated";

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
    "2xx": ["accepted", "send", "forget", "wait"],
    failure: ["completed", "send", "keep", "startG", "wait"],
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

/** Timer J runs on TCP too, against 17.2.2: a stateless proxy may pass on the repeats of a UDP peer. */
export const OTHER_SERVER: Table<OtherState, Events, Actions> = {
  trying: {
    repeat: null,
    ACK: null,
    "1xx": ["proceeding", "send", "keep"],
    "2xx": ["completed", "send", "keep", "wait"],
    failure: ["completed", "send", "keep", "wait"],
    Tresend: null,
    Twait: null,
    close: ["terminated"],
  },
  proceeding: {
    repeat: ["stay", "sendKept"],
    ACK: null,
    "1xx": ["stay", "send", "keep"],
    "2xx": ["completed", "send", "keep", "wait"],
    failure: ["completed", "send", "keep", "wait"],
    Tresend: null,
    Twait: null,
    close: ["terminated"],
  },
  completed: { ...TERMINATED, repeat: ["stay", "sendKept"], Twait: ["terminated"], close: ["terminated"] },
  terminated: TERMINATED,
};

export interface ServerOwner {
  transmit(octets: Buffer, to: Flow): void;
  /** It has had its final response. */
  answered(transaction: ServerTransaction): void;
  terminated(transaction: ServerTransaction): void;
}

export class ServerTransaction extends Machine<InviteState | OtherState, Events> implements Actions {
  readonly key: string;
  /** The To tag of our last response, which the response to a CANCEL shares (9.2). */
  tag: string | undefined;
  private readonly flow: Flow;
  /** Where the last copy came from, if by another transport or connection. Its sender may listen on either. */
  private otherFlow: Flow | undefined;
  private readonly owner: ServerOwner;
  /** Binary text. A small Buffer would keep its whole pool alive for the 32 s of a transaction. */
  private kept = "";
  private intervalMs = T1_MS;

  constructor(key: string, isInvite: boolean, flow: Flow, owner: ServerOwner, clock: Clock) {
    const table = isInvite ? INVITE_SERVER : OTHER_SERVER;
    super(table as typeof INVITE_SERVER & typeof OTHER_SERVER, isInvite ? "proceeding" : "trying", clock);
    this.key = key;
    this.flow = flow;
    this.owner = owner;
  }

  get keptOctets(): number {
    return this.kept.length;
  }

  repeated(flow: Flow): void {
    const isInClear = this.flow.transport === "tls" && flow.transport !== "tls";
    if (!isInClear && flowText(flow) !== flowText(this.flow)) this.otherFlow = flow;
    this.fire("repeat");
  }

  acknowledged(): void {
    this.fire("ACK");
  }

  respond(status: number, response: Buffer, tag?: string): void {
    if (this.state === "proceeding") this.tag = tag ?? this.tag;
    this.fire(status < 200 ? "1xx" : status < 300 ? "2xx" : "failure", response);
  }

  close(): void {
    this.fire("close");
  }

  protected override entered(): void {
    if (this.state === "terminated") this.owner.terminated(this);
    if (this.state === "accepted" || this.state === "completed") this.owner.answered(this);
  }

  send(response: Buffer): void {
    this.owner.transmit(response, this.flow);
    if (this.otherFlow) this.owner.transmit(response, this.otherFlow);
  }

  keep(response: Buffer): void {
    this.kept = response.toString("latin1");
  }

  forget(): void {
    this.kept = "";
  }

  sendKept(): void {
    if (this.kept) this.send(Buffer.from(this.kept, "latin1"));
  }

  startG(): void {
    if (this.flow.transport === "udp") this.startTimer("Tresend", this.intervalMs);
  }

  resend(): void {
    this.sendKept();
    this.intervalMs = Math.min(2 * this.intervalMs, T2_MS);
    this.startG();
  }

  wait(): void {
    this.startTimer("Twait", TIMEOUT_MS);
  }

  waitI(): void {
    this.startTimer("Twait", this.flow.transport === "udp" ? T4_MS : 0);
  }
}
