// Offers and answers between the two dialogs, by RFC 3261, 3262 and 3311.
import { describe, expect, test } from "vitest";
import { FAR_SDP, isup, isupIn, RELIABLE, sdpIn, trunks, WITH_100REL } from "../../../support/trunks.js";
import { iamOf, SDP, sdpOf, TARIFF_APP } from "../../../support/wired.js";

const HOLD = sdpOf("m=audio 4000 RTP/AVP 8", "a=sendonly");
const HELD = sdpOf("m=audio 5000 RTP/AVP 8", "a=recvonly");

/** The same call in either direction: who calls, who is called, and how the caller's INVITE is made. */
describe.each([
  ["to SIP-I", "phone", "exchange", (sdp, more) => ({ body: sdp ?? "", ...more })],
  ["from SIP-I", "exchange", "phone", (sdp, more) => isup(iamOf(), { sdp, ...more })],
])("a call %s", (_, from, to, bodyOf) => {
  async function dial(sdp, more) {
    const rig = await trunks();
    const [caller, callee] = [rig[from], rig[to]];
    await caller.invite(bodyOf(sdp, more));
    return { ...rig, caller, callee, invite: callee.last("INVITE") };
  }
  async function answered(more) {
    const rig = await dial(SDP);
    await rig.callee.reply(rig.invite, 200, { body: FAR_SDP, ...more });
    const answer = rig.caller.last(200);
    await rig.caller.ack(answer);
    for (const peer of [rig.caller, rig.callee]) peer.said();
    return { ...rig, answer };
  }

  test("passes any codec, octet for octet", async () => {
    const sdp = sdpOf(
      "m=audio 4000 RTP/AVP 96",
      "a=rtpmap:96 opus/48000/2",
      "i=\xff",
      "m=video 4002 RTP/AVP 31",
    );
    const { caller, callee, invite } = await dial(sdp);
    await callee.reply(invite, 200, { body: sdp });
    expect([sdpIn(invite), sdpIn(caller.last(200))]).toEqual([sdp, sdp]);
  });

  test("passes early SDP that comes with no news", async () => {
    const { caller, callee, invite } = await dial(SDP);
    await callee.reply(invite, 180);
    await callee.reply(invite, 180, { body: FAR_SDP });
    expect(sdpIn(caller.heard.at(-1))).toBe(FAR_SDP);
  });

  test("has its late offer in the 200, and the answer in the ACK", async () => {
    const { caller, callee, invite, clock } = await dial(undefined);
    expect([sdpIn(invite), invite.get("supported")]).toEqual([undefined, "timer"]);
    for (const _ of [1, 2]) await callee.reply(invite, 200, { body: FAR_SDP });
    expect([sdpIn(caller.last(200)), callee.said()]).toEqual([FAR_SDP, ["INVITE"]]);
    await caller.ack(caller.last(200), { body: SDP });
    await clock.run(100);
    expect(sdpIn(callee.last("ACK"))).toBe(SDP);
    expect(callee.said()).toEqual(["ACK"]);
  });

  test("has its late offer in a reliable 183, and the answer in the PRACK", async () => {
    const { caller, callee, invite } = await dial(undefined, { headers: WITH_100REL });
    await callee.reply(invite, 183, { body: FAR_SDP, headers: RELIABLE(1) });
    expect([sdpIn(caller.last(183)), callee.last("PRACK")]).toEqual([FAR_SDP, undefined]);
    await caller.prack(caller.last(183), { body: SDP });
    expect(sdpIn(callee.last("PRACK"))).toBe(SDP);
    await callee.reply(invite, 200, { body: FAR_SDP });
    expect([sdpIn(callee.last("ACK")), sdpIn(caller.last(200))]).toEqual([undefined, undefined]);
  });

  test("rejects a late offer that has no answer, and then hangs up", async () => {
    const { caller, callee, invite, logged } = await dial(undefined);
    await callee.reply(invite, 200, { body: FAR_SDP });
    await caller.ack(caller.last(200));
    expect(sdpIn(callee.last("ACK"))).toContain("m=audio 0 RTP/AVP 8");
    expect(callee.said()).toEqual(["INVITE", "ACK", "BYE"]);
    expect(logged(/call ended/)[0].answered).toBe(false);
  });

  test("is not answered without an answer", async () => {
    const { caller, callee, invite } = await dial(SDP);
    await callee.reply(invite, 200);
    expect([caller.said().at(-1), callee.said().at(-1)]).toEqual(["488 INVITE", "BYE"]);
  });

  test.each(["PRACK", "UPDATE"])("relays an early offer in %s, with preconditions", async (method) => {
    const { caller, callee, invite } = await dial(SDP, { headers: ["Supported: 100rel, precondition"] });
    expect(invite.get("supported")).toContain("precondition");
    await callee.reply(invite, 183, { body: FAR_SDP, headers: [...RELIABLE(1), "Require: precondition"] });
    const progress = caller.last(183);
    expect(progress.text).toContain("Require: precondition");
    await caller.prack(progress, method === "PRACK" ? { body: HOLD } : {});
    if (method === "UPDATE") await caller.request("UPDATE", progress, { body: HOLD });
    expect(sdpIn(callee.last("UPDATE"))).toBe(HOLD);
    await callee.reply(callee.last("UPDATE"), 200, { body: HELD });
    expect(sdpIn(caller.last(200, method))).toBe(HELD);
    // The first answer is out of date, and is not passed on again.
    await callee.reply(invite, 200, { body: FAR_SDP });
    await caller.ack(caller.last(200));
    expect([sdpIn(caller.last(200)), caller.last("INVITE")]).toEqual([undefined, undefined]);
  });

  test("tells the caller of the SDP of the fork that answered", async () => {
    const { caller, callee, invite } = await dial(SDP, { headers: WITH_100REL });
    await callee.reply(invite, 183, { body: HELD, headers: RELIABLE(1), tag: "announcement" });
    await caller.prack(caller.last(183));
    await callee.reply(invite, 200, { body: FAR_SDP });
    await caller.ack(caller.last(200));
    expect(sdpIn(caller.last("INVITE"))).toBe(FAR_SDP.replace("o=- 1 1", "o=- 1 2"));
  });

  test.each(["INVITE", "UPDATE"])("relays a hold by %s from either side", async (method) => {
    const { caller, callee, invite, answer } = await answered();
    for (const [one, other, dialog] of [
      [caller, callee, answer],
      [callee, caller, invite],
    ]) {
      await one.request(method, dialog, { body: HOLD });
      // Neither has said that it takes UPDATE.
      expect(sdpIn(other.last("INVITE"))).toBe(HOLD);
      await other.reply(other.last("INVITE"), 200, { body: HELD });
      expect(sdpIn(one.last(200, method))).toBe(HELD);
      if (method === "INVITE") await one.ack(one.last(200));
    }
  });

  test("relays a re-INVITE without an offer", async () => {
    const { caller, callee, answer } = await answered();
    await caller.request("INVITE", answer);
    await callee.reply(callee.last("INVITE"), 200, { body: HOLD });
    expect([sdpIn(caller.last(200)), callee.last("ACK")]).toEqual([HOLD, undefined]);
    await caller.ack(caller.last(200), { body: HELD });
    expect(sdpIn(callee.last("ACK"))).toBe(HELD);
  });

  test("gives both sides 491 in a glare, and passes a refusal on", async () => {
    const { caller, callee, invite, answer, gateway } = await answered();
    await caller.request("INVITE", answer, { body: HOLD });
    await callee.request("INVITE", invite, { body: HELD });
    await callee.reply(callee.last("INVITE"), 491);
    for (const peer of [caller, callee]) await peer.ack(peer.last(491));
    await caller.request("INVITE", answer, { body: HOLD });
    await callee.reply(callee.last("INVITE"), 606);
    expect([caller.said().at(-1), gateway.status.calls]).toEqual(["488 INVITE", 1]);
  });

  test("relays key presses in order, with the other side's answer", async () => {
    const { caller, callee, answer } = await answered();
    const key = (digit) => ({ type: "application/dtmf-relay", body: `Signal=${digit}\r\nDuration=160\r\n` });
    for (const digit of [1, 2]) await caller.request("INFO", answer, key(digit));
    for (const [digit, status] of [
      [1, 200],
      [2, 415],
    ]) {
      const [info, ...others] = callee.heard.splice(0);
      expect([info.get("content-type"), info.text.endsWith(key(digit).body), others]).toEqual([
        key().type,
        true,
        [],
      ]);
      await callee.reply(info, status);
    }
    expect(caller.said()).toEqual(["200 INFO", "415 INFO"]);
  });
});

test("a tariff goes by INFO while a reliable 183 would have no offer to give", async () => {
  const { phone, exchange } = await trunks();
  await phone.invite({ body: "", headers: WITH_100REL });
  expect(isupIn(exchange.last("INVITE"))).toMatch(/^01/);
  await exchange.reply(exchange.last("INVITE"), 183, isup(`06 1214 01 ${TARIFF_APP} 00`));
  expect(phone.last(183).get("rseq")).toBeUndefined();
  expect(phone.last("INFO").get("content-type")).toContain("sci+xml");
});
