// Our SIP agent on a simulated clock, with the test as its peer.

import { SipAgent } from "../../src/protocol/sip/agent.js";
import { Uac } from "../../src/protocol/sip/dialog/uac.js";
import { header } from "../../src/protocol/sip/wire/headers.js";
import { parseSip, tagOf } from "../../src/protocol/sip/wire/message.js";
import { resultOf, settle } from "../../src/tools/demo/results.js";
import { World } from "../simulation/network.js";
import { seeded } from "./build.js";
import { sip } from "./wire.js";

const NONE = { headers: [], body: Buffer.alloc(0) };
const PEER = { address: "127.0.0.1", port: 5060, transport: "udp" };

/** The status with which a request ends. `send` is given the ref to send it with. */
export const statusOf = async (send) => (await resultOf(send)).status;

export async function sipWire() {
  const world = new World(seeded(1));
  const { clock } = world;
  const start = clock.now();
  const wire = { clock, sent: [], heard: [], ended: [], unmatched: [], invites: [] };
  const user = {
    sipReceived: (message) => wire.heard.push(message.method ?? message.status) && { status: 200 },
    sipProgress: (message) => user.sipReceived(message),
    sipResult: settle,
    sipRefresh: () => ({ status: 200 }),
    sipEnded: ({ status }) => void wire.ended.push({ status }),
  };
  const local = { address: "127.0.0.2", port: 5060 };
  const agentUser = {
    admits: () => true,
    dropped: (_why, _from, problem) => wire.unmatched.push(problem),
    unmatched: (message) => wire.unmatched.push(message.method ?? message.status),
    sent: (octets) => wire.sent.push({ ms: clock.now() - start, ...parseSip(octets) }),
    invite: (request) => wire.invites.push(wire.onInvite(request)),
  };
  const agent = new SipAgent(local, local.address, agentUser, world.environment(local.address));
  await agent.stack.open();
  const receive = (text) => world.udp.get("127.0.0.2:5060")(Buffer.from(text), PEER);
  const all = (what) => wire.sent.filter(({ method, status }) => what === (method ?? status));
  return Object.assign(wire, {
    agent,
    receive,
    onInvite: (request) => agent.take(request, user),
    /** When we sent each copy. */
    times: (what) => all(what).map(({ ms }) => ms),
    dial() {
      const leg = new Uac(agent, user, PEER);
      leg.call("sip:1@127.0.0.1", "<sip:2@127.0.0.2>", [], NONE);
      return leg;
    },
    /** Responds to our last request of that method. */
    respond(method, status, more = "", body = "") {
      const { headers } = all(method).at(-1);
      const copied = ["via", "from", "call-id", "cseq"].map(
        (name) => `${name}: ${header(headers, name)}\r\n`,
      );
      receive(
        `SIP/2.0 ${status} x\r\n${copied.join("")}To: <sip:1@127.0.0.1>;tag=peer\r\n${more}\r\n${body}`,
      );
    },
    /** A request in the dialog that we are the callee of. */
    request(method, options) {
      const tag = wire.sent.map((message) => tagOf(message, "to")).find(Boolean);
      receive(sip(method, options).replace("tag=callee", `tag=${tag}`));
    },
    isClean: () => [agent.usages.size, agent.stack.transactions, clock.pending].every((count) => count === 0),
  });
}
