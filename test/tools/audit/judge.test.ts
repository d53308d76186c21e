import { describe, expect, test } from "vitest";
import { bytes, CDP, crgt, id, once, rate, stop } from "../../support/build.js";
import { addOnOf, callAlong, inside, judged, T0, tariffOf } from "../../support/path.js";
import { app, isup, sip } from "../../support/wire.js";

/** Phone 9, border controller 8, proxy 7, gateway 1, transit exchange 2, and the service's exchange 3. */
const PATH = [
  { kind: "sip", ends: [9, 8], callId: "access" },
  { kind: "sip", ends: [8, 7] },
  { kind: "sip", ends: [7, 1], vias: 1 },
  { kind: "isup", ends: [1, 2] },
  { kind: "isup", ends: [2, 3], cic: 77 },
];
const NODES = ["192.0.2.8:5060", "192.0.2.7:5060", "192.0.2.1:5060 / point code 1", "point code 2"];
const GATEWAY = PATH.slice(2, 4);
/** The path with a change on its first so many hops, as when the next node made it. */
const upTo = (count, change, path = PATH) =>
  path.map((hop, at) => (at < count ? { ...hop, ...change } : hop));
const endsOf = ({ legs }) => legs.map(({ from }) => Number(/\d+(?=:|$)/.exec(from)[0]));
const edited = (packet, from, to, ms = 0) => ({
  ...packet,
  ms: packet.ms + ms,
  data: packet.data.replace(from, to),
});

describe("a path", () => {
  test.each([[[0, 0, 0, 0, 0]], [[900, -400, 0, 250, -2000]], [[3_600_000, 0, -45_000, 7_200_000, 20_000]]])(
    "is one call, in order, with clocks off by %j",
    async (clocks) => {
      const { calls, found } = await judged(
        callAlong(PATH.map((hop, at) => ({ ...hop, clock: clocks[at] }))),
      );
      expect([found, calls.map(endsOf)]).toEqual([[], [[9, 8, 7, 1, 2]]]);
      expect({ ...calls[0] }).toMatchObject({ cost: { total: "2.79" }, durationMs: 90_000, cause: 16 });
      expect(JSON.parse(JSON.stringify(calls[0])).steps.filter(({ leg }) => leg === 4)).toHaveLength(8);
    },
  );

  describe.each(NODES.map((node, at) => [node, at + 1]))("names %s", (node, count) => {
    test("for a changed rate", async () => {
      const { found } = await judged(callAlong(upTo(count, { tariff: tariffOf(10) })));
      // 0.09 more for 30 s; behind the first node the leg lasts a little longer, and begins a 31st.
      expect(found).toEqual([["mismatch", node, count === 1 ? "2.7" : "2.79"]]);
    });

    test("for a dropped add-on", async () => {
      expect((await judged(callAlong(upTo(count, { addOn: null })))).found).toEqual([
        ["never-crossed", node, "-1.99"],
      ]);
    });

    test("for an add-on that it made up, though the clocks differ", async () => {
      const path = PATH.map((hop, at) => (at < count ? { ...hop, clock: -60_000 } : { ...hop, addOn: null }));
      expect((await judged(callAlong(path))).found).toEqual([["no-source", node, "1.99"]]);
    });
  });

  test("5e-1 is 50e-2, and a border controller may give its own identifiers", async () => {
    const from = id("0.2.262.5.5", 99);
    const half = { ...once(50, 60), currencyFactorScale: { currencyFactor: 5, currencyScale: -1 } };
    const change = { tariff: crgt([half, rate(1)], { from }), addOn: addOnOf(199, from) };
    const { calls, found } = await judged(callAlong(upTo(1, change)));
    expect([found, calls.map(endsOf)]).toEqual([[], [[9, 8, 7, 1, 2]]]);
  });

  test("a transit exchange drops a STOP", async () => {
    const hops = callAlong(PATH.slice(3));
    hops[1].stop = { ms: 70_000, from: 3, to: 2, data: isup("APM", app(stop()), 77) };
    expect((await judged(hops)).found.map(([code, hop]) => [code, hop])).toContainEqual([
      "never-crossed",
      "point code 2",
    ]);
  });

  test("requests that pass a proxy by stand for both of its hops", async () => {
    const hops = callAlong(PATH.slice(1, 4));
    for (const name of ["info", "infoOk", "bye"]) {
      const [from, to] = name === "info" ? [1, 8] : [8, 1];
      [hops[0][name], hops[1][name]] = [{ ...hops[0][name], from, to }, undefined];
    }
    expect(await judged(hops)).toMatchObject({
      found: [],
      calls: [{ cost: { total: "2.79" }, complete: true }],
    });
  });

  test("nodes on one address are told apart by their ports", async () => {
    const [a, b, c] = [5061, 5060, 5070].map((port) => ({ address: "127.0.0.1", port }));
    const path = [
      { kind: "sip", ends: [a, b], addOn: null },
      { kind: "sip", ends: [b, c], vias: 1 },
    ];
    expect((await judged(callAlong(path))).found).toEqual([["never-crossed", "127.0.0.1:5060", "-1.99"]]);
  });

  test("a rejection that every hop passes on is one finding, and costs nothing", async () => {
    const hops = callAlong(PATH.slice(0, 3));
    for (const hop of hops) hop.infoOk = edited(hop.infoOk, "200", "415");
    const { calls, found } = await judged(hops);
    expect([found.map(([code]) => code), calls[0].cost.total]).toEqual([["sip-rejected"], "0.8"]);
  });

  test("calls at once to one number, with one identifier, are kept apart", async () => {
    const hops = Array.from({ length: 60 }, (_, n) =>
      callAlong([{ ...PATH[0], ends: [100 + n, 8], callId: `a${n}` }, ...PATH.slice(1, 4)], {
        start: n * 100,
        callId: `c${n}`,
        cic: n,
      }),
    );
    const { calls, found } = await judged(hops.flat());
    expect(found).toEqual([]);
    expect(calls.map(({ legs }) => legs.map(({ name }) => name).join())).toEqual(
      hops.map((_, n) => `a${n},c${n},c${n},1-2 CIC ${n}`),
    );
  });
});

