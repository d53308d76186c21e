// The expected octets are worked from RFC 4666, clause 3.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { LinkSet } from "../../../src/protocol/m3ua/link-set.js";
import { systemClock } from "../../../src/system/clock.js";
import { SILENT } from "../../../src/tools/demo/exchange.js";
import { bytes, hex } from "../../support/build.js";
import { isup, m3ua } from "../../support/wire.js";
import { message } from "./peers.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function connected(settings = {}, listens = false, answersTo = () => []) {
  const sent = [];
  const told = [];
  let events;
  const transport = {
    start(given) {
      events = given;
    },
    send(octets, stream) {
      sent.push([hex(octets), stream]);
      for (const answer of answersTo(octets)) events.message(bytes(answer), 0);
    },
    abort: (reason) => events.down(reason),
  };
  const user = {
    available: () => told.push("available"),
    paused() {},
    lost: () => told.push("lost"),
    isup: (octets) => told.push(hex(octets)),
  };
  const base = {
    role: "asp",
    localPointCode: 1,
    remotePointCode: 2,
    networkIndicator: 2,
    ackMs: 2000,
    heartbeatMs: 30_000,
  };
  const link = new LinkSet({ ...base, ...settings }, [{ transport, listens }], user, SILENT, systemClock);
  link.start();
  events.up(5);
  const take = () => sent.splice(0).map(([octets]) => octets);
  const receive = (octets) => {
    events.message(bytes(octets), 1);
    return take();
  };
  return { link, sent, told, take, receive };
}

function active(settings) {
  const peer = connected(settings);
  peer.receive(message("0304"));
  peer.receive(message("0403"));
  return peer;
}

test("an ASP repeats each request after T(ack), registers, and becomes active", () => {
  const { take, receive, told } = connected({ register: true, trafficMode: "loadshare" });
  vi.advanceTimersByTime(2000);
  expect(take()).toEqual([message("0301"), message("0301")]);
  expect(receive(message("0304"))).toEqual([message("0901", "02070014 020a000800000001 020b000800000001")]);
  expect(receive(message("0902", "0208001c 020a000800000001 0212000800000000 0006000800000009"))).toEqual([
    message("0401", "000b000800000002 0006000800000009"),
  ]);
  receive(message("0403"));
  vi.advanceTimersByTime(10_000);
  expect([take(), told]).toEqual([[], ["available"]]);
});

test("a listening IPSP answers its peer", () => {
  const { take, receive, link } = connected({ role: "ipsp" }, true);
  expect([take(), receive(message("0301")), receive(message("0401", "0006000800000004"))]).toEqual([
    [],
    [message("0304")],
    [message("0403", "0006000800000004")],
  ]);
  expect(link.isAvailable).toBe(true);
  expect([receive(message("0402")), link.isAvailable]).toEqual([[message("0404")], false]);
});

test("DATA is spread by SLS, never on stream 0, and is taken only from the exchange", () => {
  const { link, sent, receive, told } = active();
  for (const cic of [0, 1, 3, 4, 17]) link.sendIsup(isup("RLC", "", cic));
  expect(sent.map(([, stream]) => stream)).toEqual([1, 2, 4, 1, 2]);
  expect(sent[1][0]).toBe(hex(m3ua(isup("RLC", "", 1), 1, 2)));
  receive(hex(m3ua(isup("RLC"), 3, 1)));
  receive(hex(m3ua(isup("RLC"), 2, 3)));
  receive(message("0101", `${hex(m3ua(isup("RLC"), 2, 1)).slice(16)} 0006000800000001`));
  expect(told).toEqual(["available", "05001000"]);
});

test("DUNA stops new calls and starts an audit, until DAVA", () => {
  const { link, receive, take, told } = active();
  receive(message("0201", "0012000800000007"));
  expect(link.isAvailable).toBe(true);
  receive(message("0201", "0012000803000007"));
  vi.advanceTimersByTime(2000);
  expect([link.isAvailable, take()]).toEqual([false, [message("0203", "0012000800000002")]]);
  receive(message("0202", "0012000800000002"));
  expect([link.isAvailable, told]).toEqual([true, ["available", "available"]]);
});

test("a heartbeat is echoed, and two unanswered ones end the association", () => {
  const { receive, told } = active();
  expect(receive(message("0303", "00090007aabbcc00"))).toEqual([message("0306", "00090007aabbcc00")]);
  vi.advanceTimersByTime(89_999);
  expect(told).toEqual(["available"]);
  vi.advanceTimersByTime(1);
  expect(told).toEqual(["available", "lost"]);
});

test.each([
  ["0200030100000008", "01"],
  [message("0701"), "03 0007000c 0100070100000008"],
  [
    message("0701", `00040034 ${"ab".repeat(48)}`),
    `03 0007002c 010007010000003c 00040034 ${"ab".repeat(28)}`,
  ],
  [message("0309"), "04 0007000c 0100030900000008"],
  [message("0301"), "06"],
  [message("0101", "02100fff"), "12"],
  [message("0101"), "16"],
  [message("0101", `0006000800000002 ${hex(m3ua(isup("RLC"), 2, 1)).slice(16)}`), "19 0006000800000002"],
])("%s gets ERR %s, and an ERR gets nothing", (wrong, code) => {
  const { receive } = active({ routingContext: 1 });
  expect(receive(wrong)).toEqual([message("0000", `000c0008000000${code}`)]);
  expect([receive(message("0000", "000c000800000007")), receive(message("0000", "000c0fff"))]).toEqual([
    [],
    [],
  ]);
});

test.each([
  ["ASPAC", "No Configured AS for ASP", "0401", "1a"],
  ["ASPIA", "Invalid Routing Context", "0402", "19"],
])("an IPSP answers an %s for another routing context with %s", (_request, _error, kind, code) => {
  const { receive } = connected({ role: "ipsp", routingContext: 1 }, true);
  receive(message("0301"));
  expect(receive(message(kind, "0006000800000002"))).toEqual([
    message("0000", `000c0008000000${code} 0006000800000002`),
  ]);
});

test("an active IPSP takes its peer's first ASPUP, and a second one as a restart", () => {
  const { receive, link } = active({ role: "ipsp" });
  expect([receive(message("0301")), link.isAvailable]).toEqual([[message("0304")], true]);
  expect([receive(message("0301")), link.isAvailable]).toEqual([
    [message("0304"), message("0000", "000c000800000006")],
    false,
  ]);
});

test("a transport that answers from inside `send` loses no DATA behind the ASPAC ACK", async () => {
  const answers = { "0301": [message("0304")], "0401": [message("0403"), hex(m3ua(isup("RLC"), 2, 1))] };
  const { told } = connected({}, false, (octets) => answers[hex(octets).slice(4, 8)] ?? []);
  await vi.advanceTimersByTimeAsync(0);
  expect(told).toEqual(["available", "05001000"]);
});
