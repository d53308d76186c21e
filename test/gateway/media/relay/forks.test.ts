// A callee's early dialogs behind the caller's one (RFC 3264, clause 8; RFC 6337, 3.1.1; TS 29.235, 7.3.4).
import { expect, test } from "vitest";
import { isup, RELIABLE, sdpIn, trunks } from "../../../support/trunks.js";
import { iamOf, sdpOf } from "../../../support/wired.js";

const sdp = (origin, port, ...more) =>
  sdpOf(`m=audio ${port} RTP/AVP 8`, ...more).replace("o=- 1 1", `o=${origin}`);
const qos = (local) => [`a=curr:qos local ${local}`, "a=des:qos mandatory local sendrecv"];
const [WAITING, READY] = [
  sdp("caller 1 1", 4000, ...qos("none")),
  sdp("caller 1 2", 4000, ...qos("sendrecv")),
];
const asking = (tag, version = 1) =>
  sdp(`${tag} 7 ${version}`, 5000, ...qos("sendrecv"), "a=conf:qos remote sendrecv", `i=${tag}${version}`);
const tagOf = (message) => /tag=(.*)/.exec(message.get("to"))[1];

async function dial(headers = ["Supported: 100rel, precondition", "Allow: UPDATE"]) {
  const { exchange: caller, phone: callee, clock } = await trunks();
  await caller.invite(isup(iamOf(), { sdp: WAITING, headers }));
  const invite = callee.last("INVITE");
  const acknowledged = new Set();
  return {
    caller,
    callee,
    clock,
    invite,
    /** A fork answers the offer reliably, and the caller acknowledges what it hears of that. */
    async fork(tag, body = asking(tag)) {
      await callee.reply(invite, 183, { tag, body, headers: RELIABLE(1) });
      await callee.reply(callee.last("PRACK"), 200);
      for (let last = caller.last(183); !acknowledged.has(last.get("rseq")); last = caller.last(183)) {
        acknowledged.add(last.get("rseq"));
        await caller.prack(last);
      }
    },
    report: (body = READY) => caller.request("UPDATE", caller.last(183), { body }),
    /** Takes the UPDATEs that have come, by their fork. */
    updates: () =>
      Object.fromEntries(
        callee.heard.splice(0).flatMap((one) => (one.method === "UPDATE" ? [[tagOf(one), one]] : [])),
      ),
  };
}

test("a caller without 100rel sees one SDP in all responses, and the answering fork's in a new offer", async () => {
  const { caller, callee, invite } = await dial([]);
  await callee.reply(invite, 183, { tag: "a", body: sdp("a 7 3", 5000) });
  await callee.reply(invite, 180, { tag: "b", body: sdp("b 8 1", 6000) });
  await callee.reply(invite, 200, { tag: "phone", body: sdp("c 9 1", 7000) });
  expect(new Set(caller.heard.map(sdpIn).filter(Boolean))).toEqual(new Set([sdp("a 7 3", 5000)]));
  await caller.ack(caller.last(200));
  expect(sdpIn(caller.last("INVITE"))).toBe(sdp("a 7 4", 7000));
  await caller.reply(caller.last("INVITE"), 200, { body: WAITING });
  await callee.request("INVITE", invite, { body: sdp("c 9 2", 7000, "a=sendonly") });
  expect(sdpIn(caller.last("INVITE"))).toBe(sdp("a 7 5", 7000, "a=sendonly"));
});

test("every fork is told of the caller's resources at once, and the caller gets its own fork's answer", async () => {
  const { caller, callee, fork, report, updates } = await dial();
  for (const tag of ["a", "b"]) await fork(tag);
  await fork("plain", sdp("plain 1 1", 6000));
  await report();
  const { a, b, ...others } = updates();
  expect([sdpIn(a), sdpIn(b), others, b.get("require")]).toEqual([READY, READY, {}, "precondition"]);
  await callee.reply(b, 200, { body: asking("b", 2) });
  await callee.reply(a, 200, { body: asking("a", 2) });
  expect([sdpIn(caller.last(200, "UPDATE")), updates()]).toEqual([asking("a", 2), {}]);
});

test("a fork that comes later is told too, with its next version, and again after a 491", async () => {
  const { callee, clock, fork, report, updates } = await dial();
  await fork("a");
  for (const body of [sdp("caller 1 2", 4002, ...qos("none")), READY.replace("1 2", "1 3")]) {
    await report(body);
    await callee.reply(updates().a, 200, { body: asking("a") });
  }
  await fork("b");
  await callee.reply(updates().b, 491);
  await clock.run(3100);
  expect(sdpIn(updates().b)).toBe(READY);
});

test.each([481, 580])(
  "where the caller's fork gives %i, another's answer goes on in its dialog",
  async (status) => {
    const { caller, callee, fork, report, updates } = await dial();
    for (const tag of ["a", "b"]) await fork(tag);
    await report();
    const { a, b } = updates();
    await callee.reply(a, status);
    await callee.reply(b, 200, { body: asking("b", 5) });
    expect(sdpIn(caller.last(200, "UPDATE"))).toBe(asking("b", 5).replace("o=b 7 5", "o=a 7 2"));
  },
);

test("a caller that has heard an announcement is asked for its resources when a fork waits for them", async () => {
  const { caller, fork, updates } = await dial();
  await fork("announcement", sdp("announcement 3 1", 6000));
  await fork("b");
  expect(sdpIn(caller.last("UPDATE"))).toBe(asking("b").replace("o=b 7 1", "o=announcement 3 2"));
  await caller.reply(caller.last("UPDATE"), 200, { body: READY });
  expect(sdpIn(updates().b)).toBe(READY);
});

test("an early offer goes to no fork that has yet to answer the first", async () => {
  const { callee, invite, fork, report, updates } = await dial();
  await fork("a");
  await callee.reply(invite, 181, { tag: "server" });
  await report();
  expect(Object.keys(updates())).toEqual(["a"]);
});

test("a fork that answers without having had the caller's later offer gets it then", async () => {
  const { caller, callee, invite, fork, report, updates } = await dial();
  await fork("a");
  await report();
  await callee.reply(updates().a, 200, { body: asking("a", 2) });
  await callee.reply(invite, 200, { tag: "b", body: sdp("b 1 1", 6000) });
  await caller.ack(caller.last(200));
  await caller.reply(caller.last("INVITE"), 200, { body: READY });
  expect([tagOf(callee.last("INVITE")), sdpIn(callee.last("INVITE"))]).toEqual(["b", READY]);
});
