// A credit-control server for tests, written apart from the product's Diameter. It keeps balances and
// reservations, in seconds or in steps of 10^-7 of a currency, and runs on any Environment.
import { all, find } from "./diameter.js";

const isVendors = (code) => code > 800;
const word = (value) => {
  const data = Buffer.alloc(4);
  data.writeUInt32BE(value >>> 0);
  return data;
};

/** A number is 32 bits, a bigint 64, a string UTF-8 and a list a group. Undefined is left out. */
export function avp(code, value) {
  if (value === undefined) return Buffer.alloc(0);
  let data = Array.isArray(value) ? Buffer.concat(value) : typeof value === "number" ? word(value) : value;
  if (typeof value === "bigint")
    data = Buffer.from(BigInt.asUintN(64, value).toString(16).padStart(16, "0"), "hex");
  data = Buffer.from(data);
  const head = isVendors(code)
    ? [code, 0xc0000000 + 12 + data.length, 10_415]
    : [code, 0x40000000 + 8 + data.length];
  return Buffer.concat([...head.map(word), data, Buffer.alloc(-data.length & 3)]);
}

export const decimalAvp = (code, digits, exponent) =>
  avp(code, [avp(447, BigInt(digits)), avp(429, exponent)]);
/** "1.50" in the server's steps. */
export const money = (text) => BigInt(Math.round(Number(text) * 1e7));

function unitsIn(group) {
  const value = find(group, 413, 445);
  if (value)
    return find(value, 447).readBigInt64BE() * 10n ** BigInt(7 + (find(value, 429)?.readInt32BE() ?? 0));
  return find(group, 420) && BigInt(find(group, 420).readUInt32BE());
}

export function creditRequestOf(message) {
  const body = message.subarray(20);
  const number = (...path) => find(body, ...path)?.readUInt32BE();
  const parts = all(find(body, 456) ?? Buffer.alloc(0), 446).map(unitsIn);
  return {
    session: find(body, 263).toString(),
    type: ["", "initial", "update", "termination"][number(416)],
    number: number(415),
    subscriber: find(body, 443, 444).toString(),
    wanted: unitsIn(find(body, 456, 437)),
    used: parts.reduce((sum, part) => sum + part, 0n),
    parts,
    reason: number(456, 872) ?? number(456, 446, 872),
    cause: number(295),
    xml: find(body, 873, 876, 2305, 2306)?.toString(),
    resent: (message[4] & 0x10) !== 0,
    body,
  };
}

export class CreditServer {
  /** Every CCR, repeats too. */
  requests = [];
  /** The Result-Code of each RAA and ASA. */
  replies = [];
  /** By subscriber. One that is not here begins with `balance`. */
  balances = new Map();
  /** By Session-Id: { subscriber, callId, used, reserved, isOpen }. */
  sessions = new Map();
  streams = new Set();
  /**
   * Changes the answer to a request: { result, serviceResult, units, final, action, validity, threshold,
   * handling, failover, currency, changeAt, alsoGranted, inService, more, delayMs, silent }. With `ignored`, or a 3xxx result,
   * the request is not counted either.
   */
  script = () => ({});
  seen = new Map();
  /** Set `behind` to be an agent in front of that host. `application` is what its CEA advertises. */
  behind = undefined;
  application = 4;

  /** `chunk` is granted where the client names no amount, and `most` bounds each grant. */
  constructor(environment, { address, port = 3868, mode = "time", balance, chunk, most, host = "ocs.test" }) {
    Object.assign(this, { environment, mode, balance, most, host, endpoint: { address, port } });
    this.chunk = chunk ?? (mode === "time" ? 60n : money("1"));
  }

  async start() {
    this.listener = await this.environment.network.listen(this.endpoint, "ocs", (stream) => {
      let unread = Buffer.alloc(0);
      this.streams.add(stream);
      return {
        data: (data) => {
          unread = Buffer.concat([unread, data]);
          while (unread.length >= 20 && unread.length >= unread.readUIntBE(1, 3)) {
            this.receive(unread.subarray(0, unread.readUIntBE(1, 3)), stream);
            unread = unread.subarray(unread.readUIntBE(1, 3));
          }
        },
        closed: () => this.streams.delete(stream),
      };
    });
    return this;
  }

