// The leg of a call that we make to an exchange.
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import { type IsupMessage, writeIsup } from "../../../protocol/isup/wire/message.js";
import { iamMessage, mediumFor, type Parties } from "../../../protocol/isup/wire/parameters.js";
import { inBandOf, isRinging, leavesIsup } from "../../../protocol/isup/wire/progress.js";
import type { LegEvent, LegUser } from "../../call/leg.js";
import { isUnanswered } from "../../call/states.js";
import { IsupLeg, received, sending } from "./leg.js";

const MAX_ATTEMPTS = 3;

export class IsupCallee extends IsupLeg {
  /** `tried`: the circuits that the call has left. */
  private readonly data: { parties: Parties | undefined; tried: readonly number[] } = {
    parties: undefined,
    tried: [],
  };

  override attach(call: LegUser): void {
    super.attach(call);
    this.link.attach(this);
  }

  override send(event: LegEvent): void {
    if (event.type === "address") this.data.parties = event.parties;
    else if (event.type === "setup") this.sendIam();
    else super.send(event);
  }

  override record(): object {
    return { ...super.record(), ...this.data };
  }

  isupReceived(octets: Uint8Array, message: IsupMessage | undefined): void {
    const { call } = this;
    const pdu = received(octets, message);
    if (message?.type === "ACM" || message?.type === "CPG") {
      const isAlerting = isRinging(message);
      // The exchange always plays the ringing tone.
      const playsTones = isAlerting || leavesIsup(message);
      call.receive(this, {
        type: "progress",
        pdu,
        isAlerting,
        inBand: inBandOf(message),
        playsTones,
        isRepeat: false,
      });
    } else if (message?.type === "ANM" || message?.type === "CON") {
      // The exchange charges from now on, whatever holds the answer up.
      call.receive(this, { type: "answer" });
      call.interwork(pdu);
      call.receive(this, { type: "connect" });
    } else {
      call.interwork(pdu);
      if (message) this.withinCall(message, this.data.parties);
    }
  }

  isupRetry(): void {
    const { call, data } = this;
    if (!isUnanswered(call.state)) return;
    data.tried = data.tried.concat(this.cic);
    const link = data.tried.length < MAX_ATTEMPTS ? this.link.other?.(data.tried) : undefined;
    if (!link) {
      this.isupFailed(CAUSE.noCircuit);
      return;
    }
    this.link = link;
    this.attach(call);
    call.media.move?.(this.cic);
    call.receive(this, { type: "retry" });
  }

  private sendIam(): void {
    const { call } = this;
    const { sendSt: st, portability: addressing } = this.node.settings.isup;
    const data = call.media.isData;
    const iam = iamMessage(this.cic, this.data.parties as Parties, { st, addressing, data });
    call.label.facts.transmissionMedium = mediumFor(data);
    if (this.link.setUp?.(iam) ?? true) call.interwork(sending(writeIsup(iam), iam));
  }
}
