// Which of our messages carries the session description, and which of the peer's is an answer
// (RFC 3261, 13.2.1; RFC 3262, clause 5).
import type { Clock } from "../../base/clock.js";
import { Machine, type Table } from "../../base/machine.js";
import type { SipContent, SipMessage } from "../../wire/sip/message.js";
import { sdpContent, sdpOf } from "../../wire/sip/sdp.js";

/** `answered` has sent its answer in a reliable 1xx, and repeats it in the 200. */
type State = "answerDue" | "answered" | "offerDue" | "offered" | "stable" | "closed";

interface Events {
  /** These three are what we are about to send. An INVITE is `reliable`. */
  unreliable: undefined;
  reliable: undefined;
  final: undefined;
  /** The peer's description, in a response, and in an ACK or a PRACK. */
  response: string;
  acknowledgement: string;
  /** We answer a new offer. */
  offer: undefined;
  /** We make one, for a re-INVITE that has none. */
  asked: undefined;
  close: undefined;
}

interface Actions {
  include(): void;
  takeAnswer(sdp: string): void;
}

export const OFFER_ANSWER: Table<State, Events, Actions> = {
  answerDue: {
    unreliable: ["stay", "include"],
    reliable: ["answered", "include"],
    final: ["stable", "include"],
    response: null,
    acknowledgement: null,
    offer: null,
    asked: null,
    close: ["closed"],
  },
  answered: {
    unreliable: ["stay", "include"],
    reliable: null,
    final: ["stable", "include"],
    response: null,
    acknowledgement: null,
    offer: null,
    asked: null,
    close: ["closed"],
  },
  offerDue: {
    unreliable: null,
    reliable: ["offered", "include"],
    final: ["offered", "include"],
    response: null,
    acknowledgement: null,
    offer: ["answerDue"],
    asked: null,
    close: ["closed"],
  },
  offered: {
    unreliable: null,
    reliable: null,
    final: null,
    response: ["stable", "takeAnswer"],
    acknowledgement: ["stable", "takeAnswer"],
    offer: ["stable"],
    asked: null,
    close: ["closed"],
  },
  stable: {
    unreliable: null,
    reliable: null,
    final: null,
    // Each fork has an answer of its own.
    response: ["stay", "takeAnswer"],
    acknowledgement: null,
    offer: null,
    asked: ["offered"],
    close: ["closed"],
  },
  closed: {
    unreliable: null,
    reliable: null,
    final: null,
    response: null,
    acknowledgement: null,
    offer: null,
    asked: null,
    close: null,
  },
};

export interface SessionUser {
  /** The answer to `offer`, or an offer where there is none. Undefined refuses. */
  describe(offer: string | undefined): string | undefined;
  described(answer: string): void;
}

export class OfferAnswer extends Machine<State, Events> implements Actions {
  /** Our latest description. */
  local: string;
  private readonly user: SessionUser;
  private included: string | undefined;

  constructor(first: "answerDue" | "offerDue", local: string, user: SessionUser, clock: Clock) {
    super(OFFER_ANSWER, first, clock);
    this.local = local;
    this.user = user;
  }

  /** What a message of ours is to carry, if anything. */
  bodyFor(message: "unreliable" | "reliable" | "final"): SipContent | undefined {
    this.included = undefined;
    this.fire(message);
    return this.included === undefined ? undefined : sdpContent(this.included);
  }

  receive(message: SipMessage): void {
    const { method } = message;
    const sdp = !method || method === "ACK" || method === "PRACK" ? sdpOf(message) : undefined;
    if (sdp !== undefined) this.fire(method ? "acknowledgement" : "response", sdp);
  }

  /** The body of the 200 to a re-INVITE, UPDATE or PRACK; undefined refuses its offer. */
  refresh(request: SipMessage): SipContent | undefined {
    const offer = request.method === "PRACK" && this.state === "offered" ? undefined : sdpOf(request);
    if (offer === undefined && request.method !== "INVITE") return sdpContent(undefined);
    // Without an offer a re-INVITE asks for a fresh one of ours, which also ends a hold (14.2).
    const sdp = this.state === "closed" ? undefined : this.user.describe(offer);
    if (sdp === undefined) return undefined;
    this.local = sdp;
    this.fire(offer === undefined ? "asked" : "offer");
    return sdpContent(sdp);
  }

  close(): void {
    this.fire("close");
  }

  include(): void {
    this.included = this.local;
  }

  takeAnswer(sdp: string): void {
    this.user.described(sdp);
  }
}
