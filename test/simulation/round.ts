// One round: three gateways, each with its exchange, and one SIP peer. All of it follows from the seed.
import { sleep } from "../../src/base/clock.js";
import { openGateway } from "../../src/gateway/gateway.js";
import { tableMedia } from "../../src/gateway/media/table.js";
import { partiesOf } from "../../src/protocol/isup/wire/parameters.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { parseSip, tagOf } from "../../src/protocol/sip/wire/message.js";
import { seeded } from "../support/build.js";
import { Accounting, CDF } from "./accounting.js";
import { asesIn, CIRCUITS, Exchange, isupOf } from "./exchange.js";
import { busyOn, insidesOf } from "./insides.js";
import { ladder } from "./ladder.js";
import { Association, CALM, World } from "./network.js";
import { FIRST_PORT, portIn } from "./offers.js";
import { markOf } from "./party.js";
import { planted } from "./plant.js";
import { OCS, Prepaid } from "./prepaid.js";
import { Process } from "./process.js";
import * as rules from "./rules.js";
import { Segments } from "./segments.js";
import { isupsIn, SipIExchange } from "./sip-i-exchange.js";
import { SipPeer, tariffsIn } from "./sip-peer.js";

export const CALLS_A_ROUND = 200;
const PEER = "192.0.2.9";
const DEAD_PORT = 5099;
export const SIP_I = { host: "192.0.2.3", port: 5062, exchange: "192.0.2.8" };
export const LEGS = ["circuits", "sip-i", "prepaid", "rf"];
/** Longer than T5, the longest timer. */
const QUIET_MS = 600_000;
/** 09:15 GMT, in quarter hours. */
const SWITCHOVER = 37;
const STEPS_MS = [3000, 40_000, 3_600_000, 30 * 3_600_000];
const STALLS_MS = [1000, 5000, 5000, 10_000, 20_000, 60_000];
const WEATHERS = [
  CALM,
  { loss: 0.02, repeat: 0.02, slow: 0.01, isupLoss: 0.002 },
  { loss: 0.1, repeat: 0.1, slow: 0.05, isupLoss: 0.02 },
  { loss: 0.35, repeat: 0.2, slow: 0.02, isupLoss: 0.06 },
];

class Round {
  calls = [];
  /** Messages and faults, for the ladder. */
  steps = [];
  byCallId = new Map();
  /** The call whose IAM was the last on each circuit. */
  byCircuit = new Map();
  complaints = [];
  reportedEarly = [];
  /** Each `{ from, to }` in which something was cut, killed or reset. */
  strikes = [];
  /** The call of the last message that reached a gateway, which may itself no longer know it. */
  arriving;

  /** With a `leg`, every call goes to a site of that kind. With "prepaid" or "rf", every site has that. With `isSteady`, no step takes effect. */
  constructor(seed, { leg, fault = {}, isSteady = false }) {
    Object.assign(this, { leg, fault, isSteady });
    this.random = seeded(seed);
    this.world = new World(this.random);
    this.world.tap = (...message) => this.tap(...message);
    this.callOf = (digits) => this.calls[Number(/900(\d{6})/.exec(digits)[1])];
    this.peer = new SipPeer(this.world, PEER, this.callOf);
    const onCircuits = ["udp", "tcp"].map((transport, index) => {
      const host = `192.0.2.${index + 1}`;
      const association = new Association(this.world, [host, `exchange of ${host}`]);
      return {
        leg: "circuits",
        host,
        transport,
        association,
        exchange: new Exchange(this.world, association.transports[1], this.callOf),
      };
    });
    const [transport, inner] = [0, 1].map(() => this.random.pick(["udp", "udp", "udp", "tcp"]));
    const gateway = { address: SIP_I.host, port: SIP_I.port, transport: inner };
    const exchange = new SipIExchange(this.world, SIP_I.exchange, this.callOf, gateway);
    const onSipI = { leg: "sip-i", host: SIP_I.host, transport, exchange };
    this.sites = [...onCircuits, onSipI].filter((site) =>
      [undefined, "prepaid", "rf", site.leg].includes(leg),
    );
    this.hasSteps = this.random.chance(0.5);
    this.hasSwitchover = this.random.chance(0.5);
  }

