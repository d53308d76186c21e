// One call between a simulated exchange and a simulated SIP peer, each of which keeps what it saw.
// A message takes no time on the wire, but its confirmation may, and either may be lost.

import { decodeBer, decodeXml } from "../../src/index.js";
import { parseIsup } from "../../src/protocol/isup/wire/message.js";
import { appValues, readApp } from "../../src/tariff/carrier/isup/app.js";
import { aocrg, crga, crgt, format, id, once, rate, seeded, start, stop } from "./build.js";
import { billedCents } from "./far-meter.js";
import { at, EXCHANGE, Host } from "./host.js";
import { app, isup, SCI, sip } from "./wire.js";

const OPERATORS = { isup: ["0.2.262.1", "0.2.262.3"], sip: ["0.2.262.4", "0.2.262.6"] };
const originOf = (message) => Object.values(message)[0].originationIdentification;
const keyOf = (identifier) => JSON.stringify(identifier);

const SDP = { headers: [["Content-Type", "application/sdp"]], body: Buffer.from("v=0\r\n") };

class TwoEnds {
  agenda = [];
  /** What each end saw. On the SIP side, `fork` names the only early dialog that did. */
  seen = { isup: [], sip: [] };
  /** What the network or an end did to a message. */
  mishaps = new Set();
  pairs = new Map();
  paired = new Set();
  unanswered = [];
  lastCrga = 0;
  cseq = 1;
  /** The INVITEs that failed. */
  failed = new Set();
  performed = 0;

  constructor(seed, weather) {
    const random = seeded(seed);
    Object.assign(this, { random, weather });
    this.caller = random.pick(["isup", "sip"]);
    this.callee = this.caller === "isup" ? "sip" : "isup";
    this.forks = this.caller === "isup" && random.chance(0.4) ? ["a", "b"] : ["a"];
    this.forward = random.chance(0.25);
    this.reliable = random.chance(0.8);
    this.host = new Host(this.caller, {
      holdMs: weather.holds && random.chance(0.3) ? 3000 : undefined,
      transitMs: weather.transitMs,
      caps: weather.caps,
    });
    this.single = this.tries("single");
    // The switch-over at 09:00 falls into most calls.
    this.host.now = at("09:00") - 1000 * random.int(1, 70);
  }

  get now() {
    return Math.min(this.host.now, this.end ?? Infinity);
  }

  after(seconds, act, by) {
    this.agenda.push({ due: this.host.now + 1000 * seconds, act, by });
  }

  befalls(mishap) {
    const happens = this.random.chance(this.weather[mishap] ?? 0);
    if (happens) this.mishaps.add(mishap);
    return happens;
  }

  /** For what the call must cope with in full, so that it excuses no difference. */
  tries(what) {
    return this.weather[what] !== undefined && this.random.chance(this.weather[what]);
  }

  /** The host's INVITE or 200. */
  sendSip(carrier, multipart) {
    const content = this.single && this.random.chance(0.7) ? SDP : undefined;
    this.host.handle({ type: "sipSending", carrier, content, multipart });
  }

  delay() {
    return this.befalls("late") ? this.random.int(4, 40) : this.random.int(0, this.weather.delay ?? 0);
  }

  tariff(side) {
    const { random, weather } = this;
    const step = () => {
      const seconds = random.pick([0, 5, 10, 20]);
      return random.chance(0.3) ? once(random.int(1, 90), seconds) : rate(random.int(0, 9), seconds);
    };
    const plan = () =>
      format(weather.timeless ? [] : Array.from({ length: random.int(0, 3) }, step), {
        cyclic: random.chance(0.3),
        setup: random.pick([0, 100, 300]),
        attempt: random.pick([0, 7, 11]),
      });
    const next = !weather.timeless && random.chance(0.35) ? plan() : undefined;
    const flags = { restart: random.chance(0.5), delay: random.chance(0.3) };
    // A fork cannot build on the current tariff of another.
    const nextAlone = next && this.forks.length === 1 && random.chance(0.2);
    return crgt(nextAlone ? undefined : plan(), { next, at: 36, ...flags, ...this.sender(side) });
  }

  sender(side) {
    const from = id(`${this.random.pick(OPERATORS[side])}.1`, this.random.pick([1, 1, 1, 2]));
    return { from, to: side === "isup" ? this.pairs.get(keyOf(from)) : undefined };
  }

