// A host for one embedded call, with a clock that only moves when it is told to.

import { createInterworking } from "../../src/host/embed/index.js";
import { decodeBer, decodeXml } from "../../src/index.js";
import { parseIsup } from "../../src/protocol/isup/wire/message.js";
import { appValues, readApp } from "../../src/tariff/carrier/isup/app.js";
import { CDP, crga, id } from "./build.js";
import { app, isup, sip } from "./wire.js";

export const OWN = id("0.2.262.2.9", 7);
export const EXCHANGE = id("0.2.262.5.5", 55);
export const at = (time) => Date.parse(`2026-03-02T${time}Z`);

export class Host {
  effects = [];
  timers = new Map();
  now = at("09:00");
  infos = 10;

  constructor(caller, options = {}, callOptions = {}) {
    this.call = createInterworking({
      network: OWN.networkIdentification,
      firstReference: 7,
      ...options,
    }).newCall({ caller, cic: 5, ...callOptions });
  }

  /** A call that has got as far as ringing. */
  static ringing(caller, options, callOptions, inviteHeaders = ["Supported: 100rel"]) {
    const host = new Host(caller, options, callOptions);
    if (caller === "sip") {
      host.sip(sip("INVITE", { headers: inviteHeaders }), isup("IAM"));
      host.isup("ACM");
    } else {
      host.isup("IAM");
      host.handle({ type: "sipSending", carrier: "invite" });
      host.sip(sip(180), isup("ACM"));
    }
    host.caller = caller;
    host.effects = [];
    return host;
  }

  static answered(...args) {
    return Host.ringing(...args).answer();
  }

  answer() {
    if (this.caller === "isup") this.sip(sip(200), isup("ANM"));
    else {
      this.isup("ANM");
      this.handle({ type: "sipSending", carrier: "200" });
    }
    return this;
  }

  handle(events) {
    const effects = this.call.handle(events, this.now);
    for (const effect of effects) {
      if (effect.type === "startTimer") this.timers.set(effect.timer, this.now + effect.ms);
      if (effect.type === "stopTimer") this.timers.delete(effect.timer);
    }
    this.effects.push(...effects);
    return effects;
  }

  isup(type, ...messages) {
    return this.raw(type, messages.map((message) => app(message)).join(""));
  }

  raw(type, optional) {
    return this.handle({ type: "isupReceived", message: isup(type, optional) });
  }

  sip(message, thenSend) {
    return this.handle([
      { type: "sipReceived", message: Buffer.from(message, "latin1") },
      ...(thenSend ? [{ type: "isupSending", message: thenSend }] : []),
    ]);
  }

  /** Returns the status that the INFO is to be answered with. */
  info(tariffs, more = {}) {
    return this.sip(sip("INFO", { cseq: this.infos++, tariffs, ...more })).find(
      ({ type }) => type === "respond",
    ).status;
  }

  confirm(status = 200) {
    this.handle({ type: "sipResult", id: this.of("sendSip").findLast((one) => one.id !== null).id, status });
  }

  /** The exchange's CRGA. */
  accept(accepted = true, origin = CDP, receiver = EXCHANGE) {
    this.isup("APM", crga(accepted, receiver, origin));
    return this;
  }

  /** Returns the discrepancy, if there is one. */
  release() {
    return this.handle({ type: "release" }).find(({ type }) => type === "discrepancy")?.discrepancy;
  }

  wait(ms) {
    this.until(this.now + ms);
  }

  until(end) {
    for (;;) {
      const [timer, due] = [...this.timers].sort((a, b) => a[1] - b[1])[0] ?? [];
      if (!(due <= end)) break;
      this.now = due;
      this.timers.delete(timer);
      this.handle({ type: "timeout", timer });
    }
    this.now = end;
  }

  of(type) {
    return this.effects.filter((effect) => effect.type === type);
  }

  /** Each as [carrier, ...messages]. */
  get toSip() {
    return this.of("sendSip").flatMap(({ carrier, bodies }) =>
      bodies.length > 0 ? [[carrier, ...bodies.map((xml) => decodeXml(xml).message)]] : [],
    );
  }

  /** Each as [type, message], for unsegmented charging APPs. */
  get toIsup() {
    return this.of("sendIsup").flatMap(({ message }) => {
      const parsed = parseIsup(message);
      const whole = appValues(parsed)
        .map(readApp)
        .filter(
          ({ context, reference, data }) => context === 3 && reference === undefined && data.length > 0,
        );
      return whole.map(({ data }) => [parsed.type, decodeBer(data).message]);
    });
  }

  get crgas() {
    return this.toIsup.flatMap(([, message]) => message.crga?.acknowledgementIndicators.accepted ?? []);
  }

  get outcomes() {
    return this.of("outcome").map(({ outcome }) => `${outcome.outcome} ${outcome.reason}`);
  }

  get notes() {
    return this.of("outcome").flatMap(({ outcome }) => outcome.notes.map((note) => note.code));
  }

  get sentTypes() {
    return this.of("sendIsup").map(({ message }) => parseIsup(message).type);
  }

  get warnings() {
    return this.of("warning").map(({ message }) => message);
  }

  /** As [ISUP, SIP]. */
  get totals() {
    return Object.values(this.call.totals(this.now)).map(({ total }) => total);
  }

  get total() {
    return this.call.total(this.now).total;
  }
}
