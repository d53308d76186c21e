// RFC 3261, 8.2.2.2, 9.2 and 17.2.3.
import { expect, test } from "vitest";
import { bareStack, request, responseTo, statuses } from "../../../support/bare-stack.js";

const INVITE = request("INVITE");
const OTHER = { branch: "z9hG4bK2" };

async function invited(text = INVITE) {
  const bare = await bareStack();
  await bare.send(text);
  const cancels = [];
  bare.requests[0].onCancel = (cancel) => cancels.push(cancel);
  return { ...bare, invite: bare.requests[0], cancels };
}

test.each([
  ["another branch", INVITE, OTHER],
  ["the same branch from another sender", INVITE, { Via: "SIP/2.0/UDP b.test;branch=z9hG4bK1" }],
  [
    "no branch, from another sender",
    request("INVITE", { Via: "SIP/2.0/UDP a.test" }),
    { Via: "SIP/2.0/UDP b.test" },
  ],
  [
    "an old branch, for another URI",
    request("INVITE", { branch: "1" }),
    { branch: "1", uri: "sip:1@b.test" },
  ],
  ["the number spelled otherwise", INVITE, { ...OTHER, uri: "tel:(%31);npdi" }],
])("a copy with %s gets 482, and its CANCEL leaves the call alone", async (_what, first, more) => {
  const { send, udp, requests, cancels } = await invited(first);
  await send(first, request("INVITE", more), request("CANCEL", more), request("ACK", more));
  expect([statuses(udp), requests.length, cancels]).toEqual([[100, 100, 482, 200], 1, []]);
  await send(first.replaceAll("INVITE", "CANCEL"));
  expect(cancels.length).toBe(1);
});

test("a CANCEL with an unknown branch gets 481, and a late one 200 with the INVITE's tag", async () => {
  const { send, udp, invite, cancels } = await invited();
  await send(request("CANCEL", OTHER));
  invite.respond(200, [], undefined, "ours");
  await send(request("CANCEL"));
  expect([statuses(udp), cancels]).toEqual([[100, 481, 200, 200], []]);
  expect(udp.at(-1)).toMatch(";tag=ours");
});

test.each([
  [200, 3_600_000],
  [486, 60_000],
])("after a %i, copies are no new call %i ms later", async (status, ms) => {
  const { send, udp, invite, clock, requests } = await invited();
  invite.respond(status);
  await clock.run(ms);
  await send(INVITE, request("INVITE", OTHER));
  expect([statuses(udp).slice(-2), requests.length]).toEqual([[482, 482], 1]);
});

test("a refused call may come again with a new CSeq, or forwarded to another number", async () => {
  const { connect, requests } = await bareStack();
  const peer = connect();
  await peer.write(INVITE);
  requests[0].respond(486);
  await peer.write(request("ACK"));
  await peer.write(
    INVITE,
    request("INVITE", { ...OTHER, uri: "sip:3@a.test" }),
    request("INVITE", { CSeq: "2 INVITE" }),
  );
  expect([statuses(peer.text), requests.length]).toEqual([[100, 486, 482, 100, 100], 3]);
});

test.each([180, 200, 486])("after a %i, a branch to another number is a call of its own", async (status) => {
  const { send, invite, requests } = await invited();
  invite.respond(status);
  await send(request("INVITE", { ...OTHER, uri: "sip:3@a.test" }));
  expect(requests.map(({ message }) => message.uri)).toEqual(["sip:1@a.test", "sip:3@a.test"]);
});

test("a 100 has the request's Timestamp, and a 415 names the encodings that we take", async () => {
  const { udp, invite, send } = await invited(request("INVITE", { Timestamp: "54.2", e: "gzip" }));
  invite.respond(415);
  await send();
  expect(udp[0]).toContain("\r\nTimestamp: 54.2\r\n");
  expect(udp[1]).toContain("\r\nAccept-Encoding: identity\r\n");
});

test("a copy on another transport is the same transaction, and is answered there too", async () => {
  const { connect, udp, invite, requests, clock } = await invited();
  const peer = connect();
  await peer.write(INVITE.replace("UDP", "TCP"));
  invite.respond(200);
  await clock.run(10);
  expect([statuses(udp), statuses(peer.text), requests.length]).toEqual([[100, 100, 200], [100, 200], 1]);
});

test("the ACK of our INVITE's failure has its Route, and another fork's failure is reported once", async () => {
  const { ask, send, udp, unmatched } = await bareStack();
  const { told } = ask("INVITE", { transport: "udp" }, { headers: [["Route", "<sip:p.test;lr>"]] });
  await send();
  const first = responseTo(udp[0], 486, { body: "first" });
  const second = responseTo(udp[0], 603, { body: "second" });
  await send(first, first, second, second);
  expect([told, unmatched]).toEqual([[486], ["second"]]);
  expect(udp[1]).toMatch(/^ACK .*\r\nRoute: <sip:p.test;lr>\r\n/s);
});

test("each answered request is absorbed for its own 32 s, under one timer for all", async () => {
  const { send, requests, clock } = await bareStack();
  const infos = [1, 2, 3].map((number) => request("INFO", { CSeq: `${number} INFO` }));
  for (const info of infos) {
    await send(info);
    requests.at(-1).respond(200);
    await clock.run(100);
  }
  expect(clock.pending).toBe(1);
  // At 32.15 s, those that were answered at 0 and 0.1 s have expired, and the one of 0.2 s has not.
  await clock.run(32_150 - 300);
  await send(...infos);
  expect(requests.map(({ fields }) => fields.cseq.number)).toEqual([1, 2, 3, 1, 2]);
});