  async open(site) {
    const { host, transport, association, exchange } = site;
    const { random, world } = this;
    const prepaid =
      random.chance(0.25) || this.leg === "prepaid"
        ? new Prepaid(this, 3868 + this.sites.indexOf(site))
        : undefined;
    const process = new Process(world, host);
    const accounting =
      random.chance(0.3) || this.leg === "rf"
        ? new Accounting(this, process, 3868 + this.sites.indexOf(site))
        : undefined;
    Object.assign(site, { prepaid, accounting, process, standstills: [], clockSteps: [] });
    await prepaid?.server.start();
    const trunkTo = (peer) => ({
      address: host,
      peers: random.chance(0.3) ? [{ ...peer, port: DEAD_PORT }, peer] : [peer],
      sessionMs: 90_000,
      probeMs: 15_000,
      pingMs: 600_000,
    });
    const isupLeg = association
      ? {
          m3ua: { role: "ipsp", localPointCode: 1, remotePointCode: 2, heartbeatMs: 30_000 },
          isup: { circuits: [`1-${CIRCUITS}`], countryCode: "49", overlap: transport === "udp" },
          media: [{ circuits: `1-${CIRCUITS}`, address: host, port: 20_000 }],
        }
      : {
          isup: { countryCode: "49" },
          sipI: {
            ...trunkTo({ address: exchange.address, transport: exchange.gateway.transport }),
            port: SIP_I.port,
          },
        };
    // A set-up charge or two, and some seconds.
    const perCall = { "192.0.2.2": "60.10", [SIP_I.host]: transport === "tcp" ? "40.05" : undefined }[host];
    const config = {
      interworking: { network: "0.2.262.2.9", profile: { subscriberCharge: true }, caps: { perCall } },
      limits: transport === "udp" ? {} : { callMs: 150_000 },
      sip: trunkTo({ address: PEER, transport, multipart: random.chance(0.8) }),
      billing: (prepaid ?? accounting) && { ioi: "gateway.test", ro: prepaid?.ro, rf: accounting?.rf },
      ...isupLeg,
    };
    site.capCents = perCall && Math.round(100 * perCall);
    const callOf = ({ callId, sipICallId, cic }) =>
      this.byCallId.get(callId) ?? this.byCallId.get(sipICallId) ?? this.byCircuit.get(`${host} ${cic}`);
    const complain = (message, fields) => {
      if (message.startsWith("the process stood still")) site.standstills.push(world.clock.now());
      // An attempt on a dead peer's TCP leaves nothing on the wire.
      const retried = /^the INVITE .* is tried again/.test(message) && callOf(fields);
      if (retried) retried.lastAttempt = (retried.lastAttempt ?? 1) + 1;
      if (message.startsWith("the billing records differ")) accounting.warnings.set(fields.icid, fields);
      if (/failed at|could not be handled/.test(message))
        this.complaints.push({ text: message, call: callOf(fields ?? {}) });
    };
    const info = (message, fields) => {
      if (message !== "call ended") return;
      const { total = 0, caller, answered } = fields;
      const call = callOf(fields);
      call?.endings.push({ at: world.clock.now(), cents: Math.round(100 * total), caller, answered });
      accounting?.ended.set(fields.icid, { call, cents: Math.round(100 * total) });
      this.note(`the gateway ends it at a total of ${total}`, call ?? null);
    };
    const hooks = {
      transport: association?.transports[0],
      logger: { debug() {}, info, warn: complain, error: complain },
      outcome: (outcome, context) => this.outcome(outcome, callOf(context) ?? this.arriving),
      discrepancy: ({ isup, sip }, context) => {
        const call = callOf(context);
        // Its INVITE may still be on its way.
        // Two branches have one Call-ID, and the report may be of either.
        if (call?.earlier) call.earlier.reported = true;
        if (call) call.reported = true;
        else this.reportedEarly.push(context.callId);
        this.note(`the gateway reports ${isup.total} on ISUP and ${sip.total} on SIP`, call);
      },
    };
    site.hasMedia = association && random.chance(0.5);
    if (site.hasMedia) hooks.media = this.slowMedia(site);
    const environment = { ...world.environment(host), clock: process, disk: accounting?.disk };
    return openGateway(...planted(this.fault, config, hooks, environment));
  }

