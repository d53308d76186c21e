// Matches each response to its transaction (RFC 3261, 17.1.3).
import type { Clock } from "../../../base/clock.js";
import type { Essentials, Outgoing } from "../fields.js";
import { T4_MS, TIMEOUT_MS } from "../timers.js";
import type { SipMessage } from "../wire/message.js";
import { type ClientOwner, ClientTransaction, type ClientUser, type Responded } from "./client.js";
import { ExpiryQueue } from "./expiry-queue.js";

export function clientKeyOf(method: string, branch: string | undefined): string {
  return `${method} ${branch}`;
}

export class Clients implements ClientOwner {
  readonly user: ClientUser;
  readonly clock: Clock;
  readonly timerK: ExpiryQueue<ClientTransaction>;
  readonly timerM: ExpiryQueue<ClientTransaction>;
  private readonly all = new Map<string, ClientTransaction>();

  constructor(user: ClientUser, clock: Clock) {
    this.user = user;
    this.clock = clock;
    this.timerK = new ExpiryQueue(clock, T4_MS);
    this.timerM = new ExpiryQueue(clock, TIMEOUT_MS);
  }

  get size(): number {
    this.sweep();
    return this.all.size;
  }

  /** `connection` is the one that carries the request, and undefined for UDP. */
  begin(request: Outgoing, octets: Buffer, connection: object | undefined, responded: Responded): void {
    const key = clientKeyOf(request.method, request.branch);
    const transaction = new ClientTransaction(key, this, request, connection, responded);
    this.all.set(key, transaction);
    transaction.start(octets, request.patienceMs);
  }

  receive(response: SipMessage, { vias, cseq, via }: Essentials): void {
    this.sweep();
    // 8.1.3.3: a response with a second Via is meant for someone else.
    const transaction = vias.length === 1 && this.all.get(clientKeyOf(cseq.method, via.branch));
    if (transaction) transaction.receive(response);
    else this.user.stray(response);
  }

  abandon(key: string): void {
    this.all.get(key)?.close();
  }

  /** The peer has read nothing of what this connection carried. */
  unsent(connection: object): void {
    for (const transaction of [...this.all.values()])
      if (transaction.connection === connection) transaction.unsent();
  }

  close(): void {
    for (const transaction of this.all.values()) transaction.close();
  }

  terminated({ key }: ClientTransaction): void {
    this.all.delete(key);
  }

  private sweep(): void {
    const now = this.clock.now();
    this.timerK.sweep(now);
    this.timerM.sweep(now);
  }
}
