// Tariffs in messages that the host's SIP layer did not act on. None charges. Its sender may well
// send it again, and it is still one tariff then, so its outcome waits for that a while.
import type { CallContext } from "./context.js";
import type { TariffRequest } from "./request.js";

export interface Aside {
  request: TariffRequest;
  /** The fingerprints of its message and of its own body. */
  message: string;
  body: string;
  reason: "out-of-order" | "request-refused";
}

const DETAILS: Record<Aside["reason"], string> = {
  "out-of-order": "its response came out of order, and it did not come again",
  "request-refused": "its request was refused, and it did not come again",
};
const MAX_MESSAGES = 64;

const timerOf = ({ request }: Aside): string => `Taside:${request.name}`;

export class SetAside {
  private readonly call: CallContext;
  private waiting: Aside[] = [];
  private messages: string[] = [];

  constructor(call: CallContext) {
    this.call = call;
  }

  get size(): number {
    return this.waiting.length;
  }

  /** False for a retransmission. */
  isNew(message: string): boolean {
    if (this.messages.includes(message)) return false;
    this.messages = this.messages.slice(1 - MAX_MESSAGES).concat(message);
    return true;
  }

  add(aside: Aside, mayComeAgain: boolean): void {
    const { call } = this;
    if (mayComeAgain && this.size < call.settings.queueLimit) {
      this.waiting = this.waiting.concat(aside);
      call.emit({ type: "startTimer", timer: timerOf(aside), ms: call.settings.sipTimeoutMs });
    } else this.discard(aside);
  }

  /** The request of the tariff that this body brings again, if it does. */
  claim(message: string, body: string): TariffRequest | undefined {
    const alike = this.waiting.filter((one) => one.body === body);
    const aside = alike.find((one) => one.message === message) ?? alike[0];
    return aside && this.remove(aside).request;
  }

  timeout(timer: string): void {
    for (const aside of this.waiting) if (timerOf(aside) === timer) this.discard(this.remove(aside));
  }

  close(): void {
    for (const aside of this.waiting) this.discard(this.remove(aside));
  }

  private remove(aside: Aside): Aside {
    this.waiting = this.waiting.filter((one) => one !== aside);
    this.call.emit({ type: "stopTimer", timer: timerOf(aside) });
    return aside;
  }

  private discard({ request, reason }: Aside): void {
    this.call.finish(request, "discarded", reason, DETAILS[reason]);
  }
}