  /** A media gateway across a network, which now and then has nothing to give. */
  slowMedia({ host: address, process }) {
    const { random, world } = this;
    const rtp = Array.from({ length: CIRCUITS }, (_, index) => [
      index + 1,
      { address, port: 20_000 + 2 * index },
    ]);
    const table = tableMedia(new Map(rtp));
    const later = (act) => sleep(process, random.pick([1, 20, 400])).then(act);
    const take = (sdp) => {
      const port = portIn(sdp);
      world.describers[(port - FIRST_PORT) / 2]?.media.push({ at: world.clock.now(), port });
    };
    return {
      describe(cic, offer) {
        const fails = random.chance(0.01);
        if (offer && !fails) take(offer);
        return later(() => (fails ? undefined : table.describe(cic, offer)));
      },
      answered(_cic, answer) {
        take(answer);
        return later();
      },
      released: (cic) => later(() => table.released(cic)),
    };
  }

  note(text, call) {
    this.steps.push({ at: this.world.clock.now(), text, call });
  }

  outcome(outcome, known) {
    if (!outcome.message) {
      if (known) known.unreadable++;
      this.note(`an unreadable tariff is ${outcome.outcome}: ${outcome.reason}`, known);
      return;
    }
    const mark = markOf(outcome.message);
    const call = this.calls[Number.parseInt(mark, 10)];
    call.outcomes.set(mark, [...(call.outcomes.get(mark) ?? []), outcome]);
    this.note(`tariff ${mark} is ${outcome.outcome}: ${outcome.reason}`, call);
  }

  tap(from, to, protocol, octets, fate) {
    if ([OCS, CDF].some((server) => from === server || to === server)) return;
    const inward = this.sites.some(({ host }) => host === to);
    const side = protocol === "isup" || [from, to].includes(SIP_I.exchange) ? "isup" : "sip";
    const message = protocol === "isup" ? isupOf(octets) : parseSip(octets);
    const [calls, key] =
      protocol === "isup"
        ? [this.byCircuit, `${inward ? to : from} ${message.cic}`]
        : [this.byCallId, header(message.headers, "call-id")];
    if (message.type === "IAM") calls.set(key, this.callOf(partiesOf(message).called.digits));
    if (message.method === "INVITE" && !calls.has(key))
      calls.set(key, this.callOf(/\d+(?=@)/.exec(message.uri)[0]));
    const call = calls.get(key) ?? null;
    this.steps.push({ at: this.world.clock.now(), protocol, side, octets, inward, fate, call });
    const [isups, bodies] = protocol === "isup" ? [[message], []] : [isupsIn(message), tariffsIn(message)];
    if ((side === "isup" ? bodies : isups).length > 0)
      this.complaints.push({ text: `a body of the other side has reached ${to}`, call });
    const callee = call?.parties.findLast(
      ({ isCallee, leg, cic }) =>
        isCallee && (protocol === "isup" ? cic === message.cic : leg?.data.tag === tagOf(message, "to")),
    );
    if (callee && message.method === "BYE") callee.hasBye = true;
    const cseq = protocol === "sip" ? Number.parseInt(header(message.headers, "cseq"), 10) : undefined;
    if (!inward || fate === "lost") return;
    this.arriving = call;
    const answers =
      protocol === "isup"
        ? message.type === "ANM"
        : message.status === 200 && /INVITE/.test(header(message.headers, "cseq"));
    if (callee && answers) callee.heard ??= { at: this.world.clock.now(), serial: this.steps.length, cseq };
    for (const tariff of [...isups.flatMap(asesIn), ...bodies])
      if (!tariff.crga) this.calls[Number.parseInt(markOf(tariff), 10)].arrived.add(markOf(tariff));
    for (const tariff of isups.flatMap((one) => call?.segments.add(one) ?? [])) {
      call.arrived.add(markOf(tariff));
      call.segmented.add(markOf(tariff));
    }
  }

