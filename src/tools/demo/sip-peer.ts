// A simulated SIP peer, as caller and as callee.

import { endpointText } from "../../base/address.js";
import { TariffError } from "../../base/error.js";
import type { InfoAnswer } from "../../host/embed/index.js";
import { SipAgent } from "../../protocol/sip/agent.js";
import type { Reply } from "../../protocol/sip/dialog/states.js";
import { Uac, type UacUser } from "../../protocol/sip/dialog/uac.js";
import type { Uas } from "../../protocol/sip/dialog/uas.js";
import type { Usage } from "../../protocol/sip/dialog/users.js";
import type { Flow } from "../../protocol/sip/sockets.js";
import type { Headers } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import { sdpContent } from "../../protocol/sip/wire/sdp.js";
import { system } from "../../system/environment.js";
import { acceptValue, findTariffs } from "../../tariff/carrier/sip/tariff-body.js";
import { decodeXml } from "../../tariff/convert/api.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import { Inbox } from "./inbox.js";
import { LOOPBACK } from "./ports.js";
import type { SipTap } from "./recorder.js";
import { settle } from "./results.js";

export const PEER_SDP = sdpContent(
  [
    "v=0",
    `o=- 1 1 IN IP4 ${LOOPBACK}`,
    "s=-",
    `c=IN IP4 ${LOOPBACK}`,
    "t=0 0",
    "m=audio 40000 RTP/AVP 8",
    "a=rtpmap:8 PCMA/8000",
    "",
  ].join("\r\n"),
);

export function refreshReply({ method, body }: SipMessage): Reply {
  const answers = method === "INVITE" || (method === "UPDATE" && body.length > 0);
  return { status: 200, content: answers ? PEER_SDP : undefined };
}

export class PeerCall<L extends Usage> implements UacUser {
  leg!: L;
  readonly messages = new Inbox<SipMessage>();
  readonly tariffs = new Inbox<TariffMessage>();
  readonly ended = new Inbox<{ status?: number; cause?: number }>();
  readonly sipResult: typeof settle = settle;
  infoStatus = 200;

  expect(what: string | number, timeoutMs?: number): Promise<SipMessage> {
    return this.messages.take(String(what), ({ method, status }) => what === (method ?? status), timeoutMs);
  }

  hangUp(status = 486): void {
    this.leg.end(16, status);
  }

  sipReceived(message: SipMessage): InfoAnswer {
    for (const found of findTariffs(message, []))
      if (!(found instanceof TariffError)) this.tariffs.put(decodeXml(found.body).message);
    this.messages.put(message);
    return { status: this.infoStatus as 200 };
  }

  sipProgress(response: SipMessage): void {
    this.sipReceived(response);
  }

  sipRefresh(request: SipMessage): Reply {
    return refreshReply(request);
  }

  sipEnded(how: { status?: number; cause?: number }): undefined {
    this.ended.put(how);
    return undefined;
  }
}

export class SimulatedSipPeer {
  readonly calls = new Inbox<PeerCall<Uas>>();
  readonly agent: SipAgent;
  /** For every response to an INVITE. */
  headers: Headers = [];

  constructor(port: number, tap: SipTap = {}) {
    this.agent = new SipAgent(
      { address: LOOPBACK, port },
      LOOPBACK,
      {
        ...tap,
        accept: acceptValue(),
        admits: (address) => address === LOOPBACK,
        isReady: () => true,
        dropped() {},
        invite: (request) => {
          const call = new PeerCall<Uas>();
          call.leg = this.agent.take(request, call, this.headers);
          call.sipReceived(request.message);
          this.calls.put(call);
        },
      },
      system,
    );
  }

  start(): Promise<void> {
    return this.agent.stack.open();
  }

  stop(): Promise<void> {
    return this.agent.close();
  }

  call(to: Flow, calling: string, called: string, headers: Headers = [], content = PEER_SDP): PeerCall<Uac> {
    const call = new PeerCall<Uac>();
    call.leg = new Uac(this.agent, call, to);
    const from = `<sip:${calling}@${this.agent.stack.sentBy}>`;
    call.leg.call(
      `sip:${called}@${endpointText(to)}`,
      from,
      [["P-Asserted-Identity", from], ...headers],
      content,
    );
    return call;
  }
}
