// One TCP connection to a Diameter server: capabilities exchange, watchdog and disconnect.
import type { Endpoint } from "../../base/address.js";
import type { Environment, Stream } from "../../base/environment.js";
import { attempt, TariffError } from "../../base/error.js";
import { Machine } from "../../base/machine.js";
import { BASE_AVP as AVP, DISCONNECT_CAUSES, RESULT } from "./dictionary.js";
import { type Reply, resultOf, resultText, writeAnswer, wrongLength } from "./result.js";
import { PEER, type PeerActions, type PeerEvents, type PeerState } from "./states.js";
import {
  type Avps,
  address,
  allIn,
  COMMAND,
  FLAG,
  forAttempt,
  int32,
  type Message,
  numberIn,
  readMessage,
  splitMessages,
  utf8,
  writeMessage,
} from "./wire.js";

const REBOOTING = 0;
/** The Application-Id that a relay agent advertises (RFC 6733, 2.4). */
const RELAY = Buffer.from("ffffffff", "hex");
const CLOSE_MS = 1000;
const DWAS_TO_REOPEN = 3;
/** Past this much that the server has not read, we write no more, as if the network had lost it. */
const MOST_UNSENT_OCTETS = 16 * 2 ** 20;

export interface PeerOptions {
  originHost: string;
  originRealm: string;
  watchdogMs: number;
  answerTimeoutMs: number;
}

export interface Application {
  /** The Application-Id in its messages' headers. */
  readonly application: number;
  /** The AVPs of the CER that name it and its vendors. */
  readonly applications: Avps;
  nextIdentifier(): number;
  /** Answers a server's request of this application. Undefined is a command that it does not have. */
  request?(request: Message): Reply | undefined;
}

export interface PeerUser {
  /** It has become OKAY. */
  opened(): void;
  suspected(): void;
  /** Any answer but those of the base protocol, in any state. */
  answered(answer: Message): void;
  /** Once, for whatever reason. `cause` is the Disconnect-Cause, if the server sent a DPR. */
  closed(reason: string, cause: number | undefined): void;
}

export class Peer extends Machine<PeerState, PeerEvents> implements PeerActions {
  /** The Origin-Host of its CEA. */
  host: string | undefined;
  /** Its CEA says that it is a relay agent. */
  isRelay = false;
  private readonly stream: Stream;
  private readonly options: PeerOptions;
  private readonly application: Application;
  private readonly user: PeerUser;
  private readonly random: Environment["random"];
  private readonly hasFailed: boolean;
  /** The hop-by-hop identifier of our last request of each base command. */
  private readonly asked = new Map<number, number>();
  private dwas = 0;
  private unread: Buffer = Buffer.alloc(0);
  private reason: string | undefined;
  private cause: number | undefined;

  /** `hasFailed`: the connection before this one did, so this one begins in REOPEN. */
  constructor(
    server: Endpoint,
    hasFailed: boolean,
    options: PeerOptions,
    application: Application,
    user: PeerUser,
    { clock, network, random }: Environment,
  ) {
    super(PEER, "connecting", clock);
    this.options = options;
    this.application = application;
    this.user = user;
    this.random = random;
    this.hasFailed = hasFailed;
    this.stream = network.connect(server, undefined, {
      opened: () => this.fire("connected"),
      data: (octets) => this.receive(octets),
      closed: (error) => this.fire("closed", error),
    });
    this.startTimer("Tconnect", options.answerTimeoutMs);
  }

  get isOpen(): boolean {
    return this.state === "okay" || this.state === "asking";
  }

  /** Returns the hop-by-hop identifier that its answer will have. */
  send(request: Uint8Array, resent: boolean): number {
    const hopByHop = this.application.nextIdentifier();
    this.write(forAttempt(request, hopByHop, resent));
    return hopByHop;
  }

  disconnect(): void {
    this.fire("disconnect");
  }

  sendCer(): void {
    this.ask(COMMAND.capabilities, this.capabilities);
    this.startTimer("Tconnect", this.options.answerTimeoutMs);
  }

  reportOpen(): void {
    this.user.opened();
  }

  failOver(): void {
    this.user.suspected();
  }

  /** RFC 6733, 5.4: whoever gets the DPA closes the connection. Until then answers may still come. */
  leave(request: Message): void {
    this.cause = numberIn(request, AVP.disconnectCause) ?? REBOOTING;
    this.reason = `the server asked to disconnect: ${DISCONNECT_CAUSES[this.cause] ?? this.cause}`;
    this.startTimer("Tclose", CLOSE_MS);
  }

