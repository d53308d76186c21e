// A prepaid gateway's credit-control server, on which each call has an account of its own.
import { CreditServer, money } from "../support/credit-server.js";
import { find } from "../support/diameter.js";
import { centsIn, stalledMs } from "./bills.js";

export const OCS = "192.0.2.7";
const UNIT = { time: "seconds", money: "cents" };
const CENT = money("0.01");

export class Prepaid {
  constructor(round, port) {
    const { random, world } = round;
    this.round = round;
    this.mode = random.pick(["time", "money"]);
    this.unit = this.mode === "time" ? 1n : CENT;
    const most = random.pick([undefined, 10n * this.unit]);
    // A grant must hold a whole set-up charge or add-on.
    this.server = new CreditServer(world.environment(OCS), {
      address: OCS,
      port,
      mode: this.mode,
      balance: 0n,
      most: this.mode === "time" ? most : undefined,
    });
    this.trouble = random.pick([0, 0.02, 0.1]);
    this.server.script = (request) => this.script(request);
    const names = { originHost: "gateway.test", originRealm: "test", destinationRealm: "test" };
    this.ro = {
      ...names,
      servers: [{ address: OCS, port }],
      mode: this.mode,
      currency: "EUR",
      reconnectMs: 3000,
    };
  }

  /** In seconds or cents. A tariff's charges are multiples of 2000 cents, and its rate is a cent a second. */
  newCredit() {
    const { random } = this.round;
    if (random.chance(0.05)) return 0;
    const spare = random.pick([random.int(1, 30), 500]);
    return this.mode === "time" ? spare : 2000 * random.pick([1, 3, 6, 50, 50]) + spare;
  }

  script(request) {
    const { random, callOf } = this.round;
    const call = callOf(find(request.body, 873, 876, 832).toString());
    request.subscriber = String(call.number);
    if (call.credit === undefined) {
      call.credit = this.newCredit();
      this.server.balances.set(request.subscriber, BigInt(call.credit) * this.unit);
    }
    if (!random.chance(this.trouble)) return { delayMs: random.pick([0, 0, 50, 300]) };
    return random.pick([{ delayMs: 3000 }, { delayMs: 7000 }, { silent: true }, { ignored: true }]);
  }

  /** In seconds or cents. */
  usedBy({ number }) {
    const sessions = [...this.server.sessions.values()].filter(
      ({ subscriber }) => subscriber === `${number}`,
    );
    return Number(sessions.reduce((sum, one) => sum + one.used, 0n)) / Number(this.unit);
  }

  /** No call costs more than its credit: by what the server was told, and by the gateway's own meter. */
  judge(call) {
    const { credit = 0, endings, parties } = call;
    const cents = endings.reduce((sum, one) => sum + one.cents, 0);
    const cost = Math.max(this.usedBy(call), this.mode === "money" ? cents : 0);
    const complaints = [];
    // A gateway that stands still cannot cut a call off. Another rule sees that it says so.
    const stalled = stalledMs(call, call.beganAt, endings.at(-1)?.at);
    if (cost > credit + (this.mode === "time" ? Math.ceil(stalled / 1000) : centsIn(stalled)))
      complaints.push(`it cost ${cost} ${UNIT[this.mode]}, more than its credit of ${credit}`);
    if (credit === 0 && parties.some(({ isCallee }) => isCallee))
      complaints.push("it reached its callee without credit");
    const kind = credit === 0 ? "no credit" : cost >= credit - 1 ? "credit spent" : "credit left";
    return [`${this.mode}, ${kind}`, ...complaints];
  }
}
