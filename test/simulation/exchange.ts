// An exchange on our ISUP and M3UA stacks, with a party on each of its calls.

import { decodeBer, encodeBer } from "../../src/index.js";
import { Trunk } from "../../src/protocol/isup/trunk.js";
import { TIMERS } from "../../src/protocol/isup/users.js";
import { rel } from "../../src/protocol/isup/wire/causes.js";
import { parseIsup } from "../../src/protocol/isup/wire/message.js";
import { iam, partiesOf, plain } from "../../src/protocol/isup/wire/parameters.js";
import { complete } from "../../src/protocol/isup/wire/progress.js";
import { LinkSet } from "../../src/protocol/m3ua/link-set.js";
import { appValues, attachBer, CHARGING_CONTEXT, readApp } from "../../src/tariff/carrier/isup/app.js";
import { SILENT } from "../../src/tools/demo/exchange.js";
import { bytes, crga, id, start, stop } from "../support/build.js";
import { numberOf, Party } from "./party.js";

export const CIRCUITS = 60;
export const isupOf = (octets) => parseIsup(octets) ?? { type: "unknown", cic: octets[0], optional: [] };
/** INR, CQM, UPT, SGM, and an unknown message with no instructions and with "release". */
const ODD_MESSAGES = ["03010000", "2a010103", "3400", "3800", "7e00", "7e0138018200"];
export const appsIn = (message) =>
  appValues(message)
    .map(readApp)
    .filter(({ context }) => context === CHARGING_CONTEXT);
export const isSegment = ({ reference }) => reference !== undefined;
export const asesIn = (message) =>
  appsIn(message).flatMap((app) => (isSegment(app) ? [] : decodeBer(app.data).message));

export class IsupParty extends Party {
  /** Requests wait here while one is outstanding. */
  queue = [];
  /** No CRGA leaves before this. */
  busyUntil = 0;

  constructor(world, call, circuit) {
    super(world, call, "isup");
    this.circuit = circuit;
    this.cic = circuit.cic;
  }

  send(octets, message) {
    const carrier = message && attachBer(parseIsup(octets), encodeBer(message), {});
    this.circuit.send(carrier ?? octets, this);
  }

  /** Sends `octets`, with the request in it if that may go now. */
  ask(octets, message) {
    if (!message || this.tcrga) return this.send(octets);
    const body = message.crgt ?? message.aocrg;
    if (body) body.destinationIdentification = this.pair;
    this.see(message, true);
    const asked = this.seen.at(-1);
    this.missedCrga = false;
    this.tcrga = this.world.clock.after(10_000, () => {
      // A CRGA that the network loses is lost unknown to the gateway, so there the request stands.
      asked.isGivenUp = this.missedCrga;
      this.next();
    });
    this.timers.push(this.tcrga);
    return this.send(octets, message);
  }

  tariff() {
    const delay = this.world.random.chance(0.15);
    this.awaitsStart ||= delay;
    return super.tariff(delay);
  }

  /** A START, or a STOP with or without the attempt charge. */
  signal(kind) {
    const { call, world } = this;
    const message = kind === "start" ? start() : stop(world.random.chance(0.5));
    message[kind].originationIdentification = id(`0.2.262.7.${++call.signals}`, call.number);
    this.charge(message);
  }

  /** After a STOP, a new tariff may begin a new charge. */
  planSignals() {
    const { random } = this.world;
    const soon = () => random.pick([0, random.int(0, 10_000)]);
    if (this.awaitsStart && random.chance(0.85)) this.later(soon(), () => this.signal("start"));
    if (!this.isCallee || !random.chance(0.15)) return;
    this.later(soon(), () => {
      this.signal("stop");
      if (random.chance(0.3)) this.later(soon(), () => this.charge(super.tariff()));
    });
  }

  planCallee() {
    const { random } = this.world;
    super.planCallee();
    if (random.chance(0.03)) this.later(random.int(1, 3000), () => this.isAnswered || this.signal("stop"));
  }

  next() {
    this.world.clock.cancel(this.tcrga);
    this.tcrga = undefined;
    if (this.queue.length > 0 && !this.isOver) this.charge(this.queue.shift());
  }

  dial(tariff) {
    const { random } = this.world;
    const [overlap, checked] = [random.chance(0.1), random.chance(0.1)];
    const called = { nature: "national", digits: numberOf(this.call) };
    const message = iam(this.cic, { called }, { st: !overlap, data: random.chance(0.01) });
    if (checked) message[3] |= 0x04;
    this.circuit.seize(this);
    this.ask(message, tariff);
    if (overlap)
      this.later(random.int(0, 5000), () => this.say(random.pick(["02020002 0077", "02020003 80770f"])));
    if (checked) this.later(random.int(0, 2000), () => this.check());
    this.planCaller();
  }

  /** A message from its type on. */
  say(text) {
    this.send(Uint8Array.of(this.cic, 0, ...bytes(text)));
  }

