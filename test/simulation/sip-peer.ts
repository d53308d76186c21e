// A SIP peer on our SIP stack, with a party on each of its calls.
import { findTariffs } from "../../src/carrier/sip/tariff-body.js";
import { PEER_SDP } from "../../src/demo/sip-peer.js";
import { addTariffs } from "../../src/embed/index.js";
import { decodeXml, encodeXml } from "../../src/index.js";
import { SipAgent } from "../../src/stack/sip/agent.js";
import { OutgoingLeg } from "../../src/stack/sip/dialog/outgoing-leg.js";
import { numberOf, Party } from "./party.js";

export const tariffsIn = (message) => findTariffs(message, []).map(({ body }) => decodeXml(body).message);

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

  dial(agent, to, tariff) {
    this.leg = new OutgoingLeg(agent, this, to);
    const uri = `sip:+49${numberOf(this.call)}@${to.address}`;
    void this.leg.call(uri, "<sip:+4930123@peer.test>", [], this.body(tariff, PEER_SDP));
    this.planCaller();
  }

  ring(tariff) {
    if (tariff) this.charge(tariff);
    else this.leg.progress(180);
  }

  answer(tariff) {
    this.inTurn(() => {
      void this.leg.answer(this.body(tariff, PEER_SDP));
      this.see();
    });
  }

  charge(message) {
    if (message.crgt) this.inTurn(() => this.leg.progressReliably(183, this.body(message)));
    else void this.leg.info(this.body(message));
  }

  hangUp() {
    this.end();
    this.leg.end(16, 486);
  }

  sipReceived(message) {
    if (message.method === "INFO" && this.world.random.chance(0.03)) return { status: 500 };
    // A provisional response that the 200 has overtaken is out of date.
    if (message.status < 200 && this.isAnswered) return { status: 200 };
    for (const tariff of tariffsIn(message)) this.see(tariff);
    return { status: 200 };
  }

  sipProgress(response) {
    this.sipReceived(response);
    if (response.status === 200) this.see();
  }

  sipRefresh() {
    return { headers: [], body: Buffer.alloc(0) };
  }

  sipEnded() {
    this.end();
  }
}

export class SipPeer {
  parties = [];

  constructor(world, address, callOf) {
    Object.assign(this, { world, address, callOf });
  }

  start() {
    const invite = (request) => {
      const party = this.partyOf(this.callOf(/\+49(\d+)/.exec(request.message.uri)[1]));
      party.leg = this.agent.take(request, party);
      party.planCallee();
      party.sipReceived(request.message);
    };
    const dropped = (_why, _from, problem) => {
      throw new Error(problem);
    };
    const user = { accept: "", admits: () => true, isReady: () => true, invite, dropped };
    const { address } = this;
    this.agent = new SipAgent({ address, port: 5060 }, address, user, this.world.environment(address));
    return this.agent.stack.open();
  }

  partyOf(call) {
    this.parties.push(new SipParty(this.world, call, "sip"));
    return this.parties.at(-1);
  }

  dial(call, to) {
    if (!this.agent) return;
    const party = this.partyOf(call);
    party.dial(this.agent, to, this.world.random.chance(0.1) ? party.tariff() : undefined);
  }

  /** Nothing more leaves it. */
  async kill() {
    const { agent, world, address } = this;
    this.agent = undefined;
    for (const party of this.parties.splice(0)) {
      party.killed = !party.isOver;
      party.end();
    }
    world.resetConnections(address);
    await agent.stack.close();
    await agent.close();
  }
}
