// A SIP peer on our SIP stack, with a party on each of its calls.

import { addTariffs } from "../../src/host/embed/index.js";
import { decodeXml, encodeXml } from "../../src/index.js";
import { Uac } from "../../src/protocol/sip/dialog/uac.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { findTariffs, SCI_TYPE } from "../../src/tariff/carrier/sip/tariff-body.js";
import { resultOf, settle } from "../../src/tools/demo/results.js";
import { Offers } from "./offers.js";
import { numberOf, Party } from "./party.js";
import { refuseSomeInfos, SipHost } from "./sip-host.js";

export const tariffsIn = (message) => findTariffs(message, []).map(({ body }) => decodeXml(body).message);

const qos = (status) => [
  `curr:qos local ${status}`,
  "curr:qos remote none",
  "des:qos mandatory local sendrecv",
];
const uriOf = (call, { address }) => `sip:+49${numberOf(call)}@${address}`;

class SipParty extends Party {
  /** Before answer its messages go one after another, as their order is their meaning. */
  turn = Promise.resolve();

  inTurn(step) {
    this.turn = this.turn.then(() => this.isOver || step());
  }

  body(message, sdp) {
    if (message) this.see(message, true);
    return addTariffs(message ? [encodeXml(message).xml] : [], sdp);
  }

  /** After `failed`, it is a proxy's next branch: the same Call-ID, From, To and CSeq, and another Request-URI. */
  dial(agent, to, tariff, failed) {
    const { random } = this.world;
    const { data, callId } = failed?.leg ?? {};
    this.take(new Uac(agent, this, to, failed && { data, callId, invite: { cseq: 0 }, retire() {} }));
    const reserves = random.chance(0.1);
    const headers = [
      ...(reserves ? [["Require", "precondition"]] : []),
      ...(random.chance(0.3) ? [["P-Early-Media", "supported"]] : []),
      ...(random.chance(0.15) ? [["Accept", `application/sdp, ${SCI_TYPE}`]] : []),
    ];
    const body = this.body(tariff, ...this.offers.first(reserves ? qos("none") : undefined));
    void resultOf((ref) =>
      this.leg.call(
        uriOf(this.call, to),
        "<sip:+4930123@peer.test>",
        headers,
        body,
        `<${uriOf((failed ?? this).call, to)}>`,
        {},
        ref,
      ),
    ).then(
      () =>
        reserves && this.later(random.int(200, 3000), () => this.offers.change("UPDATE", qos("sendrecv"))),
    );
    this.planCaller();
  }

  take(leg, invite) {
    this.leg = leg;
    this.offers = new Offers(this, invite);
    refuseSomeInfos(leg, this.world.random);
  }

  planTalk() {
    super.planTalk();
    this.offers.planHold();
  }

  ring(tariff) {
    if (tariff) this.charge(tariff);
    else if (this.forks && this.leg.supports100rel)
      this.inTurn(() =>
        resultOf((ref) =>
          this.leg.progressReliably(180, this.body(undefined, ...this.offers.early()), [], ref),
        ),
      );
    else this.leg.progress(180);
  }

  answer(tariff) {
    this.inTurn(() => {
      const hasNoMedia = !this.offers.isSettled && this.world.random.chance(0.02);
      this.leg.answer(this.body(tariff, this.offers.sdp([], hasNoMedia ? 0 : undefined)));
      this.see();
    });
  }

  charge(message) {
    if (message.crgt)
      this.inTurn(() =>
        resultOf((ref) =>
          this.leg.progressReliably(183, this.body(message, ...this.offers.early()), [], ref),
        ),
      );
    else this.leg.inform(this.body(message));
  }

  hangUp() {
    this.end();
    this.leg.end(16, 486);
  }

  sipReceived(message) {
    // A provisional response that the 200 has overtaken is out of date.
    if (message.status < 200 && this.isAnswered) return { status: 200 };
    for (const tariff of tariffsIn(message)) this.see(tariff);
    return { status: 200 };
  }

  sipProgress(response) {
    this.sipReceived(response);
    if (response.status === 200) this.see();
  }

  sipRefresh(request) {
    return this.offers.refresh(request);
  }

  sipAcknowledged(ack) {
    this.offers.take(ack);
  }

  sipResult(ref, result) {
    settle(ref, result);
  }

  sipConfirm(response, id) {
    this.offers.confirm(response, (answer) => this.leg.acknowledge(id, answer));
  }

  sipEnded({ status }) {
    const isRefused = !this.isOver && !this.isCallee && !this.isAnswered;
    this.end();
    if (!isRefused) return;
    this.call.failure = status;
    this.onRefused?.(status);
  }
}

export class SipPeer extends SipHost {
  keepAlive() {
    return this.world.random.chance(0.5) ? { sessionMs: 90_000, probeMs: 60_000 } : undefined;
  }

  invited(request) {
    const { random } = this.world;
    const { headers, uri } = request.message;
    if (/multipart/.test(header(headers, "content-type")) && random.chance(0.3)) return request.respond(415);
    if (random.chance(0.03)) return request.respond(503);
    if (random.chance(0.03) && !uri.endsWith(";moved"))
      return request.respond(302, [["Contact", `<${uri};moved>`]]);
    this.ring(request, () => new SipParty(this.world, this.callIn(request), "sip"));
  }

  /** `forward` gives the call that a proxy's next branch makes. */
  dial(call, to, forward) {
    const { agent, world } = this;
    if (!agent) return;
    const party = this.add(new SipParty(world, call, "sip"));
    const tariff = world.random.chance(0.1) ? party.tariff() : undefined;
    party.dial(agent, to, tariff);
    party.onRefused = (status) => {
      // A 408 or 503 may be our own stack's, while the first branch still rings.
      if (tariff || [408, 503].includes(status) || !world.random.chance(0.4)) return;
      world.clock.after(world.random.pick([1, 200]), () => {
        if (this.agent !== agent) return;
        this.add(new SipParty(world, forward(party.leg.callId), "sip")).dial(agent, to, undefined, party);
      });
    };
  }
}