  request(side) {
    const { random } = this;
    const named = random.chance(0.5) ? [random.pick(OPERATORS[side])] : undefined;
    const kind = random.int(0, 9);
    if (kind < 5) return this.tariff(side);
    if (kind < 7) return aocrg(random.int(1, 200), this.sender(side));
    return kind === 7 || random.chance(0.3) ? start(named) : stop(random.chance(0.5), named);
  }

  /** The exchange counts its request once that is accepted, and has one outstanding for each sender. */
  fromIsup(type, message) {
    const free =
      message && !this.unanswered.some((one) => keyOf(originOf(one.message)) === keyOf(originOf(message)));
    if (free) {
      const line = { at: this.now, message, side: "isup", refused: true };
      this.seen.isup.push(line);
      this.unanswered.push(line);
    }
    if (free || type !== "APM") this.host.raw(type, free ? app(message) : "");
  }

  /** START and STOP have no XML form, so the host sends them for the SIP side. */
  fromSip(what, message, fork, thenSend) {
    const { host } = this;
    const signal = message?.start ?? message?.stop;
    const known = host.of("outcome").length;
    if (signal) {
      const { networkOperators, stopIndicators } = signal;
      host.handle({ type: message.start ? "sendStart" : "sendStop", networkOperators, ...stopIndicators });
    } else {
      const isRequest = what === "INFO" || what === "BYE";
      const text = sip(what, {
        cseq: isRequest ? ++this.cseq : 1,
        tariffs: message ? [message] : [],
        headers: [
          what === "INVITE" ? `Supported: ${this.reliable ? "100rel" : "timer"}` : `RSeq: ${++this.cseq}`,
          ...(this.single ? [`Accept: application/sdp, ${SCI}`] : []),
        ],
        fromCallee: isRequest && this.caller === "isup",
      });
      const own = text.replace("tag=callee", `tag=${fork}`);
      if (message && (what === 183 || what === "INFO") && this.tries("ignored")) {
        host.handle({ type: "sipIgnored", message: own });
        if (this.random.chance(0.5)) return;
      }
      host.sip(own, thenSend);
    }
    const outcomes = host.of("outcome").slice(known);
    const refused = outcomes.some(
      ({ outcome }) => outcome.outcome === "refused" || outcome.reason === "released",
    );
    if (message && !refused)
      this.seen.sip.push({ at: this.now, message, side: "sip", fork: signal ? undefined : fork });
  }

  offer(side) {
    if (this.end !== undefined) return;
    const message = this.request(side);
    if (side === this.caller && this.winner && !this.seen[side].some((one) => !one.message))
      this.mishaps.add("crossed");
    if (side === "isup") {
      // An early INFO reaches one fork, and the call cannot know which.
      if (this.forks.length === 1 || this.winner) this.fromIsup("APM", message);
    } else if (this.winner) this.fromSip("INFO", message, this.winner);
    else if (!message.stop)
      this.fromSip(this.caller === "isup" ? 183 : "INFO", message, this.random.pick(this.forks));
  }

  answer() {
    if (this.end !== undefined) return;
    const message = this.random.chance(0.3) ? this.tariff(this.callee) : undefined;
    this.winner = this.random.pick(this.forks);
    // The callee may answer before the caller's own tariff has reached it.
    if (this.forward && this.host.call.pending > 0) this.mishaps.add("crossed");
    if (this.caller === "isup") this.fromSip(200, message, this.winner, isup("ANM"));
    else {
      this.fromIsup("ANM", message);
      this.sendSip("200");
    }
    this.seen[this.callee].push({ at: this.now });
  }

  /** An end confirms what it has before it hangs up, and the exchange waits for its own CRGAs. */
  hangUp(side = this.winner ? this.random.pick(["isup", "sip"]) : this.callee) {
    if (this.host.of("release").length > 0) return;
    if (this.gone && (side === "sip" || this.end !== undefined)) return;
    const owes = this.agenda.find(({ by }) => by === side);
    if (owes && !this.befalls("lost"))
      return this.agenda.push({ due: owes.due, act: () => this.hangUp(side) });
    if (side === "isup" && this.unanswered.length > 0) return this.after(1, () => this.hangUp(side));
    this.end = this.now;
    // Without a reliable 1xx, nothing can tell a SIP caller of an attempt charge.
    if (this.caller === "sip" && !this.reliable && !this.winner) this.mishaps.add("no carrier");
    if (side === "isup") this.host.isup("REL");
    else this.fromSip(this.winner ? "BYE" : 486, undefined, this.winner ?? "a", isup("REL"));
    this.host.handle({ type: "cleared", side });
  }

