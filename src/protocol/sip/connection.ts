// One TCP or TLS connection, from its opening to its end.
import type { Clock } from "../../base/clock.js";
import type { Stream, StreamEvents } from "../../base/environment.js";
import { Machine, type Table } from "../../base/machine.js";
import type { Fault } from "./wire/message.js";
import { type ReaderUser, StreamReader } from "./wire/stream.js";

/** `unopened` never opened. `refused` seemed to, but the peer turned down the handshake, and read nothing. */
export interface Ending {
  how: "unopened" | "refused" | "lost" | "unwanted";
  problem?: string | undefined;
}

export interface ConnectionUser extends Omit<ReaderUser, "ping"> {
  ended(ending: Ending): void;
}

interface Events {
  opened: undefined;
  data: Buffer;
  failed: Ending;
  Topen: undefined;
  Tidle: undefined;
  /** The rest of a message has not come. */
  Tbody: undefined;
}

interface Actions {
  release(): void;
  watch(): void;
  read(octets: Buffer): void;
  giveUpOpening(): void;
  giveUpReading(): void;
  checkIdle(): void;
  finish(ending: Ending): void;
}

type State = "opening" | "open" | "closed";

const CLOSED = { opened: null, data: null, failed: null, Topen: null, Tidle: null, Tbody: null };

export const CONNECTION: Table<State, Events, Actions> = {
  opening: {
    ...CLOSED,
    opened: ["open", "watch", "release"],
    failed: ["closed", "finish"],
    Topen: ["stay", "giveUpOpening"],
  },
  open: {
    ...CLOSED,
    data: ["stay", "read"],
    failed: ["closed", "finish"],
    Tidle: ["stay", "checkIdle"],
    Tbody: ["stay", "giveUpReading"],
  },
  closed: CLOSED,
};

const MAX_UNSENT_OCTETS = 4 * 2 ** 20;
const IDLE_MS = 3_600_000;
/** For a body to come whole. Where its length is unknown, only for what is on its way. */
const PATIENCE_MS = { body: 10_000, lost: 200 };
const PONG = Buffer.from("\r\n");
/** How the messages begin that confirm one of ours. */
const CONFIRMING = ["SIP", "PRA", "ACK"];

export class Connection extends Machine<State, Events> implements Actions {
  readonly events: StreamEvents = {
    opened: () => this.fire("opened"),
    data: (octets) => this.fire("data", octets),
    closed: (problem, isRefusal) => {
      const how = this.state === "opening" ? "unopened" : isRefusal ? "refused" : "lost";
      this.fire("failed", { how, problem });
    },
  };
  private readonly stream: Stream;
  private readonly user: ConnectionUser;
  private readonly reader: StreamReader;
  private readonly waiting: ((connected: boolean) => void)[] = [];
  /** Whether anything has crossed in this period. */
  private isUsed = false;
  /** Whether the segment being read has had a confirmation, and how many messages wait behind one. */
  private hasConfirmed = false;
  private deferred = 0;

  /** Without `openMs` it is open already. */
  constructor(
    streamFor: (events: StreamEvents) => Stream,
    user: ConnectionUser,
    clock: Clock,
    openMs?: number,
  ) {
    super(CONNECTION, openMs === undefined ? "open" : "opening", clock);
    this.user = user;
    this.reader = new StreamReader({
      ...user,
      message: (octets, fault) => this.deliver(octets, fault),
      ping: () => this.write(PONG),
    });
    this.stream = streamFor(this.events);
    if (openMs === undefined) this.watch();
    else this.startTimer("Topen", openMs);
  }

  whenOpen(done: (connected: boolean) => void): void {
    if (this.state === "opening") this.waiting.push(done);
    else done(this.state === "open");
  }

  /** False if nothing of it can have left. */
  write(octets: Buffer): boolean {
    if (this.state === "closed") return false;
    if (this.stream.unsentOctets > MAX_UNSENT_OCTETS) {
      this.stream.destroy();
      return false;
    }
    this.isUsed = true;
    this.stream.write(octets);
    return true;
  }

  close(how: "lost" | "unwanted"): void {
    this.fire("failed", { how });
  }

  release(): void {
    for (const done of this.waiting.splice(0)) done(this.state === "open");
  }

  watch(): void {
    this.isUsed = false;
    this.startTimer("Tidle", IDLE_MS);
  }

  read(octets: Buffer): void {
    const { reader } = this;
    const { state, count } = reader;
    this.isUsed = true;
    reader.push(octets);
    this.hasConfirmed = false;
    if (reader.state === "head") this.stopTimer("Tbody");
    else if (reader.state !== state || reader.count !== count)
      this.startTimer("Tbody", PATIENCE_MS[reader.state]);
  }

  giveUpOpening(): void {
    this.fire("failed", { how: "unopened", problem: "it did not open in time" });
  }

  /** The refusal leaves first, on this connection. */
  giveUpReading(): void {
    this.reader.end();
    this.close("lost");
  }

  checkIdle(): void {
    if (this.isUsed) this.watch();
    else this.close("unwanted");
  }

  finish(ending: Ending): void {
    this.stream.destroy();
    this.user.ended(ending);
    this.reader.end();
    this.release();
  }

  /**
   * A call learns of a confirmation through a promise, so what follows one in the same segment waits for
   * that. A BYE would otherwise overtake the 200 to an INFO, whose charge would count as undelivered.
   */
  private deliver(octets: Buffer, fault: Fault | undefined): void {
    if (this.hasConfirmed || this.deferred > 0) {
      this.deferred++;
      this.clock.soon(() => {
        this.deferred--;
        this.user.message(octets, fault);
      });
      return;
    }
    this.hasConfirmed = CONFIRMING.includes(octets.toString("latin1", 0, 3));
    this.user.message(octets, fault);
  }
}