  newCall(site) {
    const { leg, prepaid, process, standstills, capCents } = site;
    const call = {
      ...{ number: this.calls.length, beganAt: this.world.clock.now(), parties: [], endings: [] },
      ...{ site, leg, prepaid, process, standstills, capCents, media: site.hasMedia ? [] : undefined },
      ...{ amounts: 0, signals: 0, references: 0, switchover: this.hasSwitchover && SWITCHOVER },
      ...{
        arrived: new Set(),
        segmented: new Set(),
        segments: new Segments(),
        unreadable: 0,
        outcomes: new Map(),
      },
    };
    this.calls.push(call);
    return call;
  }

  dial() {
    const site = this.random.pick(this.sites);
    const call = this.newCall(site);
    const forward = (callId) => {
      this.byCallId.set(callId, Object.assign(this.newCall(site), { earlier: call }));
      return this.byCallId.get(callId);
    };
    if (this.random.chance(0.5)) site.exchange.dial(call);
    else this.peer.dial(call, { address: site.host, port: 5060, transport: site.transport }, forward);
  }

  /** A clock that is wrong is mostly set right by its next step. */
  stepClock() {
    const { random, world } = this;
    const { host, process, clockSteps } = random.pick(this.sites);
    const was = clockSteps.at(-1)?.wrongBy ?? 0;
    const wrongBy = was && random.chance(0.6) ? 0 : was + random.pick([-1, 1]) * random.pick(STEPS_MS);
    clockSteps.push({ at: world.clock.now(), wrongBy });
    if (!this.isSteady) process.stepped = wrongBy;
    this.note(`the wall clock of ${host} steps by ${wrongBy - was} ms`);
  }

  stall() {
    const { host, process } = this.random.pick(this.sites);
    const ms = this.random.pick(STALLS_MS);
    if (process.waiting) return;
    process.stall(ms);
    this.note(`the process of ${host} stands still for ${ms} ms`);
  }

  /** Neither an absent accounting server nor a full disk may touch a call, so they are no strikes. */
  hinderRf({ host, accounting }) {
    const ms = this.random.pick([200, 3000, 45_000]);
    const isServer = this.random.chance(0.5);
    if (isServer) accounting.goAway(ms);
    else accounting.fillDisk(ms);
    this.note(`the ${isServer ? "accounting server" : "disk"} of ${host} takes nothing for ${ms} ms`);
  }

  async restart(who, ms) {
    if (who.isDead) return;
    who.isDead = true;
    await who.kill();
    this.world.clock.after(ms, () => {
      who.isDead = false;
      void who.start();
    });
  }

  strike() {
    const { random, world } = this;
    const { host, association, exchange, gateway } = random.pick(this.sites);
    const ms = random.pick([200, 3000, 45_000]);
    const cic = random.int(1, CIRCUITS);
    const group = Array.from(
      { length: Math.min(random.pick([1, 1, 8, 40]), CIRCUITS + 1 - cic) },
      (_, index) => cic + index,
    );
    const circuits = `circuits ${cic} to ${group.at(-1)}`;
    const manage = (name) => exchange.isDead || exchange.trunk.manage(name, group);
    const order = (name) => world.reach(host, () => gateway[name](group));
    const forAWhile = (act) => {
      act("block");
      world.clock.after(ms, () => act("unblock"));
    };
    const anywhere = [
      [`the SIP link of ${host} is cut for ${ms} ms`, () => world.isolate(host, ms)],
      [`the exchange of ${host} is killed for ${ms} ms`, () => this.restart(exchange, ms)],
      [`the SIP peer is killed for ${ms} ms`, () => this.restart(this.peer, ms)],
    ];
    const onSipI = [
      [`the SIP-I link of ${host} is cut for ${ms} ms`, () => world.isolate(exchange.address, ms)],
    ];
    const onCircuits = [
      [`the SS7 link of ${host} is cut for ${ms} ms`, () => association.cut(ms)],
      [`the route of ${host} is down for ${ms} ms`, () => association.outage(ms)],
      [`${host} is told of congestion`, () => association.tell(0, "04")],
      [`${host} is told that ISUP is away`, () => association.tell(0, "05", "02040008 00020005")],
      [`the exchange of ${host} resets ${circuits}`, () => manage("reset")],
      [`${host} resets ${circuits}`, () => order("reset")],
      [`both ends at ${host} reset ${circuits}`, () => [manage("reset"), order("reset")]],
      [`the exchange of ${host} blocks ${circuits} for ${ms} ms`, () => forAWhile(manage)],
      [`${host} blocks ${circuits} for ${ms} ms`, () => forAWhile(order)],
    ];
    const [text, act] = random.pick([...anywhere, ...(association ? onCircuits : onSipI)]);
    this.strikes.push({ from: world.clock.now(), to: world.clock.now() + ms });
    this.note(text);
    act();
  }

