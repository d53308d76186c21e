// One TCP connection to a Diameter server: capabilities exchange, watchdog and disconnect.
import type { Endpoint } from "../../base/address.js";
import type { Timer } from "../../base/clock.js";
import type { Environment, Stream } from "../../base/environment.js";
import { attempt, TariffError } from "../../base/error.js";
import { Machine } from "../../base/machine.js";
import {
  type Avps,
  address,
  COMMAND,
  FLAG,
  forAttempt,
  int32,
  type Message,
  numberIn,
  parseMessage,
  splitMessages,
  utf8,
  writeMessage,
} from "../../wire/diameter.js";
import { BASE_AVP as AVP } from "./dictionary.js";
import { PEER, type PeerActions, type PeerEvents, type PeerState } from "./states.js";

const SUCCESS = 2001;
const COMMAND_UNSUPPORTED = 3001;
const REBOOTING = 0;
const CLOSE_MS = 1000;

export interface PeerOptions {
  originHost: string;
  originRealm: string;
  watchdogMs: number;
  answerTimeoutMs: number;
}

export interface PeerUser {
  /** The AVPs of the CER that name its applications and vendors. */
  readonly applications: Avps;
  nextIdentifier(): number;
  opened(): void;
  /** Once, for whatever reason. Requests that were still out get no answer. */
  closed(reason: string): void;
}

export class Peer extends Machine<PeerState, PeerEvents> implements PeerActions {
  private readonly stream: Stream;
  private readonly options: PeerOptions;
  private readonly user: PeerUser;
  private readonly silenceMs: number;
  private readonly waiting = new Map<number, { timer: Timer; answered(answer: Message): void }>();
  private unread: Buffer = Buffer.alloc(0);
  private reason: string | undefined;

  constructor(
    server: Endpoint,
    options: PeerOptions,
    user: PeerUser,
    { clock, network, random }: Environment,
  ) {
    super(PEER, "connecting", clock);
    this.options = options;
    this.user = user;
    // RFC 3539, 3.4.1 asks for jitter, so that peers do not fall into step.
    this.silenceMs = options.watchdogMs * (1 + (random(2001) - 1000) / 15_000);
    this.stream = network.connect(server, undefined, {
      opened: () => this.fire("connected"),
      data: (octets) => this.receive(octets),
      closed: (error) => this.fire("closed", error),
    });
    this.startTimer("Tconnect", options.answerTimeoutMs);
  }

  get isOpen(): boolean {
    return this.state === "open";
  }

  send(request: Uint8Array, resent: boolean, answered: (answer: Message) => void): void {
    const hopByHop = this.user.nextIdentifier();
    const timer = this.clock.after(this.options.answerTimeoutMs, () =>
      this.fail("a request went unanswered"),
    );
    this.waiting.set(hopByHop, { timer, answered });
    this.stream.write(forAttempt(request, hopByHop, resent));
  }

  disconnect(): void {
    this.fire("disconnect");
  }

  fail(reason: string): void {
    this.fire("fail", reason);
  }

  sendCer(): void {
    const capabilities = [
      address(AVP.hostIpAddress, this.stream.localAddress ?? "0.0.0.0"),
      int32(AVP.vendorId, 0),
      utf8(AVP.productName, "isup-sci"),
      ...this.user.applications,
    ];
    this.ask(COMMAND.capabilities, capabilities, (answer) => {
      const result = numberIn(answer, AVP.resultCode);
      if (result === SUCCESS) this.fire("CEA");
      else this.fail(`the capabilities exchange gave ${result}`);
    });
  }

  reportOpen(): void {
    this.user.opened();
  }

  answer(request: Message): void {
    const known = request.command === COMMAND.watchdog || request.command === COMMAND.disconnect;
    const flags = (request.flags & FLAG.proxiable) | (known ? 0 : FLAG.error);
    const result = int32(AVP.resultCode, known ? SUCCESS : COMMAND_UNSUPPORTED);
    this.stream.write(writeMessage({ ...request, flags }, [result, ...this.identity]));
  }

  leave(): void {
    this.reason = "the server asked to disconnect";
    this.stream.end();
    this.startTimer("Tclose", CLOSE_MS);
  }

  watch(): void {
    this.startTimer("Tw", this.silenceMs);
  }

  sendDwr(): void {
    this.ask(COMMAND.watchdog, [], () => {});
  }

  sendDpr(): void {
    this.ask(COMMAND.disconnect, [int32(AVP.disconnectCause, REBOOTING)], () => this.disconnect());
    this.startTimer("Tclose", CLOSE_MS);
  }

  abort(reason: string): void {
    this.reason ??= reason;
    this.stream.destroy();
  }

  timeOut(): void {
    this.abort("the connection timed out");
  }

  hangUp(): void {
    this.abort("we disconnected");
  }

  reportClosed(error: string | undefined): void {
    for (const { timer } of this.waiting.values()) this.clock.cancel(timer);
    this.user.closed(this.reason ?? error ?? "the server closed the connection");
  }

  private get identity(): Avps {
    return [utf8(AVP.originHost, this.options.originHost), utf8(AVP.originRealm, this.options.originRealm)];
  }

  private ask(command: number, avps: Avps, answered: (answer: Message) => void): void {
    const endToEnd = this.user.nextIdentifier();
    const header = { flags: FLAG.request, command, application: 0, hopByHop: 0, endToEnd };
    this.send(writeMessage(header, [...this.identity, ...avps]), false, answered);
  }

  private receive(octets: Buffer): void {
    this.fire("heard");
    const messages = attempt(() => {
      const { messages: whole, rest } = splitMessages(Buffer.concat([this.unread, octets]));
      this.unread = rest;
      return whole.map(parseMessage);
    });
    if (messages instanceof TariffError) this.fail(messages.message);
    else for (const message of messages) this.dispatch(message);
  }

  /** An answer counts in every state, so that no record is sent twice for nothing. */
  private dispatch(message: Message): void {
    if (message.flags & FLAG.request) {
      this.fire(message.command === COMMAND.disconnect ? "DPR" : "request", message);
      return;
    }
    const request = this.waiting.get(message.hopByHop);
    this.waiting.delete(message.hopByHop);
    this.clock.cancel(request?.timer);
    request?.answered(message);
  }
}
