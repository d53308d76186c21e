// A leg's ISUP messages cross one at a time, since SIP keeps no order between them.
import type { Pending } from "../../../base/pending.js";
import { whenReady } from "../../../base/pending.js";
import { typeOf } from "../../../protocol/isup/wire/message.js";

export interface OutboxUser {
  /** Whether there is a dialog to send in. */
  readonly canCarry: boolean;
  /** Settles once the next may go. */
  carry(message: Uint8Array): Pending<void>;
  emptied(): void;
}

export class Outbox {
  readonly waiting: Uint8Array[] = [];
  private readonly user: OutboxUser;
  private current: Uint8Array | undefined;

  constructor(user: OutboxUser) {
    this.user = user;
  }

  get length(): number {
    return this.waiting.length + (this.current ? 1 : 0);
  }

  get holdsAnswer(): boolean {
    return this.waiting.some((message) => ["ANM", "CON"].includes(typeOf(message) ?? ""));
  }

  add(message: Uint8Array): void {
    this.waiting.push(message);
    this.pump();
  }

  /** Those that have not gone, and now never will. */
  clear(): Uint8Array[] {
    return this.waiting.splice(0);
  }

  pump(): void {
    if (this.current || this.waiting.length === 0 || !this.user.canCarry) return;
    this.current = this.waiting.shift() as Uint8Array;
    void whenReady(this.user.carry(this.current), () => {
      this.current = undefined;
      if (this.waiting.length === 0) this.user.emptied();
      else this.pump();
    });
  }
}
