// What a plain SIP leg does in either direction: the requests within its dialog, and its end.
import { afterEvent } from "../../../base/clock.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import type { Reply, Result } from "../../../protocol/sip/dialog/states.js";
import type { PeerEnding, Usage, UsageUser } from "../../../protocol/sip/dialog/users.js";
import { retryAfterMsOf } from "../../../protocol/sip/fields.js";
import { bodyProblem } from "../../../protocol/sip/wire/body-check.js";
import { isKeyPress } from "../../../protocol/sip/wire/dtmf.js";
import type { SipContent, SipMessage } from "../../../protocol/sip/wire/message.js";
import type { CallEffect, SipDelivery, SipResult } from "../../../tariff/call/events.js";
import type { Delivery, Leg, LegEvent, LegUser } from "../../call/leg.js";
import type { MediaLeg, MediaRef } from "../../media/media.js";
import type { SipOwner } from "./peer-trunk.js";

/** Who awaits the result of a message. `attempt` counts the INVITEs of a leg. */
export type LegRef = MediaRef | { by: "tariff"; id: number; attempt?: number } | { by: "advice" };

const OK: Reply = { status: 200 };

export const refOf = ({ id }: SipDelivery, attempt?: number): LegRef | undefined =>
  id === null ? undefined : { by: "tariff", id, attempt };

export const resultOf = ({ status, response }: Result): SipResult => ({
  status,
  retryAfterMs: response && retryAfterMsOf(response),
});

export abstract class SipLeg implements Leg, UsageUser, MediaLeg {
  readonly side = "sip";
  readonly circuit = undefined;
  abstract readonly role: MediaLeg["role"];
  abstract readonly usage: Usage;
  protected readonly trunk: SipOwner;
  protected call!: LegUser;
  /** The INFOs whose tariffs wait for credit: each with the tariff procedures' id, and the usage's. */
  private infos: { id: number; request: number }[] | undefined = undefined;

  constructor(trunk: SipOwner) {
    this.trunk = trunk;
  }

  abstract send(event: LegEvent): void;
  /** Sends a tariff in anything but an INFO. */
  protected abstract deliver(delivery: SipDelivery): void;

  attach(call: LegUser): void {
    this.call = call;
    call.media.attach(this);
  }

  record(): object {
    return { infos: this.infos, usage: this.usage.record() };
  }

  carry(delivery: Delivery): void {
    if (delivery.type === "sendSip" && delivery.carrier === "info") this.inform(delivery);
    else if (delivery.type === "sendSip") this.deliver(delivery);
    // After the event, since the INFO may have come in this very one.
    else if (delivery.type === "respondTo") afterEvent(() => this.respond(delivery.id, delivery.status));
  }

  // From the usage.

  sipReceived(message: SipMessage): undefined {
    this.take(message);
  }

  sipInfo(request: SipMessage, id: number): Reply | undefined {
    const { media } = this.call;
    if (media.relaysKeys && isKeyPress(request)) return media.keyPress?.(this, request, id);
    let reply = OK;
    for (const effect of this.take(request)) {
      if (effect.type === "respond")
        reply = { status: effect.status, headers: effect.accept ? [["Accept", effect.accept]] : undefined };
      if (effect.type !== "respondLater") continue;
      this.infos = [...(this.infos ?? []), { id: effect.id, request: id }];
      return undefined;
    }
    return reply;
  }

  sipIgnored(message: SipMessage): void {
    this.call.interwork({ type: "sipIgnored", message });
  }

  sipRefresh(request: SipMessage, id: number): Reply | undefined {
    const { accept } = this.trunk;
    const problem = bodyProblem(request, accept);
    if (!problem) return this.call.media.refresh(this, request, id);
    this.call.warn(`refused a ${request.method}: ${problem.why}`);
    return { status: problem.status, headers: [["Accept", accept]] };
  }

  sipWithdrawn(): void {
    this.call.media.withdrawn?.(this);
  }

  sipAcknowledged(ack: SipMessage): void {
    if (this.call.media.acknowledgedBy(this, ack)) this.mediaSettled();
  }

  sipRenew(): { content: SipContent | undefined; ref: MediaRef } {
    return this.call.media.renew(this);
  }

  sipResult(ref: LegRef, result: Result): void {
    if (ref.by === "media") this.call.media.result(this, ref, result);
    else if (ref.by === "tariff") this.call.interwork({ type: "sipResult", id: ref.id, ...resultOf(result) });
  }

  sipEnded({ status, cause, why }: PeerEnding): SipContent | undefined {
    // A BYE has no status, and a CANCEL leaves a 487.
    const hungUp = status === undefined || (status === 487 && this.role === "caller");
    const given = cause ?? (hungUp ? CAUSE.normal : this.trunk.user.causes.causeOf(status));
    this.call.receive(this, { type: "release", cause: given, status, why });
    return this.lastBody();
  }

  abstract mediaSettled(): void;

  protected take(message: SipMessage): CallEffect[] {
    return this.call.interwork({ type: "sipReceived", message });
  }

  protected inform(delivery: SipDelivery): void {
    this.call.media.inform(this, delivery.content, refOf(delivery));
  }

  /** What goes in the last message to the peer. */
  protected lastBody(): SipContent | undefined {
    return undefined;
  }

  /** After the event, in which the tariff procedures may still send, and the last advice is worked out. */
  protected end(cause: number): void {
    afterEvent(() => {
      const status = this.call.label.facts.failureStatus ?? this.trunk.user.causes.statusOf(cause);
      this.usage.end(cause, status, this.lastBody());
    });
  }

  private respond(id: number, status: number): void {
    const info = this.infos?.find((one) => one.id === id);
    this.infos = this.infos?.filter((one) => one !== info);
    if (info) this.usage.respond(info.request, { status });
  }
}