  /** After a failed check the call is over, and the circuit is checked again. */
  check() {
    const passed = this.world.random.chance(0.7);
    this.say(passed ? "0501" : "0500");
    if (passed) return;
    this.end();
    this.world.clock.after(1000, () => this.say("11"));
    this.world.clock.after(2000, () => this.send(rel(this.cic, 16)));
  }

  /** A suspended party may come back, hang up, or leave the end to T6. */
  planTalk() {
    const { random } = this.world;
    this.planSignals();
    if (random.chance(0.1)) this.later(random.int(0, 9000), () => this.say(random.pick(ODD_MESSAGES)));
    if (random.chance(0.08)) {
      this.later(random.int(0, 5000), () => this.say("0d0100"));
      if (random.chance(0.5)) this.later(5000, () => this.say("0e0100"));
      // In case the SUS is lost.
      else return this.later(100_000, () => this.hangUp());
    }
    return super.planTalk();
  }

  ring(tariff) {
    this.ask(complete(this.cic, "ACM", true), tariff);
  }

  answer(tariff) {
    this.ask(plain(this.cic, "ANM"), tariff);
    this.see();
  }

  charge(message) {
    if (this.tcrga) this.queue.push(message);
    else this.ask(plain(this.cic, "APM"), message);
  }

  acknowledge(message) {
    this.send(plain(this.cic, "APM"), message);
  }

  hangUp(cause = 16) {
    this.end();
    this.send(rel(this.cic, cause));
  }

  isupReceived(_octets, message) {
    if (this.isOver) return;
    for (const ase of asesIn(message)) {
      const { originationIdentification: origin, acknowledgementIndicators } = Object.values(ase)[0];
      // After a lost REL, a circuit may still bring messages of its last call.
      if ((ase.crga?.destinationIdentification ?? origin).referenceID !== this.call.number) continue;
      if (ase.crga) {
        const isForTariff =
          ase.crga.destinationIdentification.networkIdentification === this.from.networkIdentification;
        if (acknowledgementIndicators.accepted && isForTariff) this.pair = origin;
        this.next();
      } else {
        const accepted = this.world.random.chance(0.97);
        if (accepted) this.see(ase);
        this.reply(accepted, origin);
      }
    }
    if ((message.type === "ANM" || message.type === "CON") && !this.isAnswered && !this.isCallee) this.see();
  }

  /** Now and then a CRGA comes after the longest Tcrga, and those behind it wait. */
  reply(accepted, origin) {
    const { clock, random } = this.world;
    const isSlow = random.chance(0.02);
    if (isSlow) this.busyUntil = clock.now() + 16_000;
    const send = () => {
      this.acceptedLate ||= isSlow && accepted;
      this.acknowledge(crga(accepted, id("0.2.262.5.5", this.call.number), origin));
    };
    if (this.busyUntil < clock.now()) send();
    else this.later(this.busyUntil - clock.now(), send);
  }

  isupEnded() {
    this.end();
  }

  isupFailed(cause) {
    this.hangUp(cause);
  }

  isupRetry() {
    this.end();
  }
}

export class Exchange {
  parties = [];

  /** `callOf` finds a call by its dialled number. */
  constructor(world, transport, callOf) {
    Object.assign(this, { world, transport, callOf });
  }

  start() {
    const { world } = this;
    const points = { localPointCode: 2, remotePointCode: 1 };
    const timers = { ...TIMERS, outageMs: 15_000, holdMs: 9000, resetAtStart: true };
    const circuits = Array.from({ length: CIRCUITS }, (_, index) => index + 1);
    const incoming = (circuit, octets, message) => {
      if (world.random.chance(0.02)) return circuit.refuse(44);
      const party = this.partyOn(circuit, this.callOf(partiesOf(message).called.digits));
      circuit.accept(party);
      party.planCallee();
      return party.isupReceived(octets, message);
    };
    const transmit = (message) => this.link.sendIsup(message);
    const trunk = new Trunk({ ...points, ...timers, circuits }, { transmit, incoming }, SILENT, world.clock);
    const m3ua = { ...points, role: "ipsp", networkIndicator: 2, ackMs: 2000, heartbeatMs: 30_000 };
    this.trunk = trunk;
    this.link = new LinkSet(m3ua, [{ transport: this.transport, listens: true }], trunk, SILENT, world.clock);
    return this.link.start();
  }

  partyOn(circuit, call) {
    this.parties.push(new IsupParty(this.world, call, circuit));
    return this.parties.at(-1);
  }

  dial(call) {
    const circuit = this.trunk.isReachable && this.trunk.choose();
    const party = circuit && this.partyOn(circuit, call);
    if (party) party.dial(this.world.random.chance(0.1) ? party.tariff() : undefined);
  }

  /** Nothing more leaves it. */
  async kill() {
    const { link, trunk } = this;
    for (const party of this.parties.splice(0)) party.killed = !party.isOver;
    await this.transport.close();
    void link.close();
    trunk.lost();
  }
}
