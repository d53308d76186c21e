// An exchange that sends its ISUP inside SIP, with a party on each of its calls.

import { encodeBer } from "../../src/index.js";
import { rel } from "../../src/protocol/isup/wire/causes.js";
import { APP, parseIsup, typeOf, writeIsup } from "../../src/protocol/isup/wire/message.js";
import { iam, plain } from "../../src/protocol/isup/wire/parameters.js";
import { complete, progress } from "../../src/protocol/isup/wire/progress.js";
import { Uac } from "../../src/protocol/sip/dialog/uac.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { isupIn, isupPart } from "../../src/protocol/sip/wire/isup-body.js";
import { combine } from "../../src/protocol/sip/wire/mime.js";
import { CHARGING_CONTEXT } from "../../src/tariff/carrier/isup/app.js";
import { resultOf, settle } from "../../src/tools/demo/results.js";
import { bytes, hex } from "../support/build.js";
import { asesIn, IsupParty, isupOf } from "./exchange.js";
import { Offers } from "./offers.js";
import { numberOf } from "./party.js";
import { refuseSomeInfos, SipHost } from "./sip-host.js";

export const isupsIn = (message) => isupIn(message).map(isupOf);

const LABELS = [
  { version: "itu-t92+", handling: "required" },
  { version: "spirou", base: "itu-t92+", handling: "optional" },
];

/** The BER in `count` segments (Q.763, 3.82): the first in `octets`, and each other in an APM. */
function carry(octets, ber, count, reference) {
  const size = Math.ceil(ber.length / count);
  return Array.from({ length: count }, (_, index) => {
    const sequence = (index === 0 ? 0x40 : 0) | (count - 1 - index);
    const position = count === 1 ? [0x80 | sequence] : [sequence, 0x80 | reference];
    const data = ber.subarray(index * size, (index + 1) * size);
    const message = parseIsup(index === 0 ? octets : plain(0, "APM"));
    message.optional.push({
      code: APP,
      value: Uint8Array.of(0x80 | CHARGING_CONTEXT, 0x80, ...position, ...data),
    });
    return writeIsup(message);
  });
}

class SipIParty extends IsupParty {
  /** SIP keeps no order, so each message waits until the last is confirmed. */
  turn = Promise.resolve();
  /** The unreliable responses that it has had, since the network repeats them. */
  responses = new Set();

  constructor(world, call) {
    super(world, call, { cic: 0 });
    this.has100rel = world.random.chance(0.6);
    this.labels = world.random.pick(LABELS);
  }

  inTurn(step) {
    this.turn = this.turn.then(() => this.isOver || step());
    return this.turn;
  }

  take(leg, invite) {
    this.leg = leg;
    this.offers = new Offers(this, invite);
    refuseSomeInfos(leg, this.world.random, [[415, [["Accept", "application/sdp"]]]]);
    this.missSomeCrgas(leg);
  }

  /** Some INFOs with a CRGA are refused, or get no response before their sender has given up. */
  missSomeCrgas(leg) {
    const { clock, random } = this.world;
    const serve = leg.serveInfo.bind(leg);
    leg.serveInfo = (request) => {
      const ases = isupsIn(request.message).flatMap(asesIn);
      const accepts = ases.some(({ crga }) => crga?.acknowledgementIndicators.accepted);
      if (!accepts || !random.chance(0.06)) return serve(request);
      this.missedCrga = true;
      return clock.after(random.pick([0, 40_000]), () => request.respond(500));
    };
  }

  async send(octets, message) {
    // An IAM's further segments would need an early dialog, and an ANM's would come after the answer.
    const mayCut = ["ACM", "CPG", "APM"].includes(typeOf(octets)) && !message?.crga;
    const count = mayCut && this.world.random.chance(0.15) ? this.world.random.int(2, 3) : 1;
    for (const one of message ? carry(octets, encodeBer(message), count, ++this.call.references) : [octets])
      if (!this.isOver) await this.transmit(typeOf(one), isupPart(one, this.labels));
  }

