import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { addTariffs } from "../../src/host/embed/index.js";
import { header, headerValues } from "../../src/protocol/sip/wire/headers.js";
import { tagOf } from "../../src/protocol/sip/wire/message.js";
import { until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { resultOf } from "../../src/tools/demo/results.js";
import { PEER_SDP } from "../../src/tools/demo/sip-peer.js";
import { addOnCents, aocrg, crgt, damaged, format, hex, rate, seeded } from "../support/build.js";
import { bareSip, lab, PARTIES } from "../support/lab.js";
import { app, isup, SCI, sip, xmlOf } from "../support/wire.js";

const text = ({ body }) => Buffer.from(body).toString();
const sdp = (lines) => ({
  ...PEER_SDP,
  body: Buffer.from(["v=0", "c=IN IP4 127.0.0.1", ...lines, ""].join("\r\n")),
});

describe("a call from SIP", () => {
  test("rings, is answered with the circuit's SDP, and is cleared by the exchange", async () => {
    const { fromSip, idle } = await lab();
    const { caller, service } = await fromSip(
      [["Privacy", "id"]],
      sdp(["m=video 5 RTP/AVP 31", "m=audio 7 RTP/AVP 96 0", "a=sendonly"]),
    );
    const iam = await service.expect("IAM");
    // National 9000012345, and 3012345678 restricted and network provided.
    expect([hex(iam.variable[0]), hex(iam.optional[0].value)]).toEqual(["03100900103254", "03170321436587"]);
    service.ring();
    await caller.expect(180);
    service.answer();
    expect(text(await caller.expect(200))).toContain(
      `m=video 0 RTP/AVP 31\r\nm=audio ${20_000 + 2 * (iam.cic - 1)} RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\na=recvonly`,
    );
    service.hangUp();
    expect(await caller.ended.take("BYE")).toEqual({ cause: 16 });
    await idle();
  });

  test.each([
    [1, 404],
    [17, 486],
    [34, 503],
    [99, 500],
  ])("cause %i is %i", async (cause, status) => {
    const { caller, service } = await (await lab()).fromSip();
    service.hangUp(cause);
    expect(await caller.ended.take("failure")).toEqual({ status, cause });
  });

  test("CANCEL releases the circuit", async () => {
    const { fromSip, idle } = await lab();
    const { caller, service } = await fromSip();
    caller.hangUp();
    expect([await service.ended.take("REL"), (await caller.expect(487)).status]).toEqual([16, 487]);
    await idle();
  });

  test.each([
    ["T7", 102, 504],
    ["T9", 19, 480],
  ])("%s ends it", async (timer, cause, status) => {
    const { caller, service } = await (
      await lab((config) => Object.assign(config.isup, { [`${timer.toLowerCase()}Ms`]: 100 }))
    ).fromSip();
    if (timer === "T9") service.ring();
    expect([await service.ended.take("REL"), (await caller.ended.take("failure")).status]).toEqual([
      cause,
      status,
    ]);
  });

  test("T1 repeats the REL, and T5 resets the circuit", async () => {
    const { fromSip, exchange, idle } = await lab((config) =>
      Object.assign(config.isup, { t1Ms: 50, t5Ms: 400 }),
    );
    const { caller } = await fromSip();
    const types = [];
    const receive = exchange.trunk.isup.bind(exchange.trunk);
    exchange.trunk.isup = (octets) => types.push(octets[2]) && octets[2] !== 0x0c && receive(octets);
    caller.hangUp();
    await until("RSC", () => types.includes(0x12));
    expect(types.filter((type) => type === 0x0c).length).toBeGreaterThan(1);
    await idle();
  });

  test("a last add-on crosses before the BYE, and a long tariff goes by TCP", async () => {
    const { fromSip, outcomes, recorder } = await lab();
    const { caller, service } = await fromSip();
    service.answer();
    await service.charge(crgt([1, 2, 3, 4].map((amount) => rate(amount, 60))));
    for (const amount of [1, 2, 3])
      service.send(isup("APM", app(aocrg(amount, { to: service.peer })), service.circuit.cic));
    service.hangUp();
    await caller.ended.take("BYE");
    expect(caller.tariffs.all.map(addOnCents)).toEqual([undefined, 1, 2, 3]);
    expect(outcomes).toEqual(Array(4).fill("delivered confirmed"));
    expect(recorder.file.toString("latin1")).toMatch(/INFO \S+ SIP\/2.0\r\nVia: SIP\/2.0\/TCP/);
  });

  test("a rejected INFO releases the call where the policy says so", async () => {
    const { fromSip, outcomes } = await lab((config) =>
      Object.assign(config.interworking, { onSipFailure: "release" }),
    );
    const { caller, service } = await fromSip();
    caller.infoStatus = 469;
    service.answer();
    await service.charge(aocrg(5));
    expect([await service.ended.take("REL"), outcomes]).toEqual([31, ["undelivered sip-rejected"]]);
  });

  test("the 200 and the reliable 183 are repeated; routes, refreshes and the fall-back to UDP work", async () => {
    const { sip: to, exchange, outcomes } = await lab();
    const peer = await bareSip(to);
    const route = `<sip:127.0.0.1:${peer.port};lr>`;
    const invite = sip("INVITE", {
      type: "application/sdp",
      body: text(PEER_SDP),
      headers: [
        "Supported: 100rel",
        `Record-Route: ${route}, <sip:far.test;lr>`,
        "Contact: <sip:me@127.0.0.9>",
      ],
    });
    peer.send(invite);
    peer.send(invite);
    const service = await exchange.calls.take("IAM");
    await service.charge(crgt([rate(1)]));
    service.answer();
    const [first, again] = [await peer.expect(183), await peer.expect(183)];
    expect([header(again.headers, "rseq"), peer.inbox.all.some(({ status }) => status === 200)]).toEqual([
      header(first.headers, "rseq"),
      false,
    ]);
    const send = (method, more) =>
      peer.send(sip(method, more).replace("tag=callee", `tag=${tagOf(first, "to")}`));
    send("PRACK", { cseq: 2, headers: [`RAck: ${header(first.headers, "rseq")} 1 INVITE`] });
    await peer.expect(200, "INVITE");
    await peer.expect(200, "INVITE");
    send("ACK", { cseq: 1 });
    send("INVITE", { cseq: 3 });
    expect(
      text(await peer.inbox.take("refresh", ({ headers }) => header(headers, "cseq") === "3 INVITE")),
    ).toContain("m=audio");
    send("ACK", { cseq: 3 });
    for (const [cseq, method, status] of [
      [4, "UPDATE", 200],
      [5, "OPTIONS", 200],
      [6, "REFER", 405],
      [4, "INFO", 500],
    ]) {
      send(method, { cseq });
      await peer.expect(status, method);
    }
    await service.charge(
      crgt(
        [1, 2, 3, 4].map((amount) => rate(amount, 60)),
        { to: service.peer },
      ),
    );
    const info = await peer.expect("INFO");
    expect([info.uri, headerValues(info.headers, "route"), info.body.length > 1300]).toEqual([
      "sip:me@127.0.0.9",
      [route, "<sip:far.test;lr>"],
      true,
    ]);
    expect([outcomes, exchange.calls.all.length]).toEqual([["delivered confirmed"], 1]);
  });

  test.each([
    [484, (invite) => invite.replace("INVITE sip:+499000012345", "INVITE sip:alice")],
    [420, (invite) => invite.replace("CSeq", "Require: sec-agree\r\nCSeq")],
    [488, () => sip("INVITE", { type: "application/sdp", body: "v=0\r\nm=audio 5 RTP/AVP 96\r\n" })],
    [481, () => sip("BYE")],
    [200, () => sip("OPTIONS").replace(";tag=callee", "")],
  ])("a request outside a call is answered %i", async (status, change) => {
    const peer = await bareSip((await lab()).sip);
    peer.send(change(sip("INVITE")));
    expect((await peer.expect(status)).status).toBe(status);
  });
});

describe("a call from the exchange", () => {
  test("has Accept, keeps a restricted number private, and maps progress", async () => {
    const { fromIsup, idle } = await lab();
    const { caller, service } = await fromIsup({
      ...PARTIES,
      calling: { ...PARTIES.calling, restricted: true },
    });
    const { uri, headers } = await service.expect("INVITE");
    expect(uri).toMatch(/^sip:\+499000012345@127.0.0.1:\d+;user=phone$/);
    expect(
      ["accept", "from", "privacy", "p-asserted-identity", "p-charging-vector"].map((name) =>
        header(headers, name),
      ),
    ).toEqual([
      expect.stringContaining(SCI),
      expect.stringContaining("anonymous@anonymous.invalid"),
      "id",
      expect.stringContaining("+493012345678"),
      undefined,
    ]);
    service.leg.progress(183);
    service.leg.progress(180);
    await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
    service.hangUp();
    expect([await caller.ended.take("REL"), caller.messages.all.map(({ type }) => type)]).toEqual([
      16,
      ["ACM", "CPG", "ANM"],
    ]);
    await idle();
  });

  test("an answer without ringing is a CON, with the tariff in it", async () => {
    const { caller, service } = await (await lab()).fromIsup();
    await resultOf((ref) => service.leg.answer(addTariffs([xmlOf(crgt([rate(1)]))], PEER_SDP), ref));
    await caller.expect("CON");
    expect(caller.tariffs.all).toEqual([crgt([rate(1)], { billed: true })]);
  });

  test("an attempt charge in a 486 is acknowledged before the REL", async () => {
    const { fromIsup, outcomes } = await lab();
    const { caller, service } = await fromIsup();
    service.leg.end(17, 486, addTariffs([xmlOf(crgt(format([], { attempt: 10 })))]));
    expect([await caller.ended.take("REL"), outcomes]).toEqual([17, ["delivered confirmed"]]);
  });

  test("REL before answer is a CANCEL", async () => {
    const { fromIsup, idle } = await lab();
    const { caller, service } = await fromIsup();
    caller.hangUp(31);
    expect(await service.ended.take("CANCEL")).toMatchObject({ status: 487, cause: 31 });
    await idle();
  });
});

describe("circuits", () => {
  const only = (circuits) => (config) => Object.assign(config.isup, { circuits });
  const unanswered = async (exchange, act) => {
    const seen = [];
    const receive = exchange.trunk.isup;
    exchange.trunk.isup = (octets) => seen.push(hex(octets));
    await act(seen);
    exchange.trunk.isup = receive;
  };

  test("dual seizure: we keep an odd circuit, and give way on an even one", async () => {
    const { exchange, peer, sip: to, log } = await lab(only([1, 2, 4]));
    await unanswered(exchange, async (seen) => {
      for (const [count, cic] of [
        [1, 1],
        [2, 2],
      ]) {
        peer.call(to, "+4930", "+49900");
        await until("the IAM", () => seen.length === count);
        exchange.link.sendIsup(isup("IAM", "", cic));
      }
      await until("the repeated IAM", () => seen.length === 3);
      expect(seen.map((message) => message.slice(0, 6))).toEqual(["010001", "020001", "040001"]);
    });
    await peer.calls.take("INVITE");
    expect([
      peer.calls.all.length,
      log.filter(({ message }) => message.startsWith("dual seizure")).length,
    ]).toEqual([1, 1]);
  });
});

describe("operation", () => {
  test("a stranger is not heard, and noise from a peer touches no other call", async () => {
    const port = await freePort();
    const {
      sip: to,
      exchange,
      fromSip,
      outcomes,
    } = await lab((config) => Object.assign(config, { http: { port } }));
    const { caller, service } = await fromSip();
    service.answer();
    const [stranger, peer] = [await bareSip(to, { address: "127.0.0.7", port: 0 }), await bareSip(to)];
    stranger.send(sip("INVITE"));
    const random = seeded(4);
    for (let run = 0; run < 1500; run++) {
      peer.send(
        damaged(
          Buffer.from(sip(random.pick(["INFO", "BYE", "CANCEL", 200]), { cseq: run, tariffs: [aocrg(1)] })),
          random,
        ).toString("latin1"),
      );
      exchange.link.sendIsup(
        Buffer.concat([
          Buffer.of(20, 0, random.pick([6, 9, 12, 65, 99])),
          damaged(isup("APM", app(aocrg(1))).subarray(3), random),
        ]),
      );
      if (run % 50 === 0) await sleep(1);
    }
    expect(await service.charge(aocrg(7))).toBe(true);
    const others = () => outcomes.filter((outcome) => !outcome.startsWith("discarded"));
    await until("the outcome", () => others().length > 0);
    expect([stranger.inbox.all, caller.tariffs.all.map(addOnCents), others()]).toEqual([
      [],
      [7],
      ["delivered confirmed"],
    ]);
    const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
    expect(metrics).toContain('isup_sci_dropped_total{why="sip-stranger"} 1\n');
    expect(metrics).toContain(
      'isup_sci_tariffs_total{from="isup",outcome="delivered",reason="confirmed"} 1\n',
    );
    expect(await (await fetch(`http://127.0.0.1:${port}/health`)).json()).toMatchObject({
      ready: true,
      calls: 1,
    });
  });

  test("a host that speeds Node's timers up governs the gateway's", async () => {
    const real = setTimeout;
    vi.stubGlobal("setTimeout", (act, ms, ...rest) => real(act, ms === 600_000 ? 50 : ms, ...rest));
    onTestFinished(() => vi.unstubAllGlobals());
    const { fromSip } = await lab((config) => Object.assign(config, { limits: { callMs: 600_000 } }));
    const { service } = await fromSip();
    expect(await service.ended.take("REL")).toBe(102);
  });

  test("past its limit it refuses with 503 and cause 42, and keeps the calls that it has", async () => {
    const {
      fromSip,
      peer,
      exchange,
      sip: to,
      gateway,
    } = await lab((config) => Object.assign(config, { limits: { calls: 1 } }));
    await fromSip();
    expect(await peer.call(to, "1", "2").ended.take("refusal")).toEqual({ status: 503, cause: 42 });
    expect([await exchange.call(PARTIES).ended.take("REL"), gateway.status.calls]).toEqual([42, 1]);
  });

  test("the host's hook gives the SDP, and one that throws refuses only that call", async () => {
    const events = [];
    const describe = (cic) =>
      events.push("describe") === 1 ? JSON.parse("?") : `v=0\r\ns=circuit ${cic}\r\n`;
    const media = {
      describe,
      answered: () => events.push("answered"),
      released: () => events.push("released"),
    };
    const { exchange, fromIsup, idle } = await lab((config) => Object.assign(config, { media: undefined }), {
      media,
    });
    expect(await exchange.call(PARTIES).ended.take("REL")).toBe(47);
    const { caller, service } = await fromIsup();
    expect(text(await service.expect("INVITE"))).toContain(`s=circuit ${caller.circuit.cic}`);
    await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
    caller.hangUp();
    await idle();
    expect(events).toEqual(["describe", "describe", "answered", "released"]);
  });
});

describe("awkward moments", () => {
  const invite = (more) => sip("INVITE", { type: "application/sdp", body: text(PEER_SDP), ...more });

  test("a caller that cancels is released at once, though its own tariff awaits a CRGA", async () => {
    const { exchange, peer, sip: to, outcomes } = await lab();
    const receive = exchange.trunk.isup.bind(exchange.trunk);
    exchange.trunk.isup = (octets) => receive(octets[2] === 0x01 ? isup("IAM", "", octets[0]) : octets);
    const caller = peer.call(to, "1", "2", [], addTariffs([xmlOf(crgt([rate(1)]))], PEER_SDP));
    const service = await exchange.calls.take("IAM");
    caller.hangUp();
    expect([await service.ended.take("REL", undefined, 2000), outcomes]).toEqual([
      16,
      ["undelivered unconfirmed"],
    ]);
  });

  test("a tariff that no call takes is reported", async () => {
    const { exchange, sip: to, outcomes } = await lab();
    exchange.link.sendIsup(isup("APM", app(aocrg(5))));
    (await bareSip(to)).send(sip("INFO", { tariffs: [aocrg(5)] }));
    await until("both", () => outcomes.length === 2);
    expect(outcomes).toEqual(["discarded released", "discarded released"]);
  });

  test("when the caller's TCP connection is gone, the answer goes to where it listens", async () => {
    const { exchange, sip: to } = await lab();
    const port = await freePort();
    let heard = "";
    const server = createServer((socket) =>
      socket
        .on("error", () => {})
        .on("data", (data) => {
          heard += data;
        }),
    ).listen(port, "127.0.0.1");
    onTestFinished(() => server.close());
    const socket = connect(to.port, to.address).resume();
    socket.write(invite().replace("UDP 127.0.0.1", `TCP 127.0.0.1:${port}`));
    const service = await exchange.calls.take("IAM");
    await once(socket.end(), "close");
    await sleep(50);
    service.answer();
    await until("the 200", () => heard.includes("SIP/2.0 200"));
  });

  test("an offer in a PRACK is answered, and a re-INVITE without one ends a hold", async () => {
    const { exchange, sip: to } = await lab();
    const peer = await bareSip(to);
    peer.send(invite({ headers: ["Require: 100rel"] }));
    const service = await exchange.calls.take("IAM");
    service.ring();
    const ringing = await peer.expect(180);
    const send = (method, more) =>
      peer.send(sip(method, more).replace("tag=callee", `tag=${tagOf(ringing, "to")}`));
    send("PRACK", {
      cseq: 2,
      headers: [`RAck: ${header(ringing.headers, "rseq")} 1 INVITE`],
      type: "application/sdp",
      body: `${text(PEER_SDP)}a=inactive\r\n`,
    });
    expect(text(await peer.expect(200, "PRACK"))).toContain("a=inactive");
    service.answer();
    await peer.expect(200, "1 INVITE");
    send("ACK", { cseq: 1 });
    send("INVITE", { cseq: 3 });
    expect(text(await peer.expect(200, "3 INVITE"))).toContain("a=sendrecv");
  });

  test("a second fork's 200 is ended, and the tariff of the fork that lost is withdrawn", async () => {
    const port = await freePort();
    const { exchange, sip: to } = await lab((config) => Object.assign(config.sip.peers[0], { port }));
    const peer = await bareSip(to, { address: "127.0.0.1", port });
    const caller = exchange.call(PARTIES);
    const { headers } = await peer.expect("INVITE");
    const copied = ["via", "from", "call-id", "cseq"]
      .map((name) => `${name}: ${header(headers, name).replace(";rport", "")}\r\n`)
      .join("");
    const respond = (status, tag, body = text(PEER_SDP), type = "application/sdp") =>
      peer.send(
        `SIP/2.0 ${status} x\r\n${copied}t: <sip:a@b>;tag=${tag}\r\nm: <sip:${tag}@127.0.0.1:${port}>\r\nc: ${type}\r\n\r\n${body}`,
      );
    respond(183, "a", xmlOf(crgt([rate(999)])), SCI);
    respond(200, "b");
    respond(200, "a");
    await caller.expect("ANM");
    expect(
      caller.tariffs.all.map(({ crgt }) => crgt.chargingTariff.tariffCurrency.currentTariffCurrency),
    ).toMatchObject(
      [999, 0].map((currencyFactor) => ({
        communicationChargeSequenceCurrency: [{ currencyFactorScale: { currencyFactor } }],
      })),
    );
    expect((await peer.expect("BYE")).uri).toBe(`sip:a@127.0.0.1:${port}`);
  });
});

test("a difference between the two sides is logged, counted and given to the hook", async () => {
  const reported = [];
  const port = await freePort();
  const { fromSip, log, idle } = await lab(
    (config) => Object.assign(config, { http: { address: "127.0.0.1", port } }),
    {
      discrepancy: async (discrepancy, call) => {
        reported.push({ ...discrepancy, ...call });
        throw new Error("the hook failed");
      },
    },
  );
  const { caller, service } = await fromSip();
  caller.infoStatus = 469;
  service.answer();
  await service.charge(aocrg(199));
  service.hangUp();
  await idle();
  const expected = { certain: true, isup: { total: "1.99" }, sip: { total: "0" }, cic: service.circuit.cic };
  expect(reported).toMatchObject([expected]);
  expect(log.filter(({ message }) => /different amounts|hook failed/.test(message))).toMatchObject([
    { level: "warn", ...expected, tariffs: [{ message: aocrg(199), isup: "yes", sip: "no" }] },
    { level: "error" },
  ]);
  const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(metrics).toContain('isup_sci_discrepancies_total{certain="true"} 1');
});

test("a 183 behind the 200 does not move the media", async () => {
  const [port, answers] = [await freePort(), []];
  const media = { describe: () => "v=0\r\n", answered: (_cic, sdp) => answers.push(sdp) };
  const { exchange, sip: to } = await lab((config) => Object.assign(config.sip.peers[0], { port }), {
    media,
  });
  const peer = await bareSip(to, { address: "127.0.0.1", port });
  exchange.call(PARTIES);
  const { headers } = await peer.expect("INVITE");
  const copied = ["via", "from", "call-id", "cseq"].map((name) => `${name}: ${header(headers, name)}\r\n`);
  for (const [status, sdp] of [
    [200, "answer"],
    [183, "announcement"],
  ]) {
    const more = "t: <sip:a@b>;tag=a\r\nRequire: 100rel\r\nRSeq: 1\r\nc: application/sdp";
    peer.send(`SIP/2.0 ${status} x\r\n${copied.join("")}${more}\r\n\r\n${sdp}`);
  }
  await peer.expect("PRACK");
  expect(answers).toEqual(["answer"]);
});

test("a logger that throws at the end of a call leaves no call behind", async () => {
  const info = (message) => message === "call ended" && JSON.parse("?");
  const { fromSip, idle, gateway } = await lab(undefined, {
    logger: { debug() {}, info, warn() {}, error() {} },
  });
  (await fromSip()).caller.hangUp();
  await idle();
  expect(gateway.status.calls).toBe(0);
});
