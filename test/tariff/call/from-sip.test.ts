import { describe, expect, test } from "vitest";
import { addTariffs, createInterworking } from "../../../src/host/embed/index.js";
import {
  addOnCents,
  aocrg,
  crgt,
  format,
  hex,
  id,
  pulseAocrg,
  pulseCrgt,
  rate,
  vector,
} from "../../support/build.js";
import { EXCHANGE, Host, OWN } from "../../support/host.js";
import { app, isup, multipart, SCI, sip, xmlOf } from "../../support/wire.js";

const T = crgt([rate(1)]);
const amounts = (host) => host.toIsup.flatMap(([, message]) => addOnCents(message) ?? []);
const sent = (host) => host.of("sendIsup").map(({ message }) => hex(message));

describe("toward the exchange", () => {
  test("one request is outstanding, the rest follow in order, and the queue is bounded", () => {
    const host = Host.answered("isup", { queueLimit: 3 });
    expect([1, 2, 3, 4].map((amount) => host.info([aocrg(amount)]))).toEqual([200, 200, 200, 400]);
    for (const expected of [[1], [1, 2], [1, 2, 3]]) {
      expect(amounts(host)).toEqual(expected);
      host.accept();
    }
    expect(host.toIsup.map(([, message]) => message.aocrg.destinationIdentification)).toEqual([
      undefined,
      EXCHANGE,
      EXCHANGE,
    ]);
    expect([host.outcomes[0], host.total]).toEqual(["refused queue-full", "0.06"]);
  });

  test("each determination point has its own outstanding request", () => {
    const host = Host.answered("isup");
    host.info([aocrg(1), aocrg(2, { from: id("0.2.262.3.1", 1) }), aocrg(3)]);
    expect(amounts(host)).toEqual([1, 2]);
  });

  test.each([
    ["refused not-accepted", (host) => host.accept(false)],
    ["undelivered tcrga-expired", (host) => host.wait(6000)],
    ["undelivered not-understood", (host) => host.raw("APM", "78058081c08381")],
  ])("%s: the call goes on or is released, and the format stays open", (outcome, happen) => {
    for (const onIsupFailure of ["continue", "release"]) {
      const host = Host.answered("isup", { onIsupFailure, tcrgaMs: 6000 });
      host.info([aocrg(5)]);
      happen(host);
      // An "accepted" after Tcrga would be billed.
      host.accept(outcome !== "undelivered tcrga-expired");
      expect([host.outcomes, host.total, host.of("warning").length]).toEqual([[outcome], "0", 1]);
      expect(host.of("release").map(({ cause }) => cause)).toEqual(onIsupFailure === "release" ? [31] : []);
      expect(host.info([pulseAocrg(1)])).toBe(200);
    }
  });

  test("the host's own parameters keep their octets", () => {
    const host = Host.ringing("isup");
    const others = `290101 ${app("aabb", "8580c0")}`;
    host.sip(sip(183, { tariffs: [T] }), isup("CPG", `390229d0 ${others}`));
    expect(sent(host)).toEqual([hex(isup("CPG", `390429d078c0 ${others} ${app(T)}`))]);
  });

  test("the longest tariff goes in two segments, ahead of the ANM", () => {
    const host = Host.ringing("isup");
    host.sip(
      sip(200, {
        tariffs: [
          vector("longest").xml.replace(/<destinationIdentification>.*<\/destinationIdentification>/, ""),
        ],
      }),
      isup("ANM"),
    );
    expect(sent(host).map((message) => [message.slice(4, 6), message.slice(26, 34)])).toEqual([
      ["41", "83804180"],
      ["41", "83800080"],
      ["09", ""],
    ]);
    expect(sent(host)[0].length / 2).toBe(268);
  });

  test("in the 200, a tariff goes with the ANM and an add-on after it", () => {
    const host = Host.ringing("isup");
    host.sip(sip(200, { tariffs: [T, aocrg(5)] }), isup("ANM"));
    host.accept();
    expect(host.toIsup).toEqual([
      ["ANM", T],
      ["APM", aocrg(5, { to: EXCHANGE })],
    ]);
  });

  test("an attempt charge in a failure goes in a PRI before the REL", () => {
    const host = Host.ringing("isup");
    host.sip(sip(486, { tariffs: [crgt(format([], { attempt: 10 }))] }), isup("REL"));
    host.handle({ type: "release" });
    expect([sent(host).map((message) => message.slice(4, 6)), host.outcomes, host.timers.size]).toEqual([
      ["42", "0c"],
      ["undelivered unconfirmed"],
      0,
    ]);
  });

  test("forward: in the IAM, again if that is repeated, and in an APM only after a backward message", () => {
    const host = new Host("sip");
    host.sip(sip("INVITE", { tariffs: [T, crgt([rate(2)], { from: id("0.2.262.3.1", 1) })] }), isup("IAM"));
    host.handle({ type: "isupSending", message: isup("IAM", "", 6) });
    expect(host.toIsup).toEqual([
      ["IAM", T],
      ["IAM", T],
    ]);
    host.isup("ACM");
    expect(host.toIsup.map(([type]) => type)).toEqual(["IAM", "IAM", "APM"]);
  });

  test("a delayed tariff is carried as it is, and the host sends START and STOP", () => {
    const host = Host.ringing("isup");
    host.sip(sip(183, { tariffs: [crgt([rate(1)], { delay: true })] }));
    host.accept();
    host.handle({ type: "sendStart" });
    host.answer().wait(5000);
    for (const event of [{ type: "sendStart" }, { type: "sendStop", networkOperators: ["0.2.262.1"] }]) {
      host.handle(event);
      host.accept(true, OWN);
      host.wait(5000);
    }
    expect(host.toIsup.map(([, message]) => message)).toEqual([
      crgt([rate(1)], { delay: true }),
      { start: { originationIdentification: OWN } },
      {
        stop: {
          stopIndicators: { callAttemptChargesApplicable: false },
          networkOperators: ["0.2.262.1"],
          originationIdentification: OWN,
        },
      },
    ]);
    expect([host.outcomes[1], host.total]).toEqual(["refused not-answered", "0.05"]);
  });

  test("a trunk with no tariff signalling discards, and the call goes on", () => {
    const host = Host.answered("isup", { onIsupFailure: "release" }, { tariffSignalling: false });
    expect([host.info([T]), host.toIsup, host.outcomes, host.of("release")]).toEqual([
      200,
      [],
      ["discarded no-tariff-signalling"],
      [],
    ]);
  });
});

