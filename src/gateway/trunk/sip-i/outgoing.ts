// A call to a SIP-I peer: the INVITE with our IAM, and what its responses mean in ISUP.
import { detached } from "../../../base/octets.js";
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
import type { Result } from "../../../protocol/sip/dialog/states.js";
import type { Uac } from "../../../protocol/sip/dialog/uac.js";
import { cseqOf, isSuccess, type SipMessage, tagOf } from "../../../protocol/sip/wire/message.js";
import { type Subscriber, subscriberOf } from "../../../protocol/sip/wire/uri.js";
import { numberIn, portabilityIn } from "../../numbers/number-uri.js";
import type { IsupLinkUser } from "../isup/link.js";
import { earlyAfter, isAudible } from "../sip/early-media.js";
import { Hunting, type HuntingUser } from "../sip/hunting.js";
import { readBody } from "./body.js";
import type { Usable } from "./inlet.js";
import { SipILink } from "./link.js";
import { progressBy } from "./precedence.js";

const isProgress = ({ type }: IsupMessage): boolean => type === "ACM" || type === "CPG";
const isAnswer = ({ type }: IsupMessage): boolean => type === "ANM" || type === "CON";
const forkOf = (sip: SipMessage): string => tagOf(sip, sip.method ? "from" : "to") ?? "";

interface OutgoingData {
  /** Our IAM, and whom it names. */
  iam: Uint8Array | undefined;
  parties: Parties | undefined;
  /** The forks whose application messages the call has had. */
  charging: readonly string[];
  /** The fork that has answered, and the CSeq of that INVITE. */
  answer: { fork: string; cseq: number | undefined } | undefined;
}

export class OutgoingSipILink extends SipILink implements HuntingUser {
  readonly role = "callee";
  private readonly own: OutgoingData = {
    iam: undefined,
    parties: undefined,
    charging: [],
    answer: undefined,
  };
  private hunting!: Hunting;

  get usage(): Uac {
    return this.hunting.usage;
  }

  protected get canCarry(): boolean {
    return this.usage.dialog !== undefined || this.own.iam === undefined;
  }

  /** A caller that gives up must not be left open to an answer. */
  protected get releasesInTurn(): boolean {
    return this.usage.isEstablished;
  }

  /** False after a 415, when the call has been tried again with SDP alone. */
  protected get takesIsup(): boolean {
    return this.hunting.target.multipart;
  }

  override attach(leg: IsupLinkUser): void {
    this.hunting = new Hunting(this.trunk, this);
    super.attach(leg);
  }

  setUp(iam: IsupMessage): boolean {
    const isFirst = this.own.iam === undefined;
    if (isFirst) this.own.parties = this.partiesOf(iam);
    else this.invite();
    return isFirst;
  }

  override record(): object {
    return { ...super.record(), ...this.own, hunting: this.hunting.record() };
  }

  tryAgain(uri: string | undefined): void {
    if (this.state !== "setUp") return;
    // Each IAM has all of T7, however long the peers before took to fail.
    this.startTimer("T7", this.trunk.user.settings.isup.t7Ms);
    const subscriber = uri === undefined ? undefined : subscriberOf(uri);
    // A Contact that names only another peer leaves the number as it was.
    if (!subscriber) this.invite();
    else {
      this.readdress(subscriber);
      this.leg.isupRedirected(uri as string);
    }
  }

  override sendRelease(): void {
    this.hunting.stop();
    super.sendRelease();
  }

  sipConfirm(response: SipMessage, id: number): void {
    this.media.confirm(response, id);
  }

  sipRefused(failure: Result): boolean {
    if (this.state !== "setUp") return false;
    if (this.hunting.refused(failure)) return true;
    if (failure.status === 415) this.warn("the SIP-I peer does not take our ISUP (415)");
    if (failure.status === 415 && this.takesIsup) this.leg.isupLost(this.own.iam as Uint8Array, true);
    return false;
  }

