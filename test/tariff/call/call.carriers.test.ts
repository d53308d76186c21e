// Messages at the edge of what a call expects, on either side.
import { describe, expect, test } from "vitest";
import { encodeBer } from "../../../src/index.js";
import {
  aocrg,
  bytes,
  CDP,
  crgt,
  format,
  hex,
  id,
  pulseCrgt,
  rate,
  start,
  stop,
} from "../../support/build.js";
import { EXCHANGE, Host, OWN } from "../../support/host.js";
import { app, isup, sip, xmlOf } from "../../support/wire.js";

const OTHER = id("0.2.262.3.1", 1);
const T = crgt([rate(1)]);
const [FIRST, REST] = [hex(encodeBer(T)).slice(0, 50), hex(encodeBer(T)).slice(50)];
const send = (host, message) => host.handle({ type: "isupSending", message });
const timers = (host, type) => host.of(type).map(({ timer }) => timer);

describe("from the exchange", () => {
  test.each([
    ["an APP of ours that is cut short", "780183", ["discarded reassembly-failed"]],
    ["one of another context", "780181", []],
    ["an empty one", "78038380c0", []],
    ["an empty first segment", "780483804185", ["discarded reassembly-failed"]],
    ["an empty last segment of nothing", "780483800085", ["discarded reassembly-failed"]],
  ])("%s", (_, optional, outcomes) => {
    const host = Host.answered("sip");
    host.raw("APM", optional);
    expect([host.release(), host.outcomes, host.timers.size, host.toIsup]).toEqual([
      undefined,
      outcomes,
      0,
      [],
    ]);
  });

  test("an open sequence is pending, survives other timers, and ends with the call", () => {
    const host = Host.answered("sip");
    host.raw("APM", app(FIRST, "83824185"));
    host.handle({ type: "timeout", timer: "Tcrga::5" });
    host.isup("APM", aocrg(5));
    host.confirm();
    expect([host.call.pending, timers(host, "stopTimer")]).toEqual([1, ["Tsip:1"]]);
    host.effects = [];
    host.handle({ type: "cleared", side: "isup" });
    host.raw("APM", app(FIRST, "83824186"));
    // A notification was asked for, but the circuit is gone.
    expect([host.outcomes, host.sentTypes, host.timers.size]).toEqual([
      Array(2).fill("discarded reassembly-failed"),
      [],
      0,
    ]);
  });

  test("a stray timer, and a broken sequence that asks for nothing, send nothing", () => {
    const host = Host.answered("sip");
    expect(host.handle({ type: "timeout", timer: "Treass:5" })).toEqual([]);
    host.raw("APM", app(REST, "83800085"));
    expect([host.outcomes, host.sentTypes]).toEqual([["discarded reassembly-failed"], []]);
  });

  test("only a sequence that the answer splits is overtaken by it", () => {
    const notes = (...steps) => {
      const host = Host.ringing("sip", {}, { generationPoint: true });
      const parts = {
        first: app(FIRST, "83804185"),
        rest: app(REST, "83800085"),
        other: app(FIRST, "83804186"),
        whole: app(T),
      };
      for (const step of steps) host.raw(step === "ANM" ? step : "APM", parts[step] ?? "");
      return host.notes;
    };
    expect(notes("first", "ANM", "rest")).toEqual(["overtaken-by-answer"]);
    for (const steps of [
      ["first", "rest", "ANM"],
      ["other", "ANM", "first", "rest"],
      ["other", "ANM", "whole"],
      ["ANM", "other", "whole"],
    ])
      expect(notes(...steps)).toEqual([]);
  });

  test("a whole APP in an IAM needs no empty one, even with a reference", () => {
    const host = new Host("isup");
    host.raw("IAM", app(FIRST, "83804186") + app(T, "83804085"));
    expect(host.sentTypes).toEqual(["APM", "APM"]);
    expect(host.crgas).toEqual([true]);
  });

  test("a notification ends what is out, and only if it is about charging", () => {
    const host = Host.answered("isup");
    host.info([aocrg(1), aocrg(2)]);
    host.raw("APM", "78058081c08181");
    expect(host.outcomes).toEqual([]);
    host.raw("APM", "78058081c08381");
    host.accept();
    expect([host.outcomes, host.notes, host.totals]).toEqual([
      ["undelivered not-understood", "delivered confirmed"],
      [],
      ["0.02", "0.03"],
    ]);
  });

  test("and a request that ran out before it may still have its CRGA", () => {
    const host = Host.answered("isup");
    host.info([aocrg(1), aocrg(2)]);
    host.wait(10_000);
    host.raw("APM", "78058081c08381");
    expect(host.accept().totals).toEqual(["0.01", "0.03"]);
  });

  test.each([
    ["a CRGA that cannot be read", isup("APM", app("a200")), /CRGA that cannot be read/],
    ["a message that is cut short", bytes("0500 06 16"), /ignored a message from ISUP/],
  ])("%s is ignored with a warning", (_, message, warning) => {
    const host = Host.answered("isup");
    expect(host.handle({ type: "isupReceived", message })).toEqual([
      { type: "warning", message: expect.stringMatching(warning) },
    ]);
  });

  test("a CRGA for an unknown sender is too, and a message of an unknown type passes in silence", () => {
    const host = Host.answered("isup");
    expect(host.accept().warnings).toEqual([expect.stringContaining("unexpected CRGA")]);
    expect(host.handle({ type: "isupReceived", message: bytes("0500 fd 00") })).toEqual([]);
  });

  test("an unreadable request has an error and no message, even where it is discarded", () => {
    const host = Host.answered("sip", {}, { tariffSignalling: false });
    host.isup("APM", "a000");
    const { message, error } = host.of("outcome")[0].outcome;
    expect([message, error.code]).toEqual([undefined, "missing-part"]);
  });

  test("a tariff is converted on arrival, with its notes, unless it ends here", () => {
    const notes = (generationPoint) => {
      const host = Host.answered("sip", {}, { generationPoint });
      host.isup("APM", crgt([rate(1)], { billed: true, next: [rate(2)], at: 37 }));
      host.release();
      return host.notes;
    };
    expect([notes(false), notes(true)]).toEqual([["subscriber-charge-dropped"], []]);
  });

  test("a peer that takes no version 1 has its tariffs refused, and those that waited are ended", () => {
    const host = Host.answered("sip");
    for (const amount of [1, 2]) host.isup("APM", aocrg(amount, { to: amount > 1 ? OWN : undefined }));
    host.sip(sip("UPDATE", { cseq: 2, headers: ['Accept: application/vnd.etsi.sci+xml;sv="2"'] }));
    host.confirm();
    host.isup("APM", aocrg(3, { to: OWN }));
    expect(host.outcomes).toEqual([
      "delivered confirmed",
      "undelivered unsupported-version",
      "refused unsupported-version",
    ]);
  });

  test("at the limit of instances, those that exist go on", () => {
    const host = Host.answered("sip", {}, { generationPoint: true });
    for (let reference = 1; reference <= 32; reference++)
      host.isup("APM", aocrg(1, { from: id(CDP.networkIdentification, reference) }));
    for (const message of [aocrg(1, { to: OWN }), start()]) host.isup("APM", message);
    expect(host.crgas.slice(32)).toEqual([true, true]);
  });
});

