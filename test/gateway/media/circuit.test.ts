// Offers and answers with a media gateway, where an INVITE forks or has preconditions.
import { expect, test } from "vitest";
import { RELIABLE } from "../../support/trunks.js";
import { iamOf, SDP, sdpOf, wired } from "../../support/wired.js";

const at = (port, types = "8") => sdpOf(`m=audio ${port} RTP/AVP ${types}`);
const MANDATORY = "a=curr:qos local sendrecv\r\na=des:qos mandatory local sendrecv\r\n";

/** A call from the exchange. `ports` are where its media gateway has been told to send. */
async function dialled(offer = at(2000, "8 0")) {
  const ports = [];
  const note = (sdp) => ports.push(Number(/m=audio (\d+)/.exec(sdp)[1]));
  const describe = (_, sdp) => (sdp && note(sdp) ? at(2000, /AVP (\d+)/.exec(sdp)[1]) : offer);
  const rig = await wired({}, { media: { describe, answered: (_, sdp) => note(sdp) } });
  await rig.exchange.send(2, iamOf());
  return { ...rig, ports, invite: rig.phone.last("INVITE") };
}

test.each([180, 200])("the old answer in a %i does not undo an UPDATE (RFC 3261, 13.2.1)", async (status) => {
  const { phone, invite, ports } = await dialled();
  await phone.reply(invite, 183, { body: at(3000), headers: RELIABLE(1) });
  await phone.request("UPDATE", invite, { body: at(4000) });
  await phone.reply(invite, status, { body: at(3000) });
  expect(ports.at(-1)).toBe(4000);
});

test.each([
  ["a reliable answer stands", RELIABLE(1), 3000],
  ["a preview gives way", [], 4000],
])("%s where the 200 has other SDP", async (_, headers, port) => {
  const { phone, invite, ports } = await dialled();
  await phone.reply(invite, 183, { body: at(3000), headers });
  await phone.reply(invite, 200, { body: at(4000) });
  expect(ports.at(-1)).toBe(port);
});

test("a fork's answer is held against our offer, and not against what another fork has agreed", async () => {
  const { phone, invite, ports, gateway } = await dialled();
  await phone.reply(invite, 183, { body: at(3000), headers: RELIABLE(1) });
  await phone.request("UPDATE", invite, { body: at(3002) });
  await phone.reply(invite, 200, { body: at(4000, "0"), tag: "other" });
  expect([ports.at(-1), gateway.status.calls]).toEqual([4000, 1]);
});

test("a fork that has not answered our offer may make none (RFC 3311, 5.2)", async () => {
  const { phone, invite } = await dialled();
  await phone.reply(invite, 183, { body: at(3000), headers: RELIABLE(1), tag: "other" });
  await phone.reply(invite, 180);
  await phone.request("UPDATE", invite, { body: at(4000) });
  expect(phone.said().at(-1)).toBe("491 UPDATE");
});

test("a media gateway's offer with mandatory preconditions requires them (RFC 3312, clause 11)", async () => {
  const { invite } = await dialled(SDP + MANDATORY);
  expect([invite.get("require"), invite.get("supported")]).toEqual([
    "precondition",
    "100rel, precondition, timer",
  ]);
});

test("and goes again without the requirement after a 420", async () => {
  const { phone, invite } = await dialled(SDP + MANDATORY);
  await phone.reply(invite, 420, { headers: ["Unsupported: precondition"] });
  expect([phone.last("INVITE").get("cseq"), phone.last("INVITE").get("require")]).toEqual([
    "2 INVITE",
    undefined,
  ]);
});

test("and so does a refresh that offers our answer to them once more", async () => {
  const { phone, clock, fromSip } = await wired();
  const headers = ["Supported: timer, precondition", "Session-Expires: 100;refresher=uas"];
  await fromSip({ headers, body: SDP + MANDATORY });
  await clock.run(50_100);
  const refresh = phone.last("INVITE");
  expect([refresh.get("require"), refresh.get("supported")]).toEqual([
    "precondition",
    "timer, 100rel, precondition",
  ]);
});

test("an answer has the t= line of its offer (RFC 3264, clause 6)", async () => {
  const answer = await (await wired()).fromSip({ body: SDP.replace("t=0 0", "t=3034423619 0") });
  expect(answer.text).toContain("\r\nt=3034423619 0\r\n");
});