  /** Lets everything end, and gives the number of timers that still run. */
  async settle(ms) {
    const { world } = this;
    await world.clock.run(ms);
    for (const host of [PEER, SIP_I.exchange]) world.resetConnections(host);
    // Between two heartbeats, nothing is on its way.
    let least = Infinity;
    for (let second = 0; second < 3; second++) {
      await world.clock.run(1000);
      least = Math.min(least, world.clock.pending);
    }
    return least;
  }

  async run(count) {
    const { random, world, sites, peer } = this;
    const { clock } = world;
    for (const site of sites) [site.gateway] = await Promise.all([this.open(site), site.exchange.start()]);
    await peer.start();
    const standingTimers = await this.settle(60_000);
    const span = count * random.pick([100, 500, 1500]);
    // The switch-over comes amid the calls.
    if (this.hasSwitchover)
      await clock.run(SWITCHOVER * 900_000 - (clock.now() % 86_400_000) - span / 2 - 5000);
    this.start = clock.now();
    world.weather = random.pick(WEATHERS);
    this.isCalm = world.weather === CALM;
    for (let number = 0; number < count; number++) clock.after(random.int(0, span), () => this.dial());
    const scatter = (times, act) => {
      for (let left = times; left > 0; left--) clock.after(random.int(0, span + 10_000), act);
    };
    scatter(random.pick([0, 4, 12]), () => this.strike());
    scatter(random.pick([0, 0, 3, 8]), () => this.stall());
    scatter(this.hasSteps ? 6 : 0, () => this.stepClock());
    for (const site of sites) if (site.accounting) scatter(random.pick([0, 2, 6]), () => this.hinderRf(site));
    await clock.run(span + 420_000);
    world.weather = CALM;
    this.moreTimers = (await this.settle(QUIET_MS)) - standingTimers;
    return this;
  }

  /** What befell the round while a call lasted. */
  circumstancesOf({ beganAt, parties, endings, site }) {
    const end = Math.max(beganAt, ...parties.map(({ endedAt }) => endedAt), ...endings.map(({ at }) => at));
    const during = site.clockSteps.filter(({ at }) => at >= beganAt && at <= end);
    const before = site.clockSteps.findLast(({ at }) => at < beganAt);
    // The gateway's call has begun by the time that the callee has it.
    const reachedAt = parties.findLast(({ isCallee }) => isCallee)?.beganAt ?? end;
    const atStart = [before, ...during.filter(({ at }) => at <= reachedAt)];
    return {
      isCalm: this.isCalm,
      isStruck: [...this.strikes, ...site.process.stalls].some(
        ({ from, to }) => from <= end && to >= beganAt,
      ),
      isStepped: during.length > 0,
      wrongByMs: Math.max(...atStart.map((step) => Math.abs(step?.wrongBy ?? 0))),
    };
  }

