// A simulated exchange that sends its ISUP inside SIP (Q.1912.5, profile C).
import { endpointText } from "../../base/address.js";
import { TariffError } from "../../base/error.js";
import { CAUSE, causeOf } from "../../protocol/isup/wire/causes.js";
import { type IsupMessage, parseIsup } from "../../protocol/isup/wire/message.js";
import { iam, type Parties, plain } from "../../protocol/isup/wire/parameters.js";
import { isRinging } from "../../protocol/isup/wire/progress.js";
import { SipAgent } from "../../protocol/sip/agent.js";
import type { Reply } from "../../protocol/sip/dialog/states.js";
import { Uac, type UacUser } from "../../protocol/sip/dialog/uac.js";
import { Uas } from "../../protocol/sip/dialog/uas.js";
import type { PeerEnding } from "../../protocol/sip/dialog/users.js";
import type { Flow } from "../../protocol/sip/sockets.js";
import { ISUP_TYPE, isupIn, isupPart } from "../../protocol/sip/wire/isup-body.js";
import type { SipContent, SipMessage } from "../../protocol/sip/wire/message.js";
import { combine } from "../../protocol/sip/wire/mime.js";
import { system } from "../../system/environment.js";
import { EXCHANGE_NETWORK, ExchangeEnd } from "./exchange-end.js";
import { Inbox } from "./inbox.js";
import { LOOPBACK } from "./ports.js";
import type { SipTap } from "./recorder.js";
import { PEER_SDP, refreshReply } from "./sip-peer.js";

export class SipICall extends ExchangeEnd implements UacUser {
  leg!: Uas | Uac;

  send(octets: Uint8Array): void {
    const { leg } = this;
    const message = parseIsup(octets) as IsupMessage;
    const { type } = message;
    const part = isupPart(octets);
    const isCallee = leg instanceof Uas;
    if (type === "REL") leg.end(causeOf(message)?.value ?? CAUSE.normal, 480, part);
    else if (isCallee && (type === "ANM" || type === "CON")) leg.answer(combine([PEER_SDP, part]));
    else if (isCallee && leg.state === "early")
      leg.progressReliably(type !== "APM" && isRinging(message) ? 180 : 183, part);
    else leg.inform(part);
  }

  sipReceived(message: SipMessage): { status: number } {
    for (const octets of isupIn(message)) {
      if (octets instanceof TariffError) return { status: 415 };
      this.isupReceived(octets, parseIsup(octets));
    }
    return { status: 200 };
  }

  sipProgress(response: SipMessage): void {
    this.sipReceived(response);
  }

  sipRefresh(request: SipMessage): Reply {
    return refreshReply(request);
  }

  /** Only a BYE with a REL gets an RLC (TS 29.235, 4.2.1.2). */
  sipEnded({ cause = CAUSE.normal }: PeerEnding): SipContent | undefined {
    this.ended.put(cause);
    return this.messages.all.at(-1)?.type === "REL" ? isupPart(plain(0, "RLC")) : undefined;
  }
}

export class SimulatedSipIExchange {
  readonly calls = new Inbox<SipICall>();
  readonly agent: SipAgent;
  private readonly gateway: Flow;
  private references = 0;

  constructor(port: number, gateway: Flow, tap: SipTap = {}) {
    this.gateway = gateway;
    this.agent = new SipAgent(
      { address: LOOPBACK, port },
      LOOPBACK,
      {
        ...tap,
        accept: `application/sdp, ${ISUP_TYPE}, multipart/mixed`,
        admits: (address) => address === LOOPBACK,
        isReady: () => true,
        dropped() {},
        invite: (request) => {
          const call = this.newCall();
          call.leg = this.agent.take(request, call);
          call.sipReceived(request.message);
          this.calls.put(call);
        },
      },
      system,
    );
  }

  /** Calls that are not yet cleared. */
  get busy(): number {
    return this.agent.usages.size;
  }

  start(): Promise<void> {
    return this.agent.stack.open();
  }

  stop(): Promise<void> {
    return this.agent.close();
  }

  /** The numbers are German national ones. */
  call(parties: Parties): SipICall {
    const call = this.newCall();
    const leg = new Uac(this.agent, call, this.gateway);
    const user = parties.calling ? `+49${parties.calling.digits}` : "anonymous";
    const from = `<sip:${user}@${this.agent.stack.sentBy};user=phone>`;
    call.leg = leg;
    leg.call(
      `sip:+49${parties.called.digits}@${endpointText(this.gateway)};user=phone`,
      from,
      parties.calling ? [["P-Asserted-Identity", from]] : [],
      combine([PEER_SDP, isupPart(iam(0, parties))]),
    );
    return call;
  }

  private newCall(): SipICall {
    return new SipICall(0, { networkIdentification: EXCHANGE_NETWORK, referenceID: ++this.references });
  }
}
