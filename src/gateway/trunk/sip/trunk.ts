// The trunk of plain SIP, whose tariffs are sci+xml.
import type { Incoming } from "../../../protocol/sip/incoming.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import type { Leg } from "../../call/leg.js";
import { mayHoldSci } from "../sip-i/body.js";
import type { TrunkUser } from "../trunk.js";
import { SipCallee } from "./callee.js";
import { SipCaller } from "./caller.js";
import { PeerTrunk } from "./peer-trunk.js";

export class SipTrunk extends PeerTrunk {
  readonly owesRelease = false;

  constructor(accept: string, user: TrunkUser) {
    super("sip", accept, user, user.logger);
  }

  originate(): Leg {
    return new SipCallee(this);
  }

  unmatched(message: SipMessage): void {
    if (mayHoldSci(message)) this.user.unmatched(message);
  }

  protected invited(invite: Incoming): void {
    this.user.incoming(this, new SipCaller(this, invite));
  }
}
