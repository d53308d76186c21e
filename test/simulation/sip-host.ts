// A far end on our SIP stack, which can be killed and started again.
import { SipAgent } from "../../src/protocol/sip/agent.js";
import { fork } from "./proxy.js";

const FOR_THE_MOMENT = [[500], [491], [500, [["Retry-After", "1"]]], [503, [["Retry-After", "4"]]]];

/** Some INFOs are refused, for good or for the moment. */
export function refuseSomeInfos(leg, random, more = []) {
  const serve = leg.serveInfo.bind(leg);
  leg.serveInfo = (request) =>
    random.chance(0.05) ? request.respond(...random.pick([...FOR_THE_MOMENT, ...more])) : serve(request);
}

/** A subclass has `invited` and `keepAlive`. */
export class SipHost {
  parties = [];

  /** `callOf` finds a call by its dialled number. */
  constructor(world, address, callOf) {
    Object.assign(this, { world, address, callOf });
  }

  start() {
    const { address, world } = this;
    const user = {
      accept: "",
      admits: () => true,
      isReady: () => true,
      keepAlive: this.keepAlive(),
      invite: (request) => this.invited(request),
      dropped(_why, _from, problem) {
        throw new Error(problem);
      },
    };
    this.agent = new SipAgent({ address, port: 5060 }, address, user, world.environment(address));
    return this.agent.stack.open();
  }

  callIn({ message }) {
    return this.callOf(/\+49(\d+)/.exec(message.uri)[1]);
  }

  /** One callee takes the INVITE, or several do. `make` gives a new party. */
  ring(invite, make) {
    const { world } = this;
    const take = (request) => {
      const party = this.add(make());
      party.take(this.agent.take(request, party), request.message);
      return party;
    };
    const isForked = world.random.chance(0.15);
    for (const party of isForked ? fork(invite, world.random.int(2, 3), world, take) : [take(invite)]) {
      party.planCallee();
      party.sipReceived(invite.message);
    }
  }

  add(party) {
    this.parties.push(party);
    return party;
  }

  /** Nothing more leaves it. */
  async kill() {
    const { agent, world, address } = this;
    this.agent = undefined;
    for (const party of this.parties.splice(0)) {
      party.killed = !party.isOver;
      party.end();
    }
    world.resetConnections(address);
    await agent.stack.close();
    await agent.close();
  }
}