test("more calls to one number than may wait are all joined", async () => {
  const hops = Array.from({ length: 2500 }, (_, n) =>
    callAlong(GATEWAY, { start: n * 200, callId: `c${n}`, cic: n }),
  );
  const { calls, found } = await judged(hops.flat());
  const joined = calls.filter(({ legs: [a, b] }) => b?.name === `1-2 CIC ${a.name.slice(1)}`);
  expect([found, calls.length, joined.length]).toEqual([[], 2500, 2500]);
}, 30_000);

describe("forks and tries", () => {
  const dear = tariffOf(90, id("0.2.262.7.7", 1));

  test.each(["sip", "sip-i"])("on %s, a fork that never answered costs nothing", async (kind) => {
    const [[hop], [lost]] = [{}, { tariff: dear }].map((more) =>
      callAlong([{ kind, ends: [9, 1], ...more }]),
    );
    hop.fork = edited(lost.progress, "tag=callee", "tag=loser", 300);
    expect(await judged([hop])).toMatchObject({ found: [], calls: [{ cost: { total: "2.79" } }] });
  });

  test("a proxy's fork to another host is a leg off the path", async () => {
    const hops = callAlong(PATH.slice(1, 4));
    const lost = callAlong([PATH[1], { ...PATH[2], ends: [7, 6] }].map((hop) => ({ ...hop, tariff: dear })));
    const [passed, sent] = lost.map(({ progress }) => edited(progress, "tag=callee", "tag=loser", 300));
    const ended = { ...edited(lost[1].ok, "200", "487", 100) };
    const { calls, found } = await judged([...hops, [lost[1].invite, passed, sent, ended]]);
    expect([found, calls.length, calls[0].cost.total]).toEqual([[], 1, "2.79"]);
    expect(calls[0].legs.at(-1)).toMatchObject({ to: "192.0.2.6:5060", answered: false, total: "0" });
  });

  test("a circuit that failed belongs to the call that went on over another", async () => {
    const hops = callAlong(GATEWAY);
    const tried = [
      { ms: 2, from: 1, to: 2, data: isup("IAM", "", 9) },
      { ms: 4, from: 2, to: 1, data: isup("REL", "", 9) },
    ];
    const { calls, found } = await judged([...hops, tried]);
    expect([found, calls.map(({ legs }) => legs.map(({ name }) => name))]).toEqual([
      [],
      [["call-1", "1-2 CIC 5", "1-2 CIC 9"]],
    ]);
  });

  test("overlap dialling: a 484 and a longer INVITE, and a SAM", async () => {
    const [hop] = callAlong([PATH[2]]);
    const short = edited(hop.invite, /\+499000012345/g, "+49900", -2000);
    const refused = { ...hop.ok, ms: -1900, data: sip(484).replace("tag=callee", "tag=x") };
    for (const name of ["invite", "progress", "ok"]) hop[name] = edited(hop[name], "CSeq: 1 ", "CSeq: 2 ");
    expect((await judged([hop, [short, refused]])).calls).toMatchObject([
      { called: "+499000012345", status: undefined, cost: { total: "2.79" } },
    ]);
    expect((await judged([[short, refused]])).calls).toMatchObject([{ status: 484, durationMs: undefined }]);
    // Q.763, 3.51: three signals, 6, 7 and ST.
    const sam = { ms: 50, from: 1, to: 2, data: bytes("0500 02 02 00 03 80 76 0f") };
    expect((await judged([...callAlong([PATH[3]]), [sam]])).calls[0].called).toBe("900001234567");
  });
});