  transmit(type, part) {
    const { leg, offers, world } = this;
    if (type === "IAM") return this.invite(part);
    if (type === "ANM" || type === "CON")
      return resultOf((ref) => leg.answer(combine([offers.sdp(), part]), ref));
    const mayInform = type === "APM" && this.hasResponded && world.random.chance(this.has100rel ? 0.2 : 0.8);
    if (!this.isCallee || this.isAnswered || mayInform) return resultOf((ref) => leg.inform(part, ref));
    const status = type === "ACM" ? 180 : 183;
    this.hasResponded = true;
    return this.has100rel && leg.supports100rel
      ? resultOf((ref) => leg.progressReliably(status, combine([...offers.early(), part]), [], ref))
      : leg.progress(status, part);
  }

  invite(part) {
    const { leg, offers } = this;
    const uri = `sip:+49${numberOf(this.call)}@${leg.flow.address};user=phone`;
    leg.call(
      uri,
      "<sip:+4940123@exchange.test;user=phone>",
      [],
      combine([...offers.first(), part]),
      undefined,
      { supported: this.has100rel ? ["100rel"] : [] },
    );
  }

  dial(tariff) {
    this.ask(iam(0, { called: { nature: "national", digits: numberOf(this.call) } }), tariff);
    this.planCaller();
  }

  say(text) {
    this.inTurn(() => this.send(Uint8Array.of(0, 0, ...bytes(text))));
  }

  planTalk() {
    super.planTalk();
    this.offers.planHold();
  }

  /** The tariff is in the ACM, or in a CPG after it. */
  ring(tariff) {
    const inCpg = this.world.random.chance(0.3);
    this.hasRung = true;
    this.inTurn(() => this.ask(complete(0, "ACM", true), inCpg ? undefined : tariff));
    if (inCpg) this.inTurn(() => this.ask(progress(0, false), tariff));
  }

  answer(tariff) {
    this.inTurn(() => {
      const acknowledged = this.ask(this.hasRung ? plain(0, "ANM") : complete(0, "CON", false), tariff);
      this.see();
      return acknowledged;
    });
  }

  charge(message, type = "APM") {
    return this.inTurn(() => (this.tcrga ? this.queue.push(message) : this.ask(plain(0, type), message)));
  }

  acknowledge(message) {
    this.inTurn(() => this.send(plain(0, "APM"), message));
  }

  /** A last add-on may go in a PRI. A border node releases without a REL. */
  async hangUp(cause = 16) {
    const { random } = this.world;
    if (this.isAnswered && random.chance(0.15)) await this.charge(this.addOn(), "PRI");
    if (this.isOver) return;
    this.end();
    this.leg.end(cause, 486, random.chance(0.8) ? isupPart(rel(0, cause), this.labels) : undefined);
  }

  sipReceived(message) {
    if (message.status < 200 && !header(message.headers, "rseq")) {
      const isStale = this.isAnswered || this.responses.has(hex(message.body));
      this.responses.add(hex(message.body));
      if (isStale) return { status: 200 };
    }
    for (const one of isupsIn(message)) {
      this.hasRel ||= one.type === "REL";
      this.isupReceived(undefined, one);
    }
    return { status: 200 };
  }

  sipProgress(response) {
    this.sipReceived(response);
    if (response.status === 200 && !this.isAnswered && !this.isOver) this.see();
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

  sipEnded() {
    this.end();
    return this.hasRel ? isupPart(plain(0, "RLC"), this.labels) : undefined;
  }
}

export class SipIExchange extends SipHost {
  constructor(world, address, callOf, gateway) {
    super(world, address, callOf);
    this.gateway = gateway;
  }

  /** A circuit is always cleared by a timer, and so is this end of a call. */
  keepAlive() {
    return { sessionMs: 90_000, probeMs: 60_000 };
  }

  invited(request) {
    if (this.world.random.chance(0.02)) return request.respond(this.world.random.pick([415, 503]));
    this.ring(request, () => new SipIParty(this.world, this.callIn(request)));
  }

  dial(call) {
    if (!this.agent) return;
    const party = this.add(new SipIParty(this.world, call));
    party.take(new Uac(this.agent, party, this.gateway));
    party.dial(this.world.random.chance(0.1) ? party.tariff() : undefined);
  }
}