describe("toward the exchange", () => {
  test("a message of the host's that we cannot take apart passes as it is", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [T, T] }));
    for (const message of [bytes("0500 fd 00"), bytes("0500 06 16"), isup("CPG")])
      expect(send(host, message)).toEqual([{ type: "sendIsup", message }]);
  });

  test.each(["ANM", "CON"])(
    "the host's %s starts the meter, and carries the last of two operators' tariffs",
    (type) => {
      const host = Host.ringing("isup");
      host.sip(sip(183, { tariffs: [T, crgt([rate(2)], { from: OTHER })] }), isup(type));
      host.accept().accept(true, OTHER).wait(10_000);
      expect([host.toIsup.map(([carrier]) => carrier), host.totals]).toEqual([
        ["APM", type],
        ["0.3", "0.3"],
      ]);
    },
  );

  test("`answer` stands for an ANM that does not pass through", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [T] }));
    host.accept().handle({ type: "answer" });
    host.wait(10_000);
    expect([host.total, ...host.totals]).toEqual(["0.1", "0.1", "0.1"]);
  });

  test("a held ANM has one timer, and heeds no other", () => {
    const host = Host.ringing("isup");
    host.sip(sip(200, { tariffs: [T, T, T] }), isup("ANM"));
    send(host, isup("CPG"));
    host.handle({ type: "timeout", timer: "other" });
    expect([host.sentTypes, timers(host, "startTimer")]).toEqual([["APM"], ["Tcrga:1", "Torder:isup"]]);
  });

  test("an ANM that was not held is the host's own affair, even after a REL", () => {
    const host = Host.ringing("isup");
    host.isup("REL");
    send(host, isup("ANM"));
    expect(host.sentTypes).toEqual(["ANM"]);
  });

  test("nothing follows the REL, and what waited was never sent", () => {
    const host = Host.ringing("sip");
    host.info([T, T]);
    send(host, isup("REL"));
    host.accept().release();
    expect([host.sentTypes, host.outcomes, timers(host, "stopTimer")]).toEqual([
      ["APM", "REL"],
      ["delivered confirmed", "undelivered released"],
      ["Tcrga:1"],
    ]);
  });

  test("a forward tariff waits for the IAM, and the next for a backward message", () => {
    const host = new Host("sip");
    host.sip(sip("INVITE", { tariffs: [T, crgt([rate(2)], { from: OTHER })] }));
    for (const type of ["IAM", "CPG"]) send(host, isup(type));
    // The exchange's own IAM on our circuit is no backward message.
    host.isup("IAM");
    send(host, isup("IAM"));
    expect([host.toIsup.map(([type]) => type), timers(host, "stopTimer"), host.warnings]).toEqual([
      ["IAM", "IAM"],
      ["Tcrga:1"],
      [],
    ]);
    host.isup("ACM");
    expect(host.accept().accept(true, OTHER).toIsup).toHaveLength(3);
    expect([host.warnings, host.call.pending]).toEqual([[], 0]);
  });

  test("a note says where the destination is not the body's", () => {
    const host = Host.answered("isup");
    for (const to of [undefined, undefined, EXCHANGE, OTHER]) {
      host.info([aocrg(1, { to })]);
      host.accept();
    }
    host.handle({ type: "sendStop" });
    const notes = host
      .accept(true, OWN)
      .of("outcome")
      .map(({ outcome }) => outcome.notes.map(({ message }) => message));
    expect(notes).toEqual([
      [],
      [expect.stringMatching(/5.5\/55.*had none/)],
      [],
      [expect.stringMatching(/had 0.2.262.3.1\/1/)],
      [],
    ]);
  });

  test("a refusal teaches no destination", () => {
    const host = Host.answered("isup");
    host.info([aocrg(1), aocrg(2)]);
    expect(host.accept(false).toIsup[1]).toEqual(["APM", aocrg(2)]);
  });

  test("a host's STOP that the answer overtakes still goes as a STOP", () => {
    const host = Host.ringing("isup", { orderHoldMs: 0 });
    host.sip(sip(183, { tariffs: [T] }));
    host.handle({ type: "sendStop" });
    expect(host.answer().accept().toIsup[1][1]).toHaveProperty("stop");
  });

  test("an overtaken tariff says what the sender began on, and not what came later", () => {
    const host = Host.ringing("isup", { orderHoldMs: 0 });
    host.sip(sip(183, { tariffs: [T, crgt([rate(2)]), crgt([rate(3)])] }));
    host.answer().info([crgt([rate(4)])]);
    host.accept().accept().accept().wait(10_000);
    expect(host.toIsup.slice(1).map(([, message]) => message)).toEqual(
      [3, 4].map((cents) => crgt([rate(cents)], { to: EXCHANGE })),
    );
    expect([host.outcomes[2], host.of("metered").length]).toEqual(["discarded no-effect", 5]);
  });

  test("a tariff from SIP is billed whatever the exchange was told, and an ordinary answer withdraws nothing", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [T] }));
    host.accept().answer().isup("APM", aocrg(5));
    expect(host.of("metered").map(({ event }) => [event.type, event.side, event.adviceOnly])).toEqual([
      ["message", "sip", false],
      ["answer", undefined, undefined],
      ["message", "isup", undefined],
    ]);
  });

  test("a lost fork's tariff leaves no STOP in force", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [T] }).replace("tag=callee", "tag=loser"));
    expect(
      host
        .accept()
        .answer()
        .info([aocrg(5)]),
    ).toBe(200);
  });
});