describe("reading SIP", () => {
  const xml = xmlOf(aocrg(5));
  const binary = "\x01\x00\r\n--x\xff";

  test.each([
    [
      "any letter case, with a charset",
      `${SCI.toUpperCase()} ; Charset="ISO-8859-1"`,
      xml.replace("<aocrg>", "<!-- \xe9 --><aocrg>"),
    ],
    ["a folded header", `${SCI};\r\n\tsv="1.0"`, `\r\n${xml}`],
    [
      "a quoted boundary and a preamble",
      'multipart/mixed; boundary="a (b);c"',
      `preamble\r\n${multipart([[SCI, xml]], "a (b);c")}epilogue`,
    ],
    [
      "nesting, beside optional binary ISUP",
      "multipart/mixed;boundary=b",
      multipart([
        ["application/ISUP\r\nContent-Disposition: signal;handling=optional", binary],
        ["multipart/related;boundary=bb", multipart([[SCI, xml]], "bb")],
      ]),
    ],
    [
      "alternatives",
      "multipart/alternative;boundary=b",
      multipart([
        [SCI, xml],
        [SCI, xml],
      ]),
    ],
    ["base64", `${SCI}\r\nContent-Transfer-Encoding: base64`, Buffer.from(xml).toString("base64")],
  ])("%s", (_, type, body) => {
    const host = Host.answered("isup");
    expect([host.info([], { type, body }), amounts(host), host.call.pending]).toEqual([200, [5], 1]);
  });

  test("compact headers, in any request or response", () => {
    for (const message of [
      sip("UPDATE", { tariffs: [xml] }),
      sip("BYE", { tariffs: [xml] }),
      sip(200, { method: "INFO", tariffs: [xml] }),
    ]) {
      const host = Host.answered("isup");
      host.handle({
        type: "sipReceived",
        message: message.replace("Content-Type:", "c:").replace("Content-Length:", "L :"),
      });
      expect(amounts(host)).toEqual([5]);
    }
  });

  test("an add-on without a currency is in the call's", () => {
    const host = Host.answered("isup");
    host.info([crgt([rate(1)], { currency: "GBP" }), xml.replace("<currency>EUR</currency>", "")]);
    host.accept();
    expect(host.toIsup[1][1].aocrg.currency).toBe("GBP");
  });

  test.each([
    [400, { tariffs: [xml.slice(0, -20)] }, ["refused unreadable"]],
    [400, { tariffs: [T, pulseCrgt([[1, 17]])] }, ["refused refused-together", "refused format-changed"]],
    [400, { type: "multipart/mixed;boundary=other", body: multipart([[SCI, xml]]) }, ["refused unreadable"]],
    [415, { type: `${SCI};sv="2"`, body: xml }, ["refused unsupported-version"]],
    [415, { type: "application/xml", body: xml }, ["refused unreadable"]],
    [415, { type: "application/dtmf-relay", body: "Signal=5" }, []],
    [200, {}, []],
  ])("an INFO is answered %s: %j", (status, message, outcomes) => {
    const host = Host.answered("isup");
    expect([host.info([], message), host.outcomes, host.toIsup]).toEqual([status, outcomes, []]);
    expect(host.of("respond")[0].accept).toBe(
      status === 415 ? `${SCI};sv="1.0", application/sdp, multipart/mixed` : undefined,
    );
  });

  test("an add-on before answer is refused", () => {
    const host = Host.ringing("isup");
    expect([host.info([xml]), host.outcomes]).toEqual([400, ["refused not-started"]]);
  });

  test("a retransmission gets the same answer and never charges twice, however old", () => {
    const host = Host.answered("isup");
    const send = (cseq) => {
      const status = host.info([xml], { cseq });
      host.accept();
      return status;
    };
    expect([send(20), send(20), send(22), send(21), send(20), host.total]).toEqual([
      200,
      200,
      200,
      200,
      200,
      "0.15",
    ]);
    for (let cseq = 23; cseq < 120; cseq++) send(cseq);
    expect([send(20), host.outcomes.at(-1), host.total]).toEqual([400, "refused stale", "5"]);
  });
});