  /** Drops the connections, without DPR. */
  cut() {
    for (const stream of this.streams) stream.destroy();
  }

  stop() {
    this.listener.close();
    this.cut();
  }

  balanceOf(subscriber) {
    return this.balances.get(subscriber) ?? this.balance;
  }

  /** Sends a RAR (258) or an ASR (274). */
  ask(command, session = this.requests.at(-1).session) {
    const head = Buffer.concat([0, command, 4, 9, 9].map(word));
    for (const stream of this.streams) this.write(stream, head, 0xc0, [avp(263, session)], [avp(258, 4)]);
  }

  write(stream, head, flags, first, rest = []) {
    const message = Buffer.concat([
      head.subarray(0, 20),
      ...first,
      avp(264, (head.readUIntBE(5, 3) === 272 && this.behind) || this.host),
      avp(296, "test"),
      ...rest,
    ]);
    message.writeUInt32BE(0x01000000 + message.length);
    message[4] = flags;
    stream.write(message);
  }

  receive(message, stream) {
    if (!(message[4] & 0x80)) return void this.replies.push(find(message.subarray(20), 268).readUInt32BE());
    if (message.readUIntBE(5, 3) !== 272)
      return this.write(stream, message, 0, [avp(268, 2001)], [avp(258, this.application)]);
    const request = { ...creditRequestOf(message), at: this.environment.clock.now() };
    this.requests.push(request);
    const told = this.script(request) ?? {};
    if (told.ignored) return;
    const isError = told.result >= 3000 && told.result < 4000;
    const key = `${request.session} ${request.number}`;
    if (!isError && !this.seen.has(key)) this.seen.set(key, this.settle(request, told));
    const answer = { ...this.seen.get(key), ...told };
    const first = [avp(263, request.session), avp(268, answer.result)];
    const send = () =>
      this.write(stream, message, isError ? 0x60 : 0x40, first, this.avpsOf(request, answer));
    if (told.delayMs) this.environment.clock.after(told.delayMs, send);
    else if (!told.silent) send();
  }

  settle({ session: id, subscriber, type, used, wanted, body }, told) {
    const session = this.sessions.get(id) ?? {
      subscriber,
      callId: find(body, 873, 876, 830).toString(),
      used: 0n,
    };
    this.sessions.set(id, Object.assign(session, { used: session.used + used, reserved: 0n, isOpen: false }));
    this.balances.set(subscriber, this.balanceOf(subscriber) - used);
    if (type === "termination") return { result: 2001 };
    let free = this.balanceOf(subscriber);
    for (const other of this.sessions.values()) if (other.subscriber === subscriber) free -= other.reserved;
    if (free <= 0n && told.units === undefined) return { result: 4012 };
    const units = [wanted || this.chunk, this.most ?? free, free].sort((a, b) => Number(a - b))[0];
    Object.assign(session, { reserved: units, isOpen: (told.result ?? 2001) === 2001 });
    return { result: 2001, units, final: units === free };
  }

  avpsOf({ body }, answer) {
    const { units, currency = 978, changeAt } = answer;
    const granted = () => [
      avp(451, changeAt && changeAt / 1000 + 2_208_988_800),
      this.mode === "time"
        ? avp(420, Number(units))
        : avp(413, [decimalAvp(445, units, -7), avp(425, currency)]),
      ...(answer.alsoGranted ?? []),
    ];
    const service = [
      avp(431, units === undefined ? undefined : granted()),
      avp(448, answer.validity),
      avp(268, answer.serviceResult),
      avp(430, answer.final ? [avp(449, answer.action ?? 0)] : undefined),
      avp(868, answer.threshold),
      ...(answer.inService ?? []),
    ];
    return [
      avp(258, 4),
      ...[416, 415].map((code) => avp(code, find(body, code))),
      avp(418, answer.failover),
      avp(427, answer.handling),
      avp(456, answer.result === 2001 ? service : undefined),
      ...(answer.more ?? []),
    ];
  }
}