  override sipReceived(message: SipMessage): undefined {
    const { answer } = this.own;
    // What another fork says after the answer sets no charge.
    if (answer && answer.fork !== forkOf(message)) {
      this.sipIgnored(message);
      return;
    }
    const isOvertaken = answer && (message.status ?? 200) < 200 && cseqOf(message)?.number === answer.cseq;
    if (!isOvertaken) return super.sipReceived(message);
    // A tariff from before the answer would mean something else after it: its set-up charge, for one.
    for (const { octets } of this.inlet.take(message, readBody(message))) {
      this.warn(`dropped an ISUP message: the answer has overtaken this ${typeOf(octets)}`);
      this.trunk.user.unmatched(octets);
    }
  }

  sipProgress(response: SipMessage): void {
    const status = response.status as number;
    const answers = isSuccess(status);
    const body = readBody(response);
    this.leg.call.vector?.respondedWith(response.headers);
    // An answer without media ends the call here, and so is never charged.
    this.media.respondedWith(response);
    if (answers) this.own.answer = { fork: detached(forkOf(response)), cseq: cseqOf(response)?.number };
    if (answers && this.own.charging.some((fork) => fork !== forkOf(response)))
      this.abandon("another fork has answered than the one that sent the tariff");
    const foreign = body.problems.find(({ isForeign, isOptional }) => isForeign && !isOptional);
    if (foreign) this.abandon(foreign.why);
    const usable = this.inlet.take(response, body, answers ? ["ANM", "CON"] : []);
    for (const one of usable) {
      const isTold = !answers && isProgress(one.message);
      this.hand(response, isTold ? { ...one, message: progressBy(status, one.message) } : one);
    }
    if (answers ? !usable.some(({ message }) => isAnswer(message)) : this.saysMore(response, body.carried))
      this.handOwn(response);
    this.flush();
  }

  protected carry(message: Uint8Array): void {
    if (typeOf(message) === "IAM") {
      this.own.iam = message;
      this.tryAgain(undefined);
    } else if (this.takesIsup) this.inform(message);
    else this.leg.isupLost(message, true);
  }

  private partiesOf(iam: IsupMessage): Parties | undefined {
    return partiesOf(iam, undefined, this.trunk.user.settings.isup.routingDigits);
  }

  /** An exchange may route and bill by the IAM, so that gets the number which a 3xx has named. */
  private readdress(subscriber: Subscriber): void {
    const { countryCode, portability: method, sendSt: st } = this.trunk.user.settings.isup;
    const called = numberIn(subscriber, countryCode) ?? {
      nature: "unknown",
      digits: subscriber.number.replace("+", ""),
    };
    const first = parseIsup(this.own.iam as Uint8Array) as IsupMessage;
    const ported = called.nature === "national" ? portabilityIn(subscriber, countryCode) : undefined;
    const iam = withCalled(first, writeCalled(called, ported, { method, st }));
    this.own.iam = writeIsup(iam);
    this.own.parties = this.partiesOf(iam);
  }

  private invite(): void {
    if (this.state !== "setUp") return;
    const { hunting, media, takesIsup } = this;
    const iam = this.own.iam as Uint8Array;
    this.data.theirRel = undefined;
    hunting.send(
      {
        address: hunting.addressOf(this.own.parties as Parties),
        vector: this.leg.call.vector,
        inherited: media.inherited,
        // RFC 3372, clause 6, also allows leaving out required ISUP after a 415. The call would then be free.
        isReducible: takesIsup && this.trunk.settings.isup.handling === "optional",
        needsBody: takesIsup,
      },
      this.bodyOf(iam, media.bodyFor(this, "reliable")),
    );
    if (!takesIsup) this.leg.isupLost(iam, true);
  }

  protected override hand(sip: SipMessage, usable: Usable): void {
    const { message } = usable;
    const fork = optionalOf(message, APP) && forkOf(sip);
    if (fork !== undefined && !this.own.charging.includes(fork))
      this.own.charging = this.own.charging.concat(detached(fork));
    if (isProgress(message) || isAnswer(message)) this.fire(isAnswer(message) ? "answer" : "progress");
    super.hand(sip, usable);
  }

  /** Whether a provisional response tells of progress that its ISUP does not. One with only an APM is none. */
  private saysMore({ status }: SipMessage, carried: { message: IsupMessage | undefined }[]): boolean {
    if (carried.some(({ message }) => message && isProgress(message))) return false;
    return status === 180 || (status !== 199 && carried.length === 0 && this.media.news !== undefined);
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
    this.leg.isupFailed(CAUSE.interworking);
  }
}