  /** RFC 3539, 3.4.1 asks for fresh jitter of up to 2 s, so that peers do not fall into step. */
  watch(): void {
    const { watchdogMs } = this.options;
    this.startTimer("Tw", watchdogMs + (this.random(2001) - 1000) * Math.min(2, watchdogMs / 15_000));
  }

  sendDwr(): void {
    this.ask(COMMAND.watchdog, []);
  }

  /** The next DWR follows at once, where appendix A waits for Tw: requests may have nowhere else to go. */
  countDwa(): void {
    if (++this.dwas < DWAS_TO_REOPEN) this.sendDwr();
    else this.fire("proven");
  }

  /** The late DWA does not count. */
  forgetDwas(): void {
    this.dwas = -1;
  }

  sendDpr(): void {
    this.ask(COMMAND.disconnect, [int32(AVP.disconnectCause, REBOOTING)]);
    this.startTimer("Tclose", CLOSE_MS);
  }

  abort(reason: string): void {
    this.reason ??= reason;
    this.stream.destroy();
  }

  timeOut(): void {
    this.abort("the connection timed out");
  }

  giveUp(): void {
    this.abort("the watchdog went unanswered");
  }

  hangUp(): void {
    this.abort("we disconnected");
  }

  reportClosed(error: string | undefined): void {
    this.user.closed(this.reason ?? error ?? "the server closed the connection", this.cause);
  }

  private get identity(): Avps {
    return [utf8(AVP.originHost, this.options.originHost), utf8(AVP.originRealm, this.options.originRealm)];
  }

  private get capabilities(): Avps {
    return [
      address(AVP.hostIpAddress, this.stream.localAddress ?? "0.0.0.0"),
      int32(AVP.vendorId, 0),
      utf8(AVP.productName, "isup-sci"),
      ...this.application.applications,
    ];
  }

  private write(octets: Buffer): void {
    if (this.stream.unsentOctets < MOST_UNSENT_OCTETS) this.stream.write(octets);
  }

  private ask(command: number, avps: Avps): void {
    const endToEnd = this.application.nextIdentifier();
    const header = { flags: FLAG.request, command, application: 0, hopByHop: 0, endToEnd };
    this.asked.set(command, this.send(writeMessage(header, [...this.identity, ...avps]), false));
  }

  /** Only broken framing ends the connection, since nothing after it can be found (RFC 6733, 2.1). */
  private receive(octets: Buffer): void {
    const split = attempt(() => splitMessages(Buffer.concat([this.unread, octets])));
    if (split instanceof TariffError) {
      this.fire("fail", split.message);
      return;
    }
    this.unread = split.rest;
    for (const { message, brokenAt } of split.messages.map(readMessage)) {
      if (message.flags & FLAG.request) this.takeRequest(message, brokenAt);
      else this.takeAnswer(message);
    }
  }

  private takeRequest(request: Message, brokenAt: number | undefined): void {
    const reply = brokenAt === undefined ? this.replyTo(request) : wrongLength(request, brokenAt);
    this.write(writeAnswer(request, reply, this.identity));
    if (request.command === COMMAND.disconnect && reply.resultCode === RESULT.success)
      this.fire("DPR", request);
    else this.fire("heard");
  }

  private replyTo(request: Message): Reply {
    const { command, application, flags } = request;
    if (flags & FLAG.error) return { resultCode: RESULT.invalidHeaderBits };
    if (application !== 0 && application !== this.application.application)
      return { resultCode: RESULT.applicationUnsupported };
    // RFC 6733, 5.6: a CER on an open connection gets a CEA, and changes nothing.
    if (command === COMMAND.capabilities) return { resultCode: RESULT.success, avps: this.capabilities };
    if (command === COMMAND.watchdog || command === COMMAND.disconnect) return { resultCode: RESULT.success };
    const reply = application === 0 ? undefined : this.application.request?.(request);
    return reply ?? { resultCode: RESULT.commandUnsupported };
  }

  private takeAnswer(answer: Message): void {
    const { command, hopByHop } = answer;
    if (this.asked.get(command) !== hopByHop) {
      this.fire("heard");
      this.user.answered(answer);
      return;
    }
    this.asked.delete(command);
    if (command !== COMMAND.capabilities) {
      this.fire(command === COMMAND.watchdog ? "DWA" : "DPA");
      return;
    }
    const result = resultOf(answer);
    this.host = answer.avps.get(AVP.originHost[0])?.toString().toLowerCase();
    this.isRelay = [AVP.authApplicationId, AVP.acctApplicationId].some((name) =>
      allIn(answer.body, name).some((id) => id.equals(RELAY)),
    );
    if (result.kind === "success") this.fire(this.hasFailed ? "CEAagain" : "CEA");
    else this.fire("fail", `the capabilities exchange gave ${resultText(result)}`);
  }
}
