// One TCP connection to a Diameter server: capabilities exchange, watchdog and disconnect.
import { randomInt } from "node:crypto";
import { connect, type Socket } from "node:net";
import type { Endpoint } from "../../base/address.js";
import { attempt, TariffError } from "../../base/error.js";
import { AVP, SUCCESS } from "../../billing/dictionary.js";
import {
  ACCOUNTING_APPLICATION,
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
  VENDOR_3GPP,
  writeMessage,
} from "../../wire/diameter.js";

const COMMAND_UNSUPPORTED = 3001;
const REBOOTING = 0;

// RFC 6733, clause 3: the low 12 bits of the time, then 20 random ones, so a restart repeats none.
let lastIdentifier = ((Math.floor(Date.now() / 1000) << 20) | randomInt(2 ** 20)) >>> 0;

export function nextIdentifier(): number {
  lastIdentifier = (lastIdentifier + 1) >>> 0;
  return lastIdentifier;
}

export interface PeerOptions {
  originHost: string;
  originRealm: string;
  watchdogMs: number;
  answerTimeoutMs: number;
}

export interface PeerEvents {
  opened(): void;
  /** Once, for whatever reason. Requests that were still out get no answer. */
  closed(reason: string): void;
}

export class Peer {
  open = false;
  private readonly socket: Socket;
  private readonly options: PeerOptions;
  private readonly waiting = new Map<number, { timer: NodeJS.Timeout; answered(answer: Message): void }>();
  private readonly watchdog: NodeJS.Timeout;
  private stream: Buffer = Buffer.alloc(0);
  private reason = "the server closed the connection";

  constructor(server: Endpoint, options: PeerOptions, events: PeerEvents) {
    this.options = options;
    const socket = connect({ host: server.address, port: server.port, noDelay: true });
    this.socket = socket;
    const connecting = setTimeout(() => this.fail("the connection timed out"), options.answerTimeoutMs);
    // RFC 3539, 3.4.1 asks for jitter, so that peers do not fall into step.
    const silenceMs = options.watchdogMs * (1 + (Math.random() - 0.5) / 7.5);
    this.watchdog = setTimeout(() => this.open && this.ask(COMMAND.watchdog, [], () => {}), silenceMs);
    socket.on("connect", () => {
      clearTimeout(connecting);
      this.exchangeCapabilities(events);
    });
    socket.on("data", (data) => this.receive(data));
    socket.on("error", (error) => this.fail(error.message));
    socket.on("close", () => {
      this.open = false;
      for (const timer of [connecting, this.watchdog, ...[...this.waiting.values()].map((one) => one.timer)])
        clearTimeout(timer);
      events.closed(this.reason);
    });
  }

  send(request: Uint8Array, resent: boolean, answered: (answer: Message) => void): void {
    const hopByHop = nextIdentifier();
    const timer = setTimeout(() => this.fail("a request went unanswered"), this.options.answerTimeoutMs);
    this.waiting.set(hopByHop, { timer, answered });
    this.socket.write(forAttempt(request, hopByHop, resent));
  }

  disconnect(): void {
    const done = (): void => this.fail("we disconnected");
    if (!this.open) done();
    else {
      this.ask(COMMAND.disconnect, [int32(AVP.disconnectCause, REBOOTING)], done);
      setTimeout(done, 1000).unref();
    }
    this.open = false;
  }

  fail(reason: string): void {
    this.reason = reason;
    this.open = false;
    this.socket.destroy();
  }

  private get identity(): Avps {
    return [utf8(AVP.originHost, this.options.originHost), utf8(AVP.originRealm, this.options.originRealm)];
  }

  private ask(command: number, avps: Avps, answered: (answer: Message) => void): void {
    const header = { flags: FLAG.request, command, application: 0, hopByHop: 0, endToEnd: nextIdentifier() };
    this.send(writeMessage(header, [...this.identity, ...avps]), false, answered);
  }

  private exchangeCapabilities(events: PeerEvents): void {
    const capabilities = [
      address(AVP.hostIpAddress, this.socket.localAddress ?? "0.0.0.0"),
      int32(AVP.vendorId, 0),
      utf8(AVP.productName, "isup-sci"),
      int32(AVP.supportedVendorId, VENDOR_3GPP),
      int32(AVP.acctApplicationId, ACCOUNTING_APPLICATION),
    ];
    this.ask(COMMAND.capabilities, capabilities, (answer) => {
      const result = numberIn(answer, AVP.resultCode);
      this.open = result === SUCCESS;
      if (this.open) events.opened();
      else this.fail(`the capabilities exchange gave ${result}`);
    });
  }

  private receive(data: Buffer): void {
    this.watchdog.refresh();
    const messages = attempt(() => {
      const { messages: whole, rest } = splitMessages(Buffer.concat([this.stream, data]));
      this.stream = rest;
      return whole.map(parseMessage);
    });
    if (messages instanceof TariffError) this.fail(messages.message);
    else for (const message of messages) this.dispatch(message);
  }

  private dispatch(message: Message): void {
    if (message.flags & FLAG.request) {
      const known = message.command === COMMAND.watchdog || message.command === COMMAND.disconnect;
      const flags = (message.flags & FLAG.proxiable) | (known ? 0 : FLAG.error);
      const result = int32(AVP.resultCode, known ? SUCCESS : COMMAND_UNSUPPORTED);
      this.socket.write(writeMessage({ ...message, flags }, [result, ...this.identity]));
      if (message.command !== COMMAND.disconnect) return;
      this.reason = "the server asked to disconnect";
      this.open = false;
      this.socket.destroySoon();
      return;
    }
    const request = this.waiting.get(message.hopByHop);
    this.waiting.delete(message.hopByHop);
    clearTimeout(request?.timer);
    request?.answered(message);
  }
}
