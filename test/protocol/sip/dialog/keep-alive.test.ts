// Session timers (RFC 4028) and probes, through a whole gateway. Times are from the standard's rules.
import { expect, test } from "vitest";
import { iamOf, SDP, TARIFF_APP, wired } from "../../../support/wired.js";

const TIMER = "Supported: timer";
const UPDATE = "Allow: INVITE, ACK, BYE, UPDATE";
const REL = "1 0c";

/** Notes when each new request comes, and answers it as `answer` says. */
function watch({ phone, clock }, answer = () => undefined) {
  const [start, seen, times] = [clock.now(), new Set(), []];
  phone.react = (message) => {
    const key = message.get("cseq");
    if (!message.method || seen.has(key)) return;
    seen.add(key);
    times.push(`${message.method} ${Math.round((clock.now() - start) / 1000)}`);
    const [status, more] = [answer(message) ?? []].flat();
    if (status && message.method !== "ACK") phone.replyAtOnce(message, status, more);
  };
  return times;
}

test.each([
  [[TIMER], "600;refresher=uac", "timer"],
  [[TIMER, "Min-SE: 900"], "900;refresher=uac", "timer"],
  [[TIMER, "Session-Expires: 1800"], "1800;refresher=uac", "timer"],
  [["Require: timer", "x: 120;refresher=UAS"], "120;refresher=uas", "timer"],
  [["Session-Expires: 120"], "120;refresher=uas", undefined],
  [["Session-Expires: 30"], undefined, undefined],
  [[TIMER, "Session-Expires: soon"], "600;refresher=uac", "timer"],
  [[], undefined, undefined],
])("the 200 to an INVITE with %j agrees on %s (table 2)", async (headers, expires, required) => {
  const answer = await (await wired()).fromSip({ headers });
  expect([answer.get("session-expires"), answer.get("require")]).toEqual([expires, required]);
});

test("an interval under 90 s gets 422, at set-up and later", async () => {
  const { phone, exchange, fromSip } = await wired();
  const headers = [TIMER, "Session-Expires: 89"];
  await phone.invite({ headers });
  expect([phone.last(422).get("min-se"), exchange.said()]).toEqual(["90", []]);
  await phone.request("UPDATE", await fromSip(), { headers });
  expect(phone.said()).toEqual(["422 UPDATE"]);
});

test("a caller that stops refreshing is released a third of the interval early", async () => {
  const rig = await wired();
  const headers = [TIMER, "Session-Expires: 90"];
  const answer = await rig.fromSip({ headers });
  const times = watch(rig, () => 200);
  await rig.clock.run(45_000);
  await rig.phone.request("UPDATE", answer, { headers });
  expect(rig.phone.last(200, "UPDATE").get("session-expires")).toBe("90;refresher=uac");
  await rig.clock.run(61_000);
  expect([times, rig.exchange.types(), rig.logged(/session timer ran out/).length]).toEqual([
    ["BYE 105"],
    [REL],
    1,
  ]);
});

test("we refresh at half the interval, by UPDATE where the peer has it", async () => {
  const rig = await wired();
  const agreed = ["Require: timer", "Session-Expires: 100;refresher=uac"];
  const invite = await rig.fromIsup(2, { headers: [UPDATE, ...agreed] });
  const times = watch(rig, () => [200, { headers: agreed }]);
  await rig.clock.run(160_000);
  expect([invite.get("supported"), invite.get("session-expires")]).toEqual(["100rel, timer", "600"]);
  expect(times).toEqual(["UPDATE 50", "UPDATE 100", "UPDATE 150"]);
  const update = rig.phone.last("UPDATE");
  expect([update.get("session-expires"), update.body.length]).toEqual(["100;refresher=uac", 0]);
});

test("and otherwise by a re-INVITE with the same SDP, which is tried again after a 491", async () => {
  const rig = await wired();
  const headers = [TIMER, "Session-Expires: 100;refresher=uas"];
  const answer = await rig.fromSip({ headers });
  const statuses = [491, 200];
  const agreed = { body: SDP, headers: ["Require: timer", "Session-Expires: 100;refresher=uac"] };
  const times = watch(rig, ({ method }) => method === "INVITE" && [statuses.shift(), agreed]);
  await rig.clock.run(101_000);
  expect(times).toEqual(["INVITE 50", "ACK 50", "INVITE 52", "ACK 52"]);
  expect([`${rig.phone.last("INVITE").body}`, rig.exchange.said()]).toEqual([`${answer.body}`, []]);
});

test("a re-INVITE that crosses ours gets 491", async () => {
  const { phone, clock, fromSip } = await wired();
  const answer = await fromSip({ headers: [TIMER, "Session-Expires: 100;refresher=uas"] });
  await clock.run(50_100);
  await phone.request("INVITE", answer, { body: SDP });
  expect(phone.said()).toEqual(["INVITE", "491 INVITE"]);
});

