// Gets one Credit-Control-Request (CCR) to a server, and its answer back (RFC 8506, 5.7). A request lives for
// twice Tx, in memory only: credit that comes later than that is of no use to a call.
import type { Clock, Timer } from "../../base/clock.js";
import type { Peers } from "../../protocol/diameter/peers.js";
import { type Result, resultOf, resultText } from "../../protocol/diameter/result.js";
import type { Server } from "../../protocol/diameter/server.js";
import type { Message } from "../../protocol/diameter/wire.js";
import { CC } from "./dictionary.js";
import { Group } from "./group.js";

/** Where a session is held. `host` differs from the server's own behind a relay. */
export interface Route {
  server: Server;
  host: string | undefined;
}

/**
 * Whether `peer` may lead to the route's host. Another path to the same server is no failover in the sense
 * of CC-Session-Failover (RFC 8506, 5.7; RFC 6733, 5.5.4). A proxy agent does not advertise itself, so
 * where one peer has proved to be an agent, the others are tried too, with Destination-Host.
 */
function leadsTo(peer: Server, { server, host }: Route): boolean {
  if (peer === server) return true;
  const holder = host?.toLowerCase();
  if (holder === undefined) return false;
  return peer.host === holder || peer.isRelay || (server.host ?? holder) !== holder;
}

export interface Answer {
  avps: Group;
  result: Result;
  route: Route;
  /** An earlier copy of the request may have been counted. */
  isInDoubt: boolean;
}

/** A request to be sent. Exactly one of `answered` and `failed` is called. */
export interface Ccr {
  write(endToEnd: number, host: string | undefined): Buffer;
  route: Route | undefined;
  /** The request may go to another server than the route's host, when that one is down or turns it away. */
  mayMove: boolean;
  /** The request goes to another peer, if there is one, when its own has been silent for Tx. */
  movesAtTx: boolean;
  answered(answer: Answer): void;
  failed(why: string, isInDoubt: boolean): void;
}

export class PendingCcr {
  private readonly ccr: Ccr;
  private readonly sender: CcrSender;
  private readonly endToEnd: number;
  private readonly deadline: Timer;
  /** Servers that have turned it away, or left it unanswered for Tx. */
  private readonly avoided: Server[] = [];
  /** Copies that have gone out, and have not been answered. */
  private copies = 0;

  constructor(ccr: Ccr, sender: CcrSender) {
    this.ccr = ccr;
    this.sender = sender;
    this.endToEnd = sender.nextIdentifier();
    this.deadline = sender.clock.after(2 * sender.txMs, () =>
      this.fail(this.copies > 0 ? "no answer came" : "no server is connected"),
    );
  }

  /** Sends the request, or has it wait for a server to open. */
  transmit(server: Server | undefined = this.choose()): void {
    const { ccr, sender } = this;
    if (!server) {
      sender.waiting.add(this);
      return;
    }
    sender.waiting.delete(this);
    const { route } = ccr;
    // Once its host has failed it, a request that may move leaves the choice to the agent.
    const isFree = ccr.mayMove && this.avoided.length > 0;
    const host = route && !isFree && leadsTo(server, route) ? route.host : undefined;
    // TS 32.299, 6.3.6.1: a repeat keeps its number and bears the T flag, so that it counts once.
    server.send(ccr.write(this.endToEnd, host), this.copies++ > 0, {
      answered: (message) => this.answered(message, server),
      failed: (why) => {
        if (!sender.live.has(this) || (why === "timeout" && !ccr.movesAtTx)) return;
        if (why === "timeout") this.avoided.push(server);
        this.transmit();
      },
    });
  }

  /** Fails a request that still waits for a server. */
  withdraw(): void {
    if (this.sender.waiting.has(this)) this.fail("its call ended before a server could take it");
  }

  fail(why: string): void {
    if (this.settle()) this.ccr.failed(why, this.copies > 0);
  }

  private choose(): Server | undefined {
    return this.sender.peers.choose(this.ccr.route?.server, this.barred);
  }

  private get barred(): Server[] {
    const { route, mayMove } = this.ccr;
    const others = route && !mayMove ? this.sender.peers.servers.filter((one) => !leadsTo(one, route)) : [];
    return [...this.avoided, ...others];
  }

  private answered(message: Message, server: Server): void {
    if (!this.sender.live.has(this)) return;
    const result = resultOf(message);
    this.copies--;
    if (result.kind !== "protocol") {
      const route = { server, host: message.avps.get(CC.originHost[0])?.toString() };
      this.settle();
      this.ccr.answered({ avps: new Group(message.body), result, route, isInDoubt: this.copies > 0 });
      return;
    }
    this.avoided.push(server);
    const next = this.sender.peers.redirected(result.redirectHosts, this.barred) ?? this.choose();
    if (next) this.transmit(next);
    else this.fail(`${server.name} answered ${resultText(result)}`);
  }

  private settle(): boolean {
    this.sender.clock.cancel(this.deadline);
    this.sender.waiting.delete(this);
    return this.sender.live.delete(this);
  }
}

export class CcrSender {
  readonly peers: Peers;
  readonly clock: Clock;
  readonly txMs: number;
  readonly nextIdentifier: () => number;
  readonly live = new Set<PendingCcr>();
  /** The live requests that have no server to go to. */
  readonly waiting = new Set<PendingCcr>();

  constructor(peers: Peers, clock: Clock, txMs: number, nextIdentifier: () => number) {
    this.peers = peers;
    this.clock = clock;
    this.txMs = txMs;
    this.nextIdentifier = nextIdentifier;
  }

  send(ccr: Ccr): PendingCcr {
    const pending = new PendingCcr(ccr, this);
    this.live.add(pending);
    pending.transmit();
    return pending;
  }

  /** A server has opened. */
  resume(): void {
    for (const pending of [...this.waiting]) pending.transmit();
  }

  /** Also fails the requests that sessions send in reaction, since a Set's loop reaches what is added. */
  failAll(why: string): void {
    for (const pending of this.live) pending.fail(why);
  }
}
