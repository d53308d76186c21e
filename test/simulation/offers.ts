// The SDP of one far end: late offers, holds and glare (RFC 3261, 13.2.1 and 14; RFC 3262, clause 5).

import { sdpContent, sdpOf } from "../../src/protocol/sip/wire/sdp.js";
import { resultOf } from "../../src/tools/demo/results.js";

export const FIRST_PORT = 30_000;
export const portIn = (sdp) => Number(/^m=audio (\d+)/m.exec(sdp)?.[1]);

/** A port tells a description from every other of the round. */
export class Offers {
  /** Each `{ at, port }`: its own descriptions as they came into force, and the other party's. */
  gave = [];
  has = [];
  version = 0;

  /** A caller has no `invite`. */
  constructor(party, invite) {
    this.party = party;
    this.session = this.newPort();
    this.note(this.gave, this.session);
    this.owesOffer = invite !== undefined && sdpOf(invite) === undefined;
    if (invite) this.take(invite);
  }

  newPort() {
    const { call, world } = this.party;
    return FIRST_PORT + 2 * (world.describers.push(call) - 1);
  }

  note(history, port) {
    history.push({ at: this.party.world.clock.now(), port });
  }

  take(message) {
    const sdp = sdpOf(message);
    if (sdp !== undefined) this.note(this.has, portIn(sdp));
  }

  /** RFC 3264, clause 8: the version rises with each change. */
  sdp(attributes = [], port = this.gave.at(-1).port) {
    const media = [
      `m=audio ${port} RTP/AVP 8`,
      ...["rtpmap:8 PCMA/8000", ...attributes].map((one) => `a=${one}`),
    ];
    if (`${media}` !== this.last) this.version++;
    this.last = `${media}`;
    const origin = `o=- ${this.session} ${this.version} IN IP4 127.0.0.1`;
    return sdpContent(["v=0", origin, "s=-", "c=IN IP4 127.0.0.1", "t=0 0", ...media, ""].join("\r\n"));
  }

  /** The parts for an INVITE. Without an offer, the PRACK or the ACK of the callee's has the answer. */
  first(attributes) {
    this.owesAnswer = !attributes && this.party.world.random.chance(0.15);
    return this.owesAnswer ? [] : [this.sdp(attributes)];
  }

  /** A caller keeps the first SDP that came reliably, and ignores any in a later response (RFC 3261, 13.2.1). */
  confirm(response, acknowledge) {
    const hasSdp = sdpOf(response) !== undefined;
    if (!this.isSettled) this.take(response);
    this.isSettled ||= hasSdp;
    const answers = this.owesAnswer && hasSdp;
    if (answers) this.owesAnswer = false;
    acknowledge(answers ? this.sdp() : undefined);
  }

  /** The parts for a reliable 1xx. A fork mostly has early media. */
  early() {
    const { forks, world } = this.party;
    const gives = !this.isSettled && (this.owesOffer || world.random.chance(forks ? 0.7 : 0.2));
    this.isSettled ||= gives;
    return gives ? [this.sdp()] : [];
  }

  /** The response to a re-INVITE, an UPDATE or a PRACK. */
  refresh(request) {
    const hasSdp = sdpOf(request) !== undefined;
    const isAnswer = request.method === "PRACK" && this.has.length === 0;
    this.take(request);
    const gives = request.method === "INVITE" || (hasSdp && !isAnswer);
    return { status: 200, content: gives ? this.sdp() : undefined };
  }

  /** Now and then both ends of the call do it at once. */
  planHold() {
    const { party } = this;
    const { random } = party.world;
    if (!random.chance(0.1)) return;
    party.later(random.int(0, 20_000), () => {
      for (const { offers, isAnswered, isOver } of random.chance(0.4) ? party.call.parties : [party])
        if (isAnswered && !isOver) offers?.hold();
    });
  }

  hold() {
    const { random } = this.party.world;
    if (random.chance(0.8)) this.change(random.pick(["INVITE", "UPDATE"]), ["sendonly"], this.newPort());
    else this.change("INVITE");
  }

  /** Without `attributes` it asks for an offer. */
  change(method, attributes, port) {
    const { leg } = this.party;
    void resultOf((ref) => leg.change(method, attributes && this.sdp(attributes, port), ref)).then(
      (result) => {
        if (result.status !== 200) return;
        if (port) this.note(this.gave, port);
        this.take(result.response);
        if (result.heldAck !== undefined) leg.acknowledge(result.heldAck, this.sdp());
      },
    );
  }
}
