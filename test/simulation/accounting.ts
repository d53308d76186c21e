// A gateway's Rf: its disk, its accounting server, and the rule that rates each call from the ACRs alone.
import { BillingServer } from "../support/diameter.js";
import { rateRecords } from "../support/rater.js";
import { MemoryDisk } from "./disk.js";
import { everyChargeIsKnown } from "./rules.js";

export const CDF = "192.0.2.6";
/** In the rater's steps of 10^-7. */
const CENT = 100_000;

/** Whether a call's ACRs are EVENTs alone, or one session from START to STOP, in order and with no gap. */
function isWhole(records) {
  const types = records.map(({ type }) => type).join(" ");
  const isNumbered = records.every(({ type, number }, index) => number === (type === "event" ? 0 : index));
  return isNumbered && /^(event( event)*|start( interim)* stop)$/.test(types);
}

export class Accounting {
  server = new BillingServer();
  streams = new Set();
  /** While this is above 0, the server takes no connection. */
  absences = 0;
  /** By ICID: the call, and the gateway's total for it. */
  ended = new Map();
  /** By ICID: the fields of the warning that the records differ from the meter. */
  warnings = new Map();

  constructor({ random, world }, process, port) {
    Object.assign(this, { random, world, endpoint: { address: CDF, port } });
    const slowestMs = random.pick([1, 20, 2000]);
    this.disk = new MemoryDisk(process, () => random.int(0, slowestMs));
    this.server.interimSeconds = random.pick([0, 120]);
    this.trouble = random.pick([0, 0.02, 0.1]);
    this.server.resultOf = () => this.result();
    this.rf = {
      ...{ originHost: "gateway.test", originRealm: "test", destinationRealm: "test" },
      ...{ servers: [this.endpoint], spool: "spool", reconnectMs: 3000 },
      tariffAs: random.pick(["xml", "rate-elements"]),
    };
    world.listen(this.endpoint, (stream) => this.accept(stream));
  }

  /** Each write to a simulated stream is one message. */
  accept(stream) {
    if (this.absences > 0) return undefined;
    this.streams.add(stream);
    return {
      data: (message) => this.server.receive(message, stream),
      closed: () => this.streams.delete(stream),
    };
  }

  /** A troubled server answers late, or after the client's 10 s, or never. It has stored the record all the same. */
  result() {
    const { random, world } = this;
    if (!random.chance(this.trouble)) return 2001;
    const ms = random.pick([3000, 15_000, undefined]);
    return ms && new Promise((resolve) => world.clock.after(ms, () => resolve(2001)));
  }

  goAway(ms) {
    this.absences++;
    for (const stream of this.streams) stream.destroy();
    this.world.clock.after(ms, () => this.absences--);
  }

  fillDisk(ms) {
    this.disk.fullSpells++;
    this.world.clock.after(ms, () => this.disk.fullSpells--);
  }

  /** By ICID, in the order of arrival. A repeat counts once, and only one with the T flag is known as a repeat. */
  recordsByCall() {
    const [keys, byCall] = [new Set(), new Map()];
    for (const record of this.server.records) {
      if (keys.has(record.key) && record.resent) continue;
      keys.add(record.key);
      const icid = record.ims(841).toString();
      byCall.set(icid, [...(byCall.get(icid) ?? []), record]);
    }
    return byCall;
  }

  /** How one call's ACRs were judged, and then the complaints. */
  judgeCall({ call, cents }, records, warning) {
    if (!isWhole(records))
      return ["broken", `its ACRs are [${records.map(({ type, number }) => `${type} ${number}`)}]`];
    const rated = rateRecords(records) / CENT;
    const isWarned = Math.round(100 * warning?.records) === rated;
    if (rated !== cents && isWarned) return ["different, with a warning"];
    const [, ...atTheEnds] =
      call?.endings.length === 1
        ? everyChargeIsKnown({ ...call, endings: [{ ...call.endings[0], cents: rated }] })
        : [];
    return [
      rated === 0 ? "free" : records[0].type === "event" ? "an attempt, rated alike" : "rated alike",
      ...(rated === cents ? [] : [`its ACRs come to ${rated} cents, and the gateway's total is ${cents}`]),
      ...atTheEnds.map((text) => `by its ACRs, ${text}`),
    ];
  }

  /** Every call that ended has its ACRs, which come to the gateway's total and to the far ends'. No other has any. */
  judge() {
    const byCall = this.recordsByCall();
    const verdicts = [];
    const complaints = [...byCall.keys()]
      .filter((icid) => !this.ended.has(icid))
      .map(() => ({ text: "the accounting server has ACRs of a call that never ended" }));
    for (const [icid, ending] of this.ended) {
      const { call } = ending;
      const [verdict, ...texts] = this.judgeCall(ending, byCall.get(icid) ?? [], this.warnings.get(icid));
      verdicts.push(["rf", verdict]);
      complaints.push(...texts.map((text) => ({ text: `call ${call?.number}: ${text}`, call })));
    }
    if (this.server.records.some(({ resent }) => resent))
      verdicts.push(["rf", "a gateway that repeated ACRs"]);
    return { verdicts, complaints };
  }
}