test("beside an existing body, its headers move into its part and its octets stay", () => {
  const existing = {
    headers: [
      ["Via", "x"],
      ["c", "application/isup"],
      ["content-disposition", "signal"],
      ["l", "17"],
    ],
    body: Buffer.from("\xff\n--sci-boundary\0", "latin1"),
  };
  const { headers, body } = addTariffs(["<a/>"], existing);
  expect(headers).toEqual([["Content-Type", "multipart/mixed;boundary=sci-1-boundary"]]);
  expect(Buffer.from(body).toString("latin1").split("\r\n")).toEqual([
    ...[
      "--sci-1-boundary",
      "Content-Type: application/isup",
      "Content-Disposition: signal",
      "",
      "\xff\n--sci-boundary\0",
    ],
    ...[
      "--sci-1-boundary",
      `Content-Type: ${SCI};sv="1.0"`,
      "Content-Disposition: render;handling=optional",
      "",
      "<a/>",
    ],
    ...["--sci-1-boundary--", ""],
  ]);
});

test("Accept names the host's other types", () => {
  expect(createInterworking({ network: "0.2.1.1.1", acceptTypes: ["application/sdp"] }).accept).toBe(
    `${SCI};sv="1.0", application/sdp`,
  );
});

test("a tariff that a later message has overtaken does not undo it", () => {
  const host = Host.ringing("isup");
  host.sip(sip(200, { tariffs: [T] }), isup("ANM"));
  host.sip(sip(183, { tariffs: [crgt([rate(50)])] }));
  expect([host.info([T], { cseq: 6 }), host.info([crgt([rate(50)])], { cseq: 5 })]).toEqual([200, 400]);
  expect(host.outcomes).toEqual(["refused stale", "refused stale"]);
});

test("unreliable 183s may return to an earlier tariff, and only the latest is a repeat", () => {
  const host = Host.ringing("isup");
  for (const amount of [10, 999, 10, 10]) host.sip(sip(183, { tariffs: [crgt([rate(amount)])] }));
  expect(host.call.pending).toBe(3);
});

test("no tariff hides in a part of another type, or in an encoded multipart", () => {
  const host = Host.answered("isup");
  const type = "multipart/mixed;boundary=b";
  expect(
    host.info([], {
      type,
      body: multipart([
        [SCI, xmlOf(aocrg(10))],
        ["application/xml", xmlOf(aocrg(500))],
      ]),
    }),
  ).toBe(415);
  expect(host.info([], { type, body: "\x1f\x8b", headers: ["e: gzip"] })).toBe(415);
  expect(host.outcomes).toEqual(["refused refused-together", "refused unreadable", "refused unreadable"]);
});

test("an INFO that is cut short has one outcome, however often it comes", () => {
  const host = Host.answered("isup");
  for (let copies = 0; copies < 3; copies++) host.sip(sip("INFO", { tariffs: [T] }).slice(0, -9));
  expect([host.outcomes, host.of("respond").map(({ status }) => status)]).toEqual([
    ["discarded unreadable"],
    [400, 400, 400],
  ]);
});