describe("SIP-I", () => {
  const HOP = { kind: "sip-i", ends: [1, 2], callId: "trunk" };
  const withInfo = (more) => {
    const [hop] = callAlong([HOP]);
    hop.info.data = sip("INFO", { callId: "trunk", cseq: 9, fromCallee: true, ...more });
    return [{ ...hop, ack2: undefined }];
  };

  test.each(["", "\r\n", "\0\0\0"])("is a hop like any other, with %j after each body", async (after) => {
    const path = [{ ...PATH[2], addOn: addOnOf(299) }, { ...HOP, after }, PATH[4]];
    const { calls, found } = await judged(callAlong(path));
    expect([found, calls.map(endsOf)]).toEqual([[["mismatch", "192.0.2.1:5060", "1"]], [[7, 1, 2]]]);
  });

  test("a rejected request costs nothing", async () => {
    const [hop] = callAlong([HOP]);
    const { calls, found } = await judged([
      { ...hop, infoOk: edited(hop.infoOk, "200", "415"), ack2: undefined },
    ]);
    expect([found.map(([code, , money]) => [code, money]), calls[0].cost.total]).toEqual([
      [["sip-rejected", "1.99"]],
      "0.8",
    ]);
  });

  test.each([
    ["cut short", inside(isup("APM", app(addOnOf())).subarray(0, 20))],
    ["ANSI", inside(isup("APM"), "", "application/ISUP;version=ansi92")],
  ])("a body that is %s is a finding", async (words, body) => {
    expect((await judged(withInfo(body))).calls[0].findings).toMatchObject([
      { message: expect.stringContaining(words) },
    ]);
  });
});

describe("a missing leg", () => {
  const whole = callAlong(GATEWAY);
  const other = (path) =>
    callAlong(path, { start: 200_000, callId: "2", cic: 6, from: id(CDP.networkIdentification, 2) });

  test.each([0, 1])("is a finding where other calls cross the gateway", async (side) => {
    expect((await judged([...whole, other(GATEWAY)[side]])).found).toEqual([
      ["missing-leg", expect.any(String), side ? "2.8" : "2.79"],
    ]);
  });

  test("is none with one protocol, at the capture's edge, or for a call that goes elsewhere", async () => {
    const { invite, progress } = other(GATEWAY)[0];
    const elsewhere = other([{ kind: "sip", ends: [7, 50] }]);
    for (const hops of [
      [whole[0], other(GATEWAY)[0]],
      [...whole, { invite, progress }],
      [...whole, ...elsewhere],
    ])
      expect((await judged(hops)).found).toEqual([]);
  });
});

describe("the selection", () => {
  const hops = [
    ...callAlong(upTo(1, { addOn: addOnOf(299) }, GATEWAY)),
    ...callAlong([{ kind: "sip", ends: [7, 50] }], { start: 200_000, callId: "2", caller: "+4940555000" }),
  ];
  const names = async (options) => (await judged(hops, options)).calls.map(({ legs }) => legs[0].name);

  test.each([
    "030 1234 5678",
    "+49 (0)30 123-456-78",
    "0049 30 12345678",
    "(030) 1234/5678",
    "493012345678",
    "tel:+49-30-12345678;npdi",
    "<sip:+493012345678@ims.test;user=phone>",
  ])("%s is the first caller", async (number) => {
    expect(await judged(hops, { number })).toMatchObject({
      summary: { calls: 1, callsSeen: 2 },
      calls: [
        { number: 1, findings: [{ call: 1, calling: "+493012345678", money: { amount: "1", unit: "EUR" } }] },
      ],
    });
  });

  test("either party counts; another country, or a number's end, does not", async () => {
    expect(await names({ number: "0900 001 2345" })).toEqual(["call-1", "2"]);
    for (const number of ["+433012345678", "45678"]) expect(await names({ number })).toEqual([]);
    await expect(names({ number: "alice" })).rejects.toThrow(/a telephone number/);
  });

  test("a span takes the calls that overlap it, whole", async () => {
    const { calls } = await judged(hops, { since: T0 + 60_000, until: T0 + 61_000 });
    expect(calls).toMatchObject([{ cost: { total: "3.79" } }]);
    expect(await names({ since: T0 + 100_000 })).toEqual(["2"]);
    expect(await names({ since: T0 + 100_000, until: T0 + 199_000 })).toEqual([]);
    expect(await names({ onlyFindings: true })).toEqual(["call-1"]);
  });
});
