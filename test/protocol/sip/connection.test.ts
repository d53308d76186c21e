import { describe, expect, test } from "vitest";
import { bareStack, PEER, request, responseTo, statuses } from "../../support/bare-stack.js";

const info = (number, more) => request("INFO", { CSeq: `${number} INFO`, ...more });
const TCP = { transport: "tcp" };
const body = "a tariff";

describe.each([
  ["in one segment", (text) => [text]],
  ["in small segments", (text) => text.match(text.length > 9999 ? /.{1,1400}/gs : /./gs)],
])("%s", (_how, cut) => {
  async function exchange(text) {
    const bare = await bareStack();
    const peer = bare.connect();
    await peer.write(...cut(text));
    return { ...bare, peer };
  }

  test("each double CRLF gets one CRLF, and a single one nothing", async () => {
    const { peer } = await exchange(`\r\n\r\n\r\n${info(1)}\r\n${info(2)}\0\r\n\r\n\r\n\r\n`);
    expect(peer.text.replace(/SIP\/2.0 200.*?\r\n\r\n/gs, "|")).toBe("\r\n||\r\n\r\n");
  });

  test.each(["\0", "\xff", " ", "\n", "x", "7", ">", "x\r\n", "</end>\r\n\r\n", "two words "])(
    "%j between messages costs nothing",
    async (stray) => {
      const { peer, requests } = await exchange(
        info(1, { body }) + stray + info(2, { body }) + stray + info(3),
      );
      expect([statuses(peer.text), requests.map(({ message }) => message.method)]).toEqual([
        [200, 200, 200],
        ["INFO", "INFO", "INFO"],
      ]);
    },
  );

  test.each([
    [400, { "Content-Length": null }, 0],
    [400, { "Content-Length": [8, 8], body }, 1],
    [400, { CSeq: null, body }, 1],
    [400, { line: "INFO sip:1@a.test", body }, 1],
    [505, { line: "INFO sip:1@a.test SIP/3.0", body }, 1],
    [513, { body: body.repeat(20_000) }, 1],
  ])("after a %i whose end is known, the next message is taken (%#)", async (status, more, reports) => {
    const { peer, unmatched } = await exchange(info(1, more) + info(2));
    expect([statuses(peer.text), unmatched.length, peer.isOpen]).toEqual([[status, 200], reports, true]);
  });

  test.each([[null], [-8], ["eight"], [[8, 2]], [99]])(
    "a Content-Length of %j gets 400, and ends the connection",
    async (length) => {
      const { peer, unmatched, requests, clock, closed } = await exchange(
        info(1, { body, "Content-Length": length }),
      );
      await clock.run(10_000);
      expect([statuses(peer.text), unmatched, requests, peer.isOpen, closed.length]).toEqual([
        [400],
        [body],
        [],
        false,
        1,
      ]);
    },
  );

  test("a head without end gets 513", async () => {
    const { peer } = await exchange(info(1, { Subject: "x".repeat(140_000) }));
    expect(statuses(peer.text)).toEqual([513]);
  });
});

test("a request for which no connection can be made fails at once", async () => {
  const { ask, clock, closed } = await bareStack();
  const { told } = ask("INFO", TCP);
  await clock.run(10);
  expect([told, closed]).toEqual([["503 alone"], []]);
});

test("one that was written is not repeated, and takes its response from a new connection, or ends as 408", async () => {
  const { ask, clock, closed, listen, accepted, connect } = await bareStack();
  listen();
  const asked = [ask("INFO", TCP), ask("INFO", TCP), ask("INVITE", TCP)];
  await clock.run(10);
  accepted[0].stream.destroy();
  await clock.run(31_000);
  expect([closed, asked.flatMap(({ told }) => told)]).toEqual([[{ ...PEER, ...TCP }], []]);
  await connect().write(`x${responseTo(accepted[0].text, 200)}`);
  await clock.run(1000);
  expect([asked.map(({ told }) => told), accepted.length]).toEqual([
    [[200], ["408 alone"], ["408 alone"]],
    1,
  ]);
});

test("a handshake that the peer turns down fails only the requests on that connection", async () => {
  const { ask, clock, listen, accepted, world } = await bareStack();
  listen();
  const earlier = ask("INFO", TCP);
  await clock.run(10);
  accepted[0].stream.destroy();
  await clock.run(10);
  const later = ask("INFO", TCP);
  await clock.run(10);
  [...world.connections][0].ends[0].events.closed("unknown ca", true);
  expect([earlier.told, later.told]).toEqual([[], ["503 alone"]]);
});

test("an INVITE that is abandoned while its connection opens is not sent", async () => {
  const { ask, clock, listen, accepted, stack } = await bareStack();
  listen();
  const { outgoing, told } = ask("INVITE", TCP);
  stack.abandon(outgoing);
  await clock.run(40_000);
  expect([accepted[0].text, told]).toEqual(["", []]);
});

test("a TLS peer is neither heard nor spoken to in clear text, and is told our TLS port", async () => {
  const tls = { port: 5061, peers: [{ ...PEER, port: 5061, name: "b.test" }] };
  const { ask, send, connect, listen, accepted, udp, requests, stack } = await bareStack({ tls });
  for (const port of [5060, 5061]) listen(port);
  const asked = ["udp", "tcp", "tls"].map((transport) =>
    ask("INFO", { transport, port: transport === "tls" ? 5061 : 5060 }),
  );
  await send(info(1));
  await connect().write(info(2));
  await connect(5061).write(info(3));
  expect(asked.map(({ told }) => told)).toEqual([["503 alone"], ["503 alone"], []]);
  expect([udp, accepted.length, requests.map(({ fields }) => fields.cseq.number)]).toEqual([[], 1, [3]]);
  expect(accepted[0].text).toMatch("Via: SIP/2.0/TLS 192.0.2.1:5061;");
  expect(asked.map(({ outgoing: { flow } }) => [stack.allows(flow), stack.contactFor(flow)])).toEqual([
    [false, "<sip:192.0.2.1:5060>"],
    [false, "<sip:192.0.2.1:5060;transport=tcp>"],
    [true, "<sip:192.0.2.1:5061;transport=tls>"],
  ]);
});
