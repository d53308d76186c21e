// Requests that one party of an answered call cancels, repeats, refuses or puts off.
import { describe, expect, test } from "vitest";
import { isupIn, RELIABLE, sdpIn, trunks } from "../../../support/trunks.js";
import { sdpOf, TARIFF_BODY } from "../../../support/wired.js";

const HOLD = sdpOf("m=audio 4000 RTP/AVP 8", "a=sendonly");
const HELD = sdpOf("m=audio 5000 RTP/AVP 8", "a=recvonly");
const key = (digit, more) => ({ type: "application/dtmf-relay", body: `Signal=${digit}\r\n`, ...more });
const LATER = { headers: ["Retry-After: 2"] };

describe.each([
  ["the plain side", "phone", "exchange", "toPhone"],
  ["the SIP-I side", "exchange", "phone", "toExchange"],
])("from %s", (_, from, to, name) => {
  async function answered() {
    const rig = await trunks();
    const dialog = (await rig.fromPhone())[name];
    const ask = (method, more) => rig[from].request(method, dialog, more);
    return { ...rig, one: rig[from], other: rig[to], ask };
  }
  const SAME = { cseq: 50, branch: "z9hG4bKsame" };

  test.each([
    [487, "487 INVITE"],
    [200, "200 INVITE"],
  ])("a CANCEL goes on after a 1xx, and a %i comes back (RFC 6141, 3.8)", async (status, final) => {
    const { one, other, ask, gateway } = await answered();
    await ask("INVITE", { ...SAME, body: HOLD });
    const invite = other.last("INVITE");
    await ask("CANCEL", SAME);
    expect(other.said()).toEqual(["INVITE"]);
    await other.reply(invite, 180);
    expect(other.last("CANCEL").get("via")).toBe(invite.get("via"));
    await other.reply(invite, status, { body: HELD });
    expect([one.said(), gateway.status.calls]).toEqual([["100 INVITE", "200 CANCEL", final], 1]);
  });

  test.each([
    ["expires", ["Expires: 5"], 5000, "487 INVITE"],
    ["nobody takes up", [], 55_000, "500 INVITE"],
  ])("a re-INVITE that %s is cancelled, and the call goes on", async (_what, headers, ms, final) => {
    const { one, other, ask, clock, gateway } = await answered();
    await ask("INVITE", { body: HOLD, headers });
    await other.reply(other.last("INVITE"), 180);
    await clock.run(ms);
    await other.reply(other.last("CANCEL"), 200);
    await other.reply(other.last("INVITE"), 487);
    expect(one.said().at(-1)).toBe(final);
    await clock.run(15_000);
    expect(gateway.status.calls).toBe(1);
  });

  test("a 422 is met with the peer's Min-SE, but the same one only once", async () => {
    const { one, other, ask } = await answered();
    await ask("INVITE", { body: HOLD });
    await other.reply(other.last("INVITE"), 422, { headers: ["Min-SE: 1800"] });
    const again = other.last("INVITE");
    expect([again.get("min-se"), again.get("session-expires"), sdpIn(again)]).toEqual(["1800", "1800", HOLD]);
    await other.reply(again, 422, { headers: ["Min-SE: 1800"] });
    expect(one.said()).toEqual(["100 INVITE", "488 INVITE"]);
  });

  test("mandatory preconditions are required, until the peer says that it lacks them", async () => {
    const { other, ask } = await answered();
    await ask("INVITE", { body: `${HOLD}a=curr:qos local none\r\na=des:qos mandatory local sendrecv\r\n` });
    const tags = () => ["require", "supported"].map((field) => other.last("INVITE").get(field));
    expect(tags()).toEqual(["precondition", "timer, precondition"]);
    await other.reply(other.last("INVITE"), 420, { headers: ["Unsupported: precondition"] });
    expect(tags()).toEqual([undefined, "timer"]);
  });

  test("the answer to a re-INVITE may come in a reliable 183", async () => {
    const { one, other, ask } = await answered();
    await ask("INVITE", { body: HOLD });
    const invite = other.last("INVITE");
    for (const _copy of [1, 2]) await other.reply(invite, 183, { body: HELD, headers: RELIABLE(7) });
    expect(other.last("PRACK").get("rack")).toBe(`7 ${invite.get("cseq")}`);
    await other.reply(invite, 200);
    expect([sdpIn(one.last(200)), other.said()]).toEqual([HELD, ["INVITE", "PRACK", "ACK"]]);
  });

  test("a key press that comes again on new branches crosses once, and each copy has its answer", async () => {
    const { one, other, ask } = await answered();
    for (const cseq of [50, 50, 51]) await ask("INFO", key(1, { cseq }));
    for (const status of [200, 415]) await other.reply(other.last("INFO"), status);
    await ask("INFO", key(1, { cseq: 50 }));
    expect(other.said()).toEqual(["INFO", "INFO"]);
    expect(one.said()).toEqual(["200 INFO", "200 INFO", "415 INFO", "200 INFO"]);
  });

  test.each([491, 500, 503])("a key press that gets %i goes again before the next", async (status) => {
    const { one, other, ask, clock } = await answered();
    for (const digit of [1, 2]) await ask("INFO", key(digit));
    await other.reply(other.last("INFO"), status, LATER);
    await clock.run(1900);
    expect(other.heard.length).toBe(1);
    await clock.run(200);
    for (const _digit of [1, 2]) await other.reply(other.last("INFO"), 200);
    expect(other.heard.map(({ text }) => text.at(-3))).toEqual(["1", "1", "2"]);
    expect(one.said()).toEqual(["200 INFO", "200 INFO"]);
  });

  test.each([
    [["Retry-After: 2"], 4],
    [["Retry-After: 15"], 2],
    [[], 1],
  ])("one that always gets 503 with %j is sent %i times", async (headers, count) => {
    const { one, other, ask, clock } = await answered();
    other.react = (info) => other.replyAtOnce(info, 503, { headers });
    await ask("INFO", key(1));
    await clock.run(30_000);
    expect([other.heard.length, one.said()]).toEqual([count, ["500 INFO"]]);
  });
});

test("our ISUP goes again, unchanged, where its INFO is put off", async () => {
  const { phone, exchange, clock, fromExchange, outcomes } = await trunks();
  const { toPhone } = await fromExchange();
  await phone.request("INFO", toPhone, TARIFF_BODY);
  const first = exchange.last("INFO");
  await exchange.reply(first, 503, LATER);
  await clock.run(2100);
  expect([exchange.heard.map(isupIn), outcomes]).toEqual([[isupIn(first), isupIn(first)], []]);
});
