// The INFOs that go to one party of a relayed call: in order, and again where the party puts one off.

import type { Clock } from "../../../base/clock.js";
import { minus, NONE, plus } from "../../../base/lists.js";
import { pauseAfter } from "../../../protocol/sip/dialog/changes.js";
import type { Ref, Result } from "../../../protocol/sip/dialog/states.js";
import type { Usage } from "../../../protocol/sip/dialog/users.js";
import { ISUP_TYPE } from "../../../protocol/sip/wire/isup-body.js";
import type { SipContent } from "../../../protocol/sip/wire/message.js";
import { mediaType } from "../../../protocol/sip/wire/mime.js";
import type { MediaRef } from "../media.js";

const MAX_RETRIES = 3;
/** Whoever sent a key press waits 32 s for our response, and would then end the call. */
const MAX_DELAY_MS = 20_000;

export interface Info {
  content: SipContent;
  /** The leg's ref. For a key press, the id under which the other party's INFO waits. */
  ref: Ref;
  isKey: boolean;
  /** It is not sent again after this time. */
  deadline: number;
  retries: number;
}

/** The first INFO on the wire, or with `paused` the wait before that one goes again. */
export interface InfoRef extends MediaRef {
  purpose: "info";
  paused?: Info;
}

const SENT: InfoRef = { by: "media", purpose: "info" };

export class InfoQueue {
  /**
   * `wire` goes one at a time: an INFO that overtook a lost one would have its repeat refused (RFC 3261,
   * 12.2.2). `keys` keep their order through a pause, and no tariff waits for that.
   */
  readonly data: { wire: readonly Info[]; keys: Info[] } = { wire: NONE, keys: [] };
  private readonly clock: Clock;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** The senders of tariffs in XML and of advice try again by themselves. ISUP comes one message at a time. */
  send(usage: Usage, content: SipContent, ref: Ref): void {
    const retries = mediaType(content).value === ISUP_TYPE ? 0 : MAX_RETRIES;
    this.enqueue(usage, { content, ref, isKey: false, deadline: this.clock.now() + MAX_DELAY_MS, retries });
  }

  press(usage: Usage, content: SipContent, id: number): void {
    const info = { content, ref: id, isKey: true, deadline: this.clock.now() + MAX_DELAY_MS, retries: 0 };
    if (this.data.keys.push(info) === 1) this.enqueue(usage, info);
  }

  /** Returns the INFO whose final result this is, if it is one. */
  result(usage: Usage, { paused }: InfoRef, result: Result): Info | undefined {
    const { data } = this;
    if (paused) {
      this.enqueue(usage, paused);
      return undefined;
    }
    const info = data.wire[0] as Info;
    data.wire = minus(data.wire, info);
    if (data.wire[0]) usage.inform(data.wire[0].content, SENT);
    const ms = pauseAfter(result, usage.glareMs);
    if (ms !== undefined && info.retries < MAX_RETRIES && this.clock.now() + ms <= info.deadline) {
      usage.pause(ms, { ...SENT, paused: { ...info, retries: info.retries + 1 } });
      return undefined;
    }
    if (info.isKey) data.keys.shift();
    if (info.isKey && data.keys[0]) this.enqueue(usage, data.keys[0]);
    return info;
  }

  private enqueue(usage: Usage, info: Info): void {
    this.data.wire = plus(this.data.wire, info);
    if (this.data.wire.length === 1) usage.inform(info.content, SENT);
  }
}