describe("from SIP", () => {
  test("a broken message is answered only if it is an INFO, and one without a CSeq does no harm", () => {
    const host = Host.answered("isup");
    expect(host.sip("UPDATE x").map(({ type }) => type)).toEqual(["warning"]);
    expect(host.handle({ type: "sipReceived", message: { status: 200, headers: [] } })).toEqual([]);
  });

  test("a 200 from the caller is not the answer", () => {
    const host = Host.ringing("sip");
    host.sip(sip(200));
    expect(host.of("metered")).toEqual([]);
  });

  test("outside an INFO each tariff stands alone, and a refused one fixes nothing", () => {
    const host = Host.ringing("isup", { queueLimit: 2 });
    const tariffs = [{ crgt: { ...pulseCrgt([]).crgt, chargingTariff: { tariffPulse: {} } } }, T, T, T];
    host.sip(sip(183, { tariffs }));
    expect([host.outcomes, host.call.pending]).toEqual([["refused no-tariff", "refused queue-full"], 2]);
  });

  test("what was tolerated in the message is noted on its tariff", () => {
    const host = Host.answered("isup");
    const body = `--b\r\nContent-Type: application/vnd.etsi.sci+xml\r\n\r\n${xmlOf(aocrg(1))}`;
    host.info([], { type: "multipart/mixed;boundary=b", body });
    expect(host.accept().notes).toEqual(["unclosed-multipart"]);
  });

  test.each([
    [["application/DTMF-relay;q=1"], 200],
    [["text/plain", "application/*"], 200],
    [["*/*"], 200],
    [["text/*"], 415],
  ])("an INFO of the host's own type, with acceptTypes %j", (acceptTypes, status) => {
    expect(
      Host.answered("isup", { acceptTypes }).info([], { type: "application/dtmf-relay", body: "Signal=5" }),
    ).toBe(status);
  });
});