  exchangeReceives(message) {
    const origin = originOf(message);
    if (message.crga) {
      const { destinationIdentification: sender, acknowledgementIndicators } = message.crga;
      const line = this.unanswered.find((one) => keyOf(originOf(one.message)) === keyOf(sender));
      this.unanswered = this.unanswered.filter((one) => one !== line);
      line.refused = !acknowledgementIndicators.accepted;
      if (!line.refused) this.pairs.set(keyOf(sender), origin);
      return;
    }
    if (this.befalls("lost")) return;
    const body = message.crgt ?? message.aocrg;
    const unpaired = body && !body.destinationIdentification && this.paired.has(keyOf(origin));
    const accepted = !unpaired && this.canApply("isup", message) && !this.befalls("rejected");
    if (accepted && body) this.paired.add(keyOf(origin));
    if (accepted) this.seen.isup.push({ at: this.now, message, side: "sip" });
    if (this.befalls("lost")) return;
    // MTP keeps the order of a circuit's messages.
    this.lastCrga = Math.max(this.lastCrga, this.host.now + 1000 * this.delay());
    const confirm = () => this.host.isup("APM", crga(accepted, EXCHANGE, origin));
    this.agenda.push({ due: this.lastCrga, act: confirm, by: "isup" });
  }

  /** After a loss an end may get a next tariff with no current one to go before it. */
  canApply(side, message) {
    if (!message.crgt || message.crgt.chargingTariff.tariffCurrency.currentTariffCurrency) return true;
    const operator = originOf(message).networkIdentification.slice(0, 9);
    const last = this.seen[side].findLast(
      ({ message: one, side: from }) =>
        from !== side &&
        (one?.stop
          ? (one.stop.networkOperators?.includes(operator) ?? true)
          : one?.crgt && originOf(one).networkIdentification.startsWith(operator)),
    );
    return last?.message.crgt !== undefined;
  }

  peerReceives({ id: delivery, carrier, bodies, content, alone }) {
    if (alone && (bodies.length !== 1 || Buffer.from(content.body).toString() !== bodies[0]))
      throw new Error("a tariff is not alone in its body");
    if (this.single && content.headers[0]?.[1].startsWith("multipart") && carrier !== "invite")
      throw new Error("multipart went to a peer that takes none");
    if (carrier === "200" && !this.forward && this.befalls("unanswered")) {
      this.gone = true;
      this.after(20, () => this.loseAnswer());
    }
    if (this.gone) return;
    if (carrier === "info" && this.befalls("busy")) {
      const result = this.random.pick([{ status: 491 }, { status: 503, retryAfterMs: 2000 }]);
      this.after(this.delay(), () => this.host.handle({ type: "sipResult", id: delivery, ...result }), "sip");
      return;
    }
    const sure = carrier === "invite" || carrier === "200";
    const lost = !sure && this.befalls("lost");
    const messages = bodies.map((body) => decodeXml(body).message);
    const rejected = carrier === "info" && (this.befalls("rejected") || !this.canApply("sip", messages[0]));
    // An early INFO goes to the first dialog.
    const fork = carrier === "info" && !this.winner ? "a" : undefined;
    for (const message of lost || rejected ? [] : messages)
      if (this.canApply("sip", message)) this.seen.sip.push({ at: this.now, message, side: "isup", fork });
    if (carrier === "200") this.seen.sip.push({ at: this.now });
    if (delivery === null || lost || carrier === "invite" || this.befalls("lost")) return;
    const status = rejected ? 500 : 200;
    this.after(this.delay(), () => this.host.handle({ type: "sipResult", id: delivery, status }), "sip");
  }

