// A call to a SIP-I peer: the INVITE with our IAM, and what its responses mean in ISUP.
import { endpointText } from "../../../base/address.js";
import { type Pending, whenReady } from "../../../base/pending.js";
import { CAUSE } from "../../../protocol/isup/wire/causes.js";
import {
  APP,
  type IsupMessage,
  optionalOf,
  parseIsup,
  typeOf,
  writeIsup,
} from "../../../protocol/isup/wire/message.js";
import { type Parties, partiesOf, plain } from "../../../protocol/isup/wire/parameters.js";
import { withCalled, writeCalled } from "../../../protocol/isup/wire/portability.js";
import { complete, progress } from "../../../protocol/isup/wire/progress.js";
import type { OutgoingLeg } from "../../../protocol/sip/dialog/outgoing-leg.js";
import type { Acknowledge, Result } from "../../../protocol/sip/dialog/states.js";
import { cseqOf, isSuccess, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import { subscriberOf } from "../../../protocol/sip/wire/uri.js";
import { Relay } from "../../media/relay/relay.js";
import { numberIn, portabilityIn } from "../../numbers/number-uri.js";
import { addressOf } from "../../numbers/numbers.js";
import { EARLY_MEDIA_SUPPORTED, earlyAfter, isAudible } from "../sip/early-media.js";
import { Dialling, type DiallingUser } from "../sip/hunting.js";
import type { Usable } from "./inlet.js";
import { SipILeg, type SipIOwner } from "./link.js";
import { progressBy } from "./precedence.js";
import { ACCEPT, readBody } from "./reading.js";

const isProgress = ({ type }: IsupMessage): boolean => type === "ACM" || type === "CPG";
const isAnswer = ({ type }: IsupMessage): boolean => type === "ANM" || type === "CON";
const forkOf = (sip: SipMessage): string => tagOf(sip, sip.method ? "from" : "to") ?? "";

export class OutgoingSipILeg extends SipILeg implements DiallingUser {
  private readonly dialling: Dialling;
  private iam: Uint8Array | undefined;
  /** The forks whose application messages the call has had. */
  private readonly charging = new Set<string>();
  /** The fork that has answered, and the CSeq of that INVITE. */
  private answer: { fork: string; cseq: number | undefined } | undefined;

  constructor(owner: SipIOwner, invite: SipMessage) {
    const relay = new Relay(invite, owner.agent.stack.environment.clock);
    super(owner, relay, relay.callee, invite);
    this.dialling = new Dialling(owner.agent, owner.peers, this);
  }

  get callId(): string {
    return this.sipLeg.callId;
  }

  get canCarry(): boolean {
    return this.iam === undefined || this.sipLeg.dialog !== undefined;
  }

  protected get sipLeg(): OutgoingLeg {
    return this.dialling.leg;
  }

  /** A caller that gives up must not be left open to an answer. */
  protected get releasesInTurn(): boolean {
    return this.sipLeg.isEstablished;
  }

  /** False after a 415, when the call has been tried again with SDP alone. */
  protected get takesIsup(): boolean {
    return this.dialling.target.multipart;
  }

  carry(message: Uint8Array): Pending<void> {
    if (typeOf(message) !== "IAM")
      return this.takesIsup ? this.inform(message) : this.call.isupLost(message, true);
    this.iam = message;
    this.dialAgain();
  }

  dialAgain(): void {
    if (this.state !== "setUp") return;
    // Each IAM has all of T7, however long the peers before took to fail.
    this.startTimer("T7", this.owner.settings.isup.t7Ms);
    void whenReady(this.followRedirection(), () => this.dial());
  }

  /** An exchange may route and bill by the IAM, so that gets the number which a 3xx has named. */
  private followRedirection(): Pending<void> {
    const { countryCode, portability: method, sendSt: st } = this.owner.settings.isup;
    const { uri } = this.dialling.target;
    if (uri === undefined) return undefined;
    const subscriber = subscriberOf(uri);
    // A Contact that names only another peer leaves the number as it was.
    if (!subscriber) return undefined;
    const called = numberIn(subscriber, countryCode) ?? {
      nature: "unknown",
      digits: subscriber.number.replace("+", ""),
    };
    const first = parseIsup(this.iam as Uint8Array) as IsupMessage;
    const ported = called.nature === "national" ? portabilityIn(subscriber, countryCode) : undefined;
    this.iam = writeIsup(withCalled(first, writeCalled(called, ported, { method, st })));
    return this.call.redirected?.(uri);
  }

  private dial(): void {
    if (this.state !== "setUp") return;
    const { owner, dialling, relay, takesIsup } = this;
    const { sipI, isup } = owner.settings;
    const iam = this.iam as Uint8Array;
    const parties = partiesOf(parseIsup(iam) as IsupMessage, undefined, isup.routingDigits) as Parties;
    const address = addressOf(parties, isup.countryCode, {
      ours: sipI.domain ?? owner.agent.stack.sentBy,
      theirs: sipI.domain ?? endpointText(dialling.target.peer),
    });
    const { inherited } = relay;
    const headers = [
      ["Accept", ACCEPT] as const,
      EARLY_MEDIA_SUPPORTED,
      ...address.headers,
      ...this.vector.forInvite,
      ...inherited.headers,
    ];
    // RFC 3372, clause 6, also allows leaving out required ISUP after a 415. The call would then be free.
    const isReducible = takesIsup && sipI.isup.handling === "optional";
    this.theirRel = undefined;
    void dialling.send(
      { ...address, headers, inherited, isReducible, needsBody: takesIsup },
      this.bodyOf(iam, this.end.bodyFor("reliable")),
    );
    if (!takesIsup) this.call.isupLost(iam, true);
  }

  warn(text: string, fields?: object): void {
    this.call.warn(text, fields);
  }

  override sendRelease(): void {
    this.dialling.stop();
    super.sendRelease();
  }

  sipConfirm(response: SipMessage, acknowledge: Acknowledge): void {
    this.relay.confirm(response, acknowledge);
  }

  sipRefused(failure: Result): boolean {
    if (this.state !== "setUp") return false;
    if (this.dialling.refused(failure)) return true;
    if (failure.status === 415) this.warn("the SIP-I peer does not take our ISUP (415)");
    if (failure.status === 415 && this.takesIsup) this.call.isupLost(this.iam as Uint8Array, true);
    return false;
  }

  override sipReceived(message: SipMessage): { status: number } {
    const { answer } = this;
    // What another fork says after the answer sets no charge.
    if (answer && answer.fork !== forkOf(message)) {
      this.sipIgnored(message);
      return { status: 481 };
    }
    const isOvertaken = answer && (message.status ?? 200) < 200 && cseqOf(message)?.number === answer.cseq;
    if (!isOvertaken) return super.sipReceived(message);
    // A tariff from before the answer would mean something else after it: its set-up charge, for one.
    for (const { octets } of this.inlet.take(message, readBody(message))) {
      this.warn(`dropped an ISUP message: the answer has overtaken this ${typeOf(octets)}`);
      this.owner.user.unheard(octets);
    }
    return { status: 200 };
  }

  sipProgress(response: SipMessage): void {
    const status = response.status as number;
    const answers = isSuccess(status);
    const reading = readBody(response);
    this.vector.respondedWith(response.headers);
    // An answer without media ends the call here, and so is never charged.
    this.relay.respondedWith(response);
    if (answers) this.answer = { fork: forkOf(response), cseq: cseqOf(response)?.number };
    if (answers && [...this.charging].some((fork) => fork !== forkOf(response)))
      this.abandon("another fork has answered than the one that sent the tariff");
    const foreign = reading.problems.find(({ isForeign, isOptional }) => isForeign && !isOptional);
    if (foreign) this.abandon(foreign.why);
    const usable = this.inlet.take(response, reading, answers ? ["ANM", "CON"] : []);
    for (const one of usable) {
      const isTold = !answers && isProgress(one.message);
      this.hand(response, isTold ? { ...one, message: progressBy(status, one.message) } : one);
    }
    if (answers ? !usable.some(({ message }) => isAnswer(message)) : this.saysMore(response, reading.carried))
      this.handOwn(response);
    this.outbox.pump();
  }

  protected override hand(sip: SipMessage, usable: Usable): void {
    const { message } = usable;
    if (optionalOf(message, APP)) this.charging.add(forkOf(sip));
    if (isProgress(message) || isAnswer(message)) this.fire(isAnswer(message) ? "answer" : "progress");
    super.hand(sip, usable);
  }

  /** Whether a provisional response tells of progress that its ISUP does not. One with only an APM is none. */
  private saysMore({ status }: SipMessage, carried: { message: IsupMessage | undefined }[]): boolean {
    if (carried.some(({ message }) => message && isProgress(message))) return false;
    return status === 180 || (status !== 199 && carried.length === 0 && this.relay.news !== undefined);
  }

  /** The message that a response stands for, where it has none. */
  private handOwn(response: SipMessage): void {
    const [rings, inBand] = [response.status === 180, isAudible(earlyAfter(response, "none"))];
    const early = this.state === "setUp" ? complete(0, "ACM", rings, inBand) : progress(0, rings, inBand);
    const octets = isSuccess(response.status as number) ? plain(0, "ANM") : early;
    this.hand(response, { octets, message: parseIsup(octets) as IsupMessage, verdict: undefined });
  }

  private abandon(why: string): void {
    if (!this.isOpen) return;
    this.warn(`the call is released: ${why}`);
    this.call.isupFailed(CAUSE.interworking);
  }
}