  /** `steady` is the same round without the steps of its clocks. */
  judge(steady) {
    const verdicts = [];
    for (const round of steady ? [this, steady] : [this])
      for (const call of round.reportedEarly.map((callId) => round.byCallId.get(callId)))
        if (call) call.reported = true;
    const complaints = [
      ...this.complaints,
      ...rules.nothingIsLeft(this, this.moreTimers).map((text) => ({ text })),
    ];
    for (const call of this.calls) {
      Object.assign(call, this.circumstancesOf(call));
      const [verdict, ...money] = rules.everyChargeIsKnown(call);
      verdicts.push([call.leg, verdict], ...rules.rarities(call).map((what) => ["with", what]));
      const [spending, ...overdrawn] = call.prepaid?.judge(call) ?? [];
      if (spending) verdicts.push(["prepaid", spending]);
      for (const text of [
        ...(steady ? rules.noStepCounts(call, steady.calls[call.number]) : []),
        ...rules.nobodyTalksAlone(call),
        ...rules.eachTariffOnce(call),
        ...rules.withinItsCap(call),
        ...rules.noSilentStandstill(call),
        ...rules.losersAreEnded(call),
        ...rules.branchIsACall(call),
        ...rules.eachHasTheOthersSdp(call),
        ...overdrawn,
        ...money,
      ])
        complaints.push({ text: `call ${call.number}: ${text}`, call });
    }
    for (const rf of this.sites.flatMap(({ accounting }) => accounting?.judge() ?? [])) {
      verdicts.push(...rf.verdicts);
      complaints.push(...rf.complaints);
    }
    return { verdicts, complaints };
  }

  /** The first complaint of each kind, and the ladder of the first of all. */
  failureOf(complaints) {
    const [first] = complaints;
    const shown = first.call ?? this.stuckCall();
    const steps = this.steps.filter(({ call }) => call === undefined || call === shown);
    const kinds = complaints.map(({ text }) => text.replace(/\d+/g, "").slice(0, 60));
    const texts = complaints
      .filter((_, index) => kinds.indexOf(kinds[index]) === index)
      .map(({ text }) => text);
    return [...texts, ladder(steps, this.start)].join("\n");
  }

  /** One whose dialog or circuit is left. */
  stuckCall() {
    const [callId] = rules.agentsOf(this).flatMap(([, { dialogs }]) => dialogs);
    const busy = this.sites
      .filter(({ association }) => association)
      .flatMap(({ host, gateway, exchange }) =>
        [...insidesOf(gateway).busy, ...busyOn(exchange.trunk)].map((cic) => `${host} ${cic}`),
      );
    return callId ? this.byCallId.get(callId) : this.byCircuit.get(busy[0]);
  }
}

export async function play(seed, count, options) {
  const round = await new Round(seed, options).run(count);
  // A misplaced switch-over may end a call at another time, and the two rounds would part there.
  const isComparable = round.hasSteps && !round.hasSwitchover;
  const steady = isComparable && (await new Round(seed, { ...options, isSteady: true }).run(count));
  const { verdicts, complaints } = round.judge(steady);
  const failure = complaints.length > 0 ? round.failureOf(complaints) : undefined;
  return { verdicts, failure, messages: round.steps.length, round, complaints };
}

/** Rounds have the seeds from `seed` on. It stops at the first that fails. The verdicts are counted by leg. */
export async function simulate(seed, calls, leg, fault) {
  const total = { verdicts: {}, messages: 0 };
  for (let done = 0; done < calls; done += CALLS_A_ROUND) {
    const [own, count] = [seed + done / CALLS_A_ROUND, Math.min(CALLS_A_ROUND, calls - done)];
    const {
      verdicts = [],
      messages = 0,
      failure,
    } = await play(own, count, { leg, fault }).catch((error) => ({ failure: error.stack }));
    for (const [kind, verdict] of verdicts) {
      total.verdicts[kind] ??= {};
      total.verdicts[kind][verdict] = (total.verdicts[kind][verdict] ?? 0) + 1;
    }
    total.messages += messages;
    if (failure)
      return {
        ...total,
        failure: `${failure}\nTo replay: npm run simulate -- ${leg ? `--leg ${leg} ` : ""}--seed ${own} --calls ${count}`,
      };
  }
  return total;
}