  perform() {
    for (const { effects } = this.host; this.performed < effects.length; ) {
      const effect = effects[this.performed++];
      if (effect.type === "sendSip" && !this.failed.has(effect)) this.peerReceives(effect);
      if (effect.type === "release") {
        this.end ??= 1000 * Math.floor(this.now / 1000);
        this.host.handle([{ type: "isupSending", message: isup("REL") }, { type: "release" }]);
      }
      if (effect.type === "drained" && this.gone) this.loseAnswer();
      else if (effect.type === "drained") this.host.handle({ type: "release" });
      if (effect.type !== "sendIsup") continue;
      const message = parseIsup(effect.message);
      for (const value of appValues(message)) this.exchangeReceives(decodeBer(readApp(value).data).message);
      if (message.type === "ANM") this.seen.isup.push({ at: this.now });
    }
  }

  /** The last INVITE fails before anyone has taken its tariffs. */
  inviteAgain() {
    const { host, random } = this;
    const last = host.of("sendSip").at(-1);
    const status = random.pick([415, 503, 408, 302, 422]);
    this.failed.add(last);
    if (status !== 408) host.sip(sip(status, { cseq: 100 + this.failed.size }));
    host.handle({ type: "sipResult", id: last.id, status, again: true });
    this.single ||= status === 415;
    this.sendSip("invite", status === 415 ? false : undefined);
  }

  /** The caller is gone, and the host gives up on the ACK. */
  loseAnswer() {
    this.end ??= this.now;
    this.host.handle([{ type: "answerLost" }, { type: "release" }]);
  }

  plan() {
    const { random, host, caller, callee } = this;
    const { forward } = this;
    const first = forward ? this.tariff(caller) : undefined;
    this.after(0, () => {
      if (caller === "sip") return this.fromSip("INVITE", first, "a", isup("IAM"));
      this.fromIsup("IAM", first);
      this.sendSip("invite");
      for (let left = 2; left > 0 && this.tries("failover"); left--) this.inviteAgain();
    });
    for (const fork of this.forks)
      this.after(0, () =>
        caller === "sip" ? host.isup("ACM") : this.fromSip(180, undefined, fork, isup("ACM")),
      );
    const ringing = random.int(0, 12);
    const answered = random.chance(0.85);
    const length = ringing + (answered ? random.int(0, 90) : 0);
    // Bursts, and the moments of answer and release, are where the order matters.
    const moments = [
      0,
      ringing,
      length,
      random.int(0, ringing),
      random.int(0, length),
      random.int(0, length),
    ];
    const offer = () => this.offer(forward && random.chance(0.4) ? caller : callee);
    const offers = (count) => {
      for (let left = count; left > 0; left--)
        this.after(random.chance(0.6) ? random.pick(moments) : random.int(0, length), offer);
    };
    offers(random.int(1, 9));
    if (answered) this.after(ringing, () => this.answer());
    offers(random.int(0, 4));
    this.after(length, () => this.hangUp());
  }

  run() {
    const { host, agenda } = this;
    this.plan();
    while (agenda.length + host.timers.size > 0) {
      agenda.sort((a, b) => a.due - b.due);
      const timer = Math.min(...host.timers.values());
      const next = agenda[0]?.due < timer ? agenda.shift() : undefined;
      if (!next && [...host.timers].some(([name, due]) => due === timer && /^T(order|hold)/.test(name)))
        this.mishaps.add("late");
      host.until(next?.due ?? timer);
      next?.act();
      this.perform();
    }
    const holds = ({ refused, fork }) => !refused && (!fork || !this.winner || fork === this.winner);
    const billed = (side) => billedCents(this.seen[side].filter(holds), this.end);
    const answer = this.seen.isup.findIndex(({ message }) => !message);
    const owed = this.gone && billedCents(this.seen.isup.slice(0, answer).filter(holds), this.end);
    return { ...this, owed, billed: { isup: billed("isup"), sip: billed("sip") } };
  }
}

/**
 * `weather` gives the chance that a message is `lost`, `rejected` or confirmed `late`, and the usual
 * `delay` of a confirmation in seconds. Likewise that an INFO finds the peer `busy`, a 200 leaves the caller
 * `unanswered`, the peer takes only `single` bodies, its message is `ignored`, or an INVITE needs a `failover`.
 * `timeless` tariffs have set-up and attempt charges alone. With `caps`, the host releases when it is asked to.
 */
export const callBetweenTwoEnds = (seed, weather) => new TwoEnds(seed, weather).run();