describe("toward SIP", () => {
  const invite = (host) => host.handle({ type: "sipSending", carrier: "invite" });

  test.each([
    ["no INVITE", undefined, 0],
    ["Supported: timer", "Supported: timer", 0],
    ["Require: 100REL", "Require: timer, 100REL", 1],
  ])("a reliable 1xx after %s", (_, header, count) => {
    const host = new Host("sip");
    if (header) host.sip(sip("INVITE", { headers: [header] }));
    host.isup("ACM", T);
    expect(host.of("sendSip")).toHaveLength(count);
  });

  test.each([
    ["a 100", [sip(100)], 0],
    ["a 180 without a tag", [sip(180).replace(";tag=callee", "")], 0],
    ["a 180", [sip(180)], 1],
    ["a 180 and a 300", [sip(180), sip(300)], 0],
  ])("an early INFO after %s", (_, responses, count) => {
    const host = new Host("isup");
    expect(invite(host)).toMatchObject([{ type: "sendSip", id: null, carrier: "invite" }]);
    for (const response of responses) host.sip(response);
    host.isup("APM", T);
    expect(host.toSip).toHaveLength(count);
  });

  test.each([300, 407])(
    "a copy of the %i does not fail the next INVITE, which has the tariff once",
    (status) => {
      const host = new Host("isup");
      host.isup("IAM", T);
      for (const _ of [1, 2]) {
        invite(host);
        host.sip(sip(status));
      }
      host.sip(sip(180, { cseq: 2 }));
      expect([host.toSip.length, host.outcomes, host.warnings, host.of("stopTimer")]).toEqual([
        2,
        ["delivered confirmed"],
        [],
        [],
      ]);
    },
  );

  test("a re-INVITE of the host's repeats no tariff, and overtakes none", () => {
    const host = new Host("isup");
    host.isup("IAM", crgt(format([], { setup: 30 })));
    invite(host);
    host.sip(sip(200), isup("ANM"));
    host.isup("APM", aocrg(5, { to: OWN }));
    invite(host);
    host.confirm();
    expect([host.toSip.map(([carrier]) => carrier), host.totals]).toEqual([
      ["invite", "info"],
      ["0.35", "0.35"],
    ]);
  });

  test("a tariff in the INVITE reached every fork", () => {
    const host = new Host("isup");
    host.isup("IAM", T);
    invite(host);
    host.sip(sip(180).replace("tag=callee", "tag=loser"));
    host.sip(sip(200), isup("ANM"));
    expect(host.toSip).toHaveLength(1);
  });

  test.each([
    ["another", [], "no", true],
    ["either", [sip(180)], "maybe", false],
  ])("an early INFO to %s fork, whose repeat is refused", (_, responses, held, certain) => {
    const host = new Host("isup");
    invite(host);
    for (const response of [sip(180).replace("tag=callee", "tag=loser"), ...responses]) host.sip(response);
    host.isup("APM", T);
    host.confirm();
    host.sip(sip(200), isup("ANM"));
    host.confirm(500);
    host.wait(10_000);
    expect([host.totals, host.release()]).toMatchObject([
      ["0.1", "0"],
      { certain, tariffs: [{ id: 1, sip: held }, { id: null }] },
    ]);
  });

  test("a second result for one message changes nothing", () => {
    const host = Host.answered("sip");
    host.isup("APM", aocrg(5));
    for (const status of [200, 500]) host.confirm(status);
    expect(host.totals).toEqual(["0.05", "0.05"]);
  });

  test("an add-on of the exchange's is not taken for STOP's attempt charge, and no INFO goes empty", () => {
    const host = Host.answered("sip");
    const messages = [
      crgt(format([], { attempt: 7 })),
      aocrg(50, { to: OWN }),
      stop(true),
      crgt([], { to: OWN, delay: true }),
    ];
    for (const message of messages) {
      host.isup("APM", message);
      host.confirm();
    }
    expect([host.totals, host.of("sendSip").length]).toEqual([["0.57", "0.57"], 4]);
  });

  test("a STOP that the answer overtakes frees the tariff that SIP has begun, of its operator alone", () => {
    const host = new Host("isup");
    host.isup("IAM", T, crgt([rate(2)], { from: OTHER }));
    invite(host);
    host.isup("APM", stop(false, ["0.2.262.3"]));
    host.sip(sip(200), isup("ANM"));
    host.confirm();
    host.wait(10_000);
    expect([host.toSip[1].length, host.totals]).toEqual([2, ["0.1", "0.1"]]);
  });
});
