// The INFOs that go to one party of a back-to-back call: in order, and again where it puts one off.
import type { Clock } from "../../../base/clock.js";
import { pauseAfter } from "../../../protocol/sip/dialog/changes.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import type { SipLeg } from "../../../protocol/sip/dialog/users.js";
import { ISUP_TYPE } from "../../../protocol/sip/wire/isup-body.js";
import type { SipContent } from "../../../protocol/sip/wire/message.js";
import { mediaType } from "../../../protocol/sip/wire/mime.js";

const MAX_RETRIES = 3;
/** Whoever sent a key press waits 32 s for our response, and would then end the call. */
const MAX_DELAY_MS = 20_000;

/** Runs its jobs one after another. */
class Queue {
  length = 0;
  private last: Promise<Result> | undefined;

  add(job: () => Promise<Result>): Promise<Result> {
    const done = this.length++ > 0 && this.last ? this.last.then(job) : job();
    this.last = done;
    void done.then(() => {
      if (--this.length === 0) this.last = undefined;
    });
    return done;
  }
}

export class Infos {
  /** One at a time: an INFO that overtook a lost one would have its repeat refused (RFC 3261, 12.2.2). */
  private readonly wire = new Queue();
  /** Key presses keep their order through a pause, and no tariff waits for that. */
  readonly keys = new Queue();
  private readonly end: { readonly leg: SipLeg };
  private readonly clock: Clock;

  constructor(end: { readonly leg: SipLeg }, clock: Clock) {
    this.end = end;
    this.clock = clock;
  }

  /** The senders of tariffs in XML and of advice try again by themselves. ISUP comes one message at a time. */
  send(content: SipContent): Promise<Result> {
    if (mediaType(content).value !== ISUP_TYPE) return this.once(content);
    return this.persist(content, this.clock.now() + MAX_DELAY_MS);
  }

  press(key: SipContent): Promise<Result> {
    const deadline = this.clock.now() + MAX_DELAY_MS;
    return this.keys.add(() => this.persist(key, deadline));
  }

  private once(content: SipContent): Promise<Result> {
    return this.wire.add(() => this.end.leg.inform(content));
  }

  private async persist(content: SipContent, deadline: number): Promise<Result> {
    for (let retries = 0; ; retries++) {
      const result = await this.once(content);
      const { leg } = this.end;
      const ms = pauseAfter(result, leg.glareMs);
      if (ms === undefined || retries === MAX_RETRIES || this.clock.now() + ms > deadline) return result;
      await leg.pause(ms);
    }
  }
}
