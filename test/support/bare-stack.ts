// The SIP stack alone on a simulated clock, with the test as its peer on every transport.
import { SipStack } from "../../src/protocol/sip/stack.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { parseSip } from "../../src/protocol/sip/wire/message.js";
import { World } from "../simulation/network.js";
import { seeded } from "./build.js";

export const [US, PEER] = ["192.0.2.1", "192.0.2.9"].map((address) => ({ address, port: 5060 }));

/** A field that is given as null is left out, and a list gives several lines. */
export function request(
  method,
  { uri = "sip:1@a.test", line, branch = "z9hG4bK1", body = "", ...fields } = {},
) {
  const all = {
    Via: `SIP/2.0/UDP ${PEER.address};branch=${branch}`,
    From: "<sip:2@b.test>;tag=f",
    To: "<sip:1@a.test>",
    "Call-ID": "c",
    CSeq: `1 ${method}`,
    "Content-Type": body ? "text/plain" : null,
    "Content-Length": body.length,
    ...fields,
  };
  const lines = Object.entries(all).flatMap(([name, value]) =>
    [value ?? []].flat().map((one) => `${name}: ${one}`),
  );
  return [line ?? `${method} ${uri} SIP/2.0`, ...lines, "", body].join("\r\n");
}

export async function bareStack(options = {}) {
  const world = Object.assign(new World(seeded(1)), { delay: () => 1 });
  const { clock } = world;
  const seen = { requests: [], unmatched: [], dropped: [], closed: [], accepted: [], udp: [] };
  const user = {
    admits: (address) => address === PEER.address,
    request(incoming) {
      seen.requests.push(incoming);
      if (incoming.message.method !== "INVITE") incoming.respond(200);
    },
    unmatched: ({ body }) => seen.unmatched.push(Buffer.from(body).toString()),
    dropped: (_why, _from, problem) => seen.dropped.push(problem),
    closed: (flow) => seen.closed.push(flow),
  };
  const stack = new SipStack({ ...US, ...options }, US.address, user, world.environment(US.address));
  await stack.open();
  const socket = world.bind(PEER, (octets) => seen.udp.push(octets.toString()));
  const endOf = (streamFor) => {
    const end = { text: "", isOpen: true };
    end.events = { data: (octets) => (end.text += octets), closed: () => (end.isOpen = false) };
    end.stream = streamFor(end.events);
    end.write = async (...segments) => {
      for (const segment of segments) end.stream.write(Buffer.from(segment, "latin1"));
      await clock.run(10);
    };
    return end;
  };
  return {
    ...seen,
    stack,
    clock,
    world,
    async send(...texts) {
      for (const text of texts) socket.send(Buffer.from(text, "latin1"), US);
      await clock.run(10);
    },
    connect: (port = 5060) =>
      endOf((events) => world.connect({ ...PEER, port: ++world.ports }, { ...US, port }, events)),
    listen: (port = 5060) =>
      world.listen(
        { ...PEER, port },
        (stream) => seen.accepted[seen.accepted.push(endOf(() => stream)) - 1].events,
      ),
    /** Sends a request of ours. What its user is told gathers in `told`. */
    ask(method, flow, more = {}) {
      const parties = {
        uri: "sip:2@b.test",
        callId: "d",
        cseq: 1,
        from: "<sip:1@a.test>;tag=o",
        to: "<sip:2@b.test>",
      };
      const outgoing = { method, ...parties, headers: [], flow: { ...PEER, ...flow }, ...more };
      const told = [];
      stack.send(outgoing, (status, message) => told.push(message ? status : `${status} alone`));
      return { outgoing, told };
    },
  };
}

export const statuses = (text) =>
  Array.from(
    [text]
      .flat()
      .join("")
      .matchAll(/^SIP\/2\.0 (\d+)/gm),
    ([, status]) => Number(status),
  );

export function responseTo(text, status, more = {}) {
  const { headers } = parseSip(Buffer.from(text));
  const copied = ["Via", "From", "Call-ID", "CSeq"].map((name) => [
    name,
    header(headers, name.toLowerCase()),
  ]);
  const own = { line: `SIP/2.0 ${status} x`, To: "<sip:2@b.test>;tag=p" };
  return request("", { ...Object.fromEntries(copied), ...own, ...more });
}