test("a session whose refreshes are all refused ends when it expires", async () => {
  const rig = await wired();
  await rig.fromSip({ headers: [TIMER, UPDATE, "Session-Expires: 100;refresher=uas"] });
  const times = watch(rig, () => 500);
  await rig.clock.run(101_000);
  expect([times.at(-1), rig.exchange.types()]).toEqual(["BYE 100", [REL]]);
});

test("after a 422 the INVITE goes again with the peer's least interval, and the same call", async () => {
  const { phone, exchange } = await wired();
  await exchange.send(2, iamOf());
  const first = phone.last("INVITE");
  await phone.reply(first, 422, { headers: ["Min-SE: 1800"] });
  const second = phone.last("INVITE");
  const fields = (message, ...names) => names.map((name) => message.get(name));
  expect(fields(second, "cseq", "session-expires", "min-se")).toEqual(["2 INVITE", "1800", "1800"]);
  expect(fields(second, "call-id", "from", "to")).toEqual(fields(first, "call-id", "from", "to"));
  await phone.reply(second, 422, { headers: ["Min-SE: 1800"] });
  expect(exchange.types()).toEqual(["2 0c"]);
});

test.each([
  ["a refusal", 405, ["OPTIONS 60", "OPTIONS 120", "OPTIONS 180"]],
  ["408", 408, ["OPTIONS 60", "BYE 60"]],
  ["481", 481, ["OPTIONS 60", "BYE 60"]],
  ["a proxy's 480", 480, ["OPTIONS 60", "OPTIONS 65", "OPTIONS 70", "BYE 70"]],
  ["silence", undefined, ["OPTIONS 60", "BYE 92"]],
])("a peer without timers is probed, and answers with %s", async (_, status, expected) => {
  const rig = await wired();
  await rig.fromSip();
  const times = watch(rig, () => status);
  await rig.clock.run(185_000);
  expect([times, rig.gateway.status.calls]).toEqual([expected, status === 405 ? 1 : 0]);
});

test.each([
  [[], [60, 120, 180, 240, 300, 360, 420, 480, 540, 600, 660]],
  [["Retry-After: 200"], [60, 260, 460, 660]],
  [["Retry-After: 86400"], [60, 660]],
])("a 503 to a probe, with %j, keeps the call", async (headers, seconds) => {
  const rig = await wired();
  await rig.fromSip();
  const times = watch(rig, () => [503, { headers }]);
  await rig.clock.run(670_000);
  expect([times, rig.gateway.status.calls]).toEqual([seconds.map((at) => `OPTIONS ${at}`), 1]);
});

test.each([
  [20, "UPDATE 70"],
  [3600, "UPDATE 95"],
])("a refresh that is put off for %i s goes again before the session expires", async (seconds, again) => {
  const rig = await wired();
  await rig.fromSip({ headers: [TIMER, UPDATE, "Session-Expires: 100;refresher=uas"] });
  const replies = [[503, { headers: [`Retry-After: ${seconds}`] }], 200];
  const times = watch(rig, () => replies.shift());
  await rig.clock.run(110_000);
  expect(times).toEqual(["UPDATE 50", again]);
});

test("a peer that asks for a longer interval than ours is probed too", async () => {
  const rig = await wired();
  await rig.fromSip({ headers: [TIMER, "Session-Expires: 9999999999"] });
  const times = watch(rig, () => [200, { body: SDP.replace("4000", "0") }]);
  await rig.clock.run(125_000);
  expect([times, rig.exchange.said()]).toEqual([["OPTIONS 60", "OPTIONS 120"], []]);
});

test("a peer that names INFO is probed with an empty one, and never while a tariff is on its way", async () => {
  const rig = await wired();
  await rig.fromSip({ headers: ["Allow: INFO"] });
  const times = watch(rig, ({ body }) => body.length === 0 && 488);
  await rig.clock.run(110_000);
  await rig.exchange.send(1, `41 01 ${TARIFF_APP} 00`);
  await rig.clock.run(20_000);
  expect(times).toEqual(["INFO 60", "INFO 110"]);
});

test("a re-INVITE of ours that gets only a 100 is given up", async () => {
  const rig = await wired();
  await rig.fromSip({ headers: [TIMER, "Session-Expires: 600;refresher=uas"] });
  const times = watch(rig, () => 100);
  await rig.clock.run(370_000);
  expect(times).toEqual(["INVITE 300", "BYE 364"]);
});

test("an UPDATE that overtakes the ACK keeps the timer", async () => {
  const { phone, exchange } = await wired();
  const headers = [TIMER, "Session-Expires: 90;refresher=uac"];
  await phone.invite({ headers });
  await exchange.send(1, "09 00");
  await phone.request("UPDATE", phone.last(200), { headers });
  expect(phone.last(200, "UPDATE").get("session-expires")).toBe("90;refresher=uac");
});
