// The far ends of the calls that warm the gateway up. They write and read octets, as Latin-1 text, and
// know just enough for a call in which nothing goes wrong.
import type { Datagrams, Receive } from "../base/environment.js";
import { M3UA, parseM3ua, readData, SERVICE_ISUP, writeData, writeM3ua } from "../protocol/m3ua/wire.js";
import type { SignallingTransport, TransportEvents } from "../protocol/sctp/signalling.js";

export const ADDRESS = "127.0.0.1";

/** One party's side of a call. What each step sends is ISUP without its CIC, or tariff XML, or nothing. */
export interface End {
  dial(id: number, content?: string): void;
  ring(content?: string): void;
  answer(content: string): void;
  inform(content: string): void;
  hangUp(content?: string): void;
  /** Resolves with the next message of that kind. */
  hear(kind: Kind): Promise<string>;
}

type Kind = "setup" | "answer" | "info" | "release";

class Inbox {
  private readonly unread: Record<Kind, string[]> = { setup: [], answer: [], info: [], release: [] };
  private wake = (): void => {};

  async hear(kind: Kind): Promise<string> {
    while (this.unread[kind].length === 0)
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    return this.unread[kind].shift() as string;
  }

  protected put(kind: Kind | undefined, message: string): void {
    if (kind) this.unread[kind].push(message);
    this.wake();
  }
}

const SDP = `v=0\r\no=- 1 1 IN IP4 ${ADDRESS}\r\ns=-\r\nc=IN IP4 ${ADDRESS}\r\nt=0 0\r\nm=audio 30000 RTP/AVP 8 101\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:101 telephone-event/8000\r\n`;
const METHODS: Record<string, Kind> = { INVITE: "setup", INFO: "info", BYE: "release" };

const field = (message: string, name: string): string => {
  const at = message.indexOf(`\r\n${name}: `) + name.length + 4;
  return message.slice(at, message.indexOf("\r\n", at));
};

/** Made as Node's sockets make theirs, since to V8 that is another class of Buffer. */
const datagram = (text: string): Buffer =>
  Object.setPrototypeOf(new Uint8Array(Buffer.from(text, "latin1")), Buffer.prototype);

/** A SIP or SIP-I peer on UDP, with one call at a time. */
export class SipEnd extends Inbox implements End {
  readonly port: number;
  private readonly contentType: string;
  private deliver: Receive = () => {};
  private dialog = { uri: "", from: "", to: "", callId: "" };
  private invite = "";
  private sequence = 0;

  constructor(port: number, contentType: string) {
    super();
    this.port = port;
    this.contentType = contentType;
  }

  /** Stands for the gateway's socket toward this peer. */
  socket(deliver: Receive): Datagrams {
    this.deliver = deliver;
    // V8 would tie the gateway's code to a plain function here, and compile it again for the real socket.
    return { send: this.arrive.bind(this), close: async () => {} };
  }

  dial(id: number, content?: string): void {
    const uri = `sip:+499000000001@${ADDRESS};user=phone`;
    const from = `<sip:+493012345678@${ADDRESS};user=phone>;tag=f${id}`;
    this.dialog = { uri, from, to: `<${uri}>`, callId: `${id}@warm-up.invalid` };
    this.request(
      "INVITE",
      `P-Asserted-Identity: <tel:+493012345678>\r\n${this.contact}${this.body(content, SDP)}`,
    );
  }

  ring(content?: string): void {
    this.respond(this.invite, "180 Ringing", this.contact + this.body(content), this.dialog.from);
  }

  answer(content: string): void {
    this.respond(this.invite, "200 OK", this.contact + this.body(content, SDP), this.dialog.from);
  }

  inform(content: string): void {
    this.request("INFO", this.body(content));
  }

  hangUp(content?: string): void {
    this.request("BYE", this.body(content));
  }

  private get contact(): string {
    return `Contact: <sip:${ADDRESS}:${this.port}>\r\n`;
  }

  private body(content?: string, sdp?: string): string {
    const part = (type: string, text: string): string => `--part\r\nContent-Type: ${type}\r\n\r\n${text}\r\n`;
    const [type, text = ""] =
      content && sdp
        ? [
            "multipart/mixed;boundary=part",
            `${part("application/sdp", sdp)}${part(this.contentType, content)}--part--\r\n`,
          ]
        : [sdp ? "application/sdp" : this.contentType, sdp ?? content];
    return `${text && `Content-Type: ${type}\r\n`}Content-Length: ${text.length}\r\n\r\n${text}`;
  }

  private request(method: string, rest: string): void {
    const { uri, from, to, callId } = this.dialog;
    if (method !== "ACK") this.sequence++;
    const via = `SIP/2.0/UDP ${ADDRESS}:${this.port};branch=z9hG4bK${this.sequence}${method}`;
    this.send(
      `${method} ${uri} SIP/2.0\r\nVia: ${via}\r\nMax-Forwards: 70\r\nFrom: ${from}\r\nTo: ${to}\r\nCall-ID: ${callId}\r\nCSeq: ${this.sequence} ${method}\r\n${rest}`,
    );
  }

  private respond(request: string, status: string, rest: string, to = field(request, "To")): void {
    const copied = ["Via", "From", "Call-ID", "CSeq"].map((name) => `${name}: ${field(request, name)}\r\n`);
    this.send(`SIP/2.0 ${status}\r\n${copied.join("")}To: ${to}\r\n${rest}`);
  }

  private send(text: string): void {
    setImmediate(this.deliver, datagram(text), { address: ADDRESS, port: this.port });
  }

  private arrive(octets: Buffer): void {
    setImmediate(() => this.receive(octets.toString("latin1")));
  }

  private receive(message: string): void {
    const method = message.slice(0, message.indexOf(" "));
    const target = (): string => field(message, "Contact").replace(/^<|>.*/g, "");
    if (method === "INVITE") {
      const from = `${field(message, "To")};tag=t${this.sequence}`;
      this.invite = message;
      this.dialog = { uri: target(), from, to: field(message, "From"), callId: field(message, "Call-ID") };
    } else if (message.startsWith("SIP/2.0 200") && field(message, "CSeq").endsWith("INVITE")) {
      this.dialog = { ...this.dialog, uri: target(), to: field(message, "To") };
      this.request("ACK", this.body());
      this.put("answer", message);
    } else if (method !== "ACK" && method !== "SIP/2.0") this.respond(message, "200 OK", this.body());
    this.put(METHODS[method], message);
  }
}

export const POINT_CODES = { localPointCode: 1, remotePointCode: 2 };
/** By the code of an IAM, ANM, APM and REL. */
const ISUP_TYPES: Record<number, Kind> = { 1: "setup", 9: "answer", 65: "info", 12: "release" };
const RLC = "\x10\0";

/** An exchange, which is also the association that leads to it. It has one call at a time. */
export class CircuitEnd extends Inbox implements End, SignallingTransport {
  private events: TransportEvents | undefined;
  private cic = "\x01\0";

  async start(events: TransportEvents): Promise<void> {
    this.events = events;
    events.up(2);
    for (const kind of [M3UA.ASPUP, M3UA.ASPAC]) events.message(writeM3ua(kind), 0);
  }

  send(octets: Uint8Array): void {
    const message = parseM3ua(octets);
    if (message.kind !== M3UA.DATA) return;
    const isup = Buffer.from(readData(message).payload).toString("latin1");
    const kind = ISUP_TYPES[isup.charCodeAt(2)];
    if (kind === "setup") this.cic = isup.slice(0, 2);
    if (kind === "release") this.inform(RLC);
    this.put(kind, isup);
  }

  abort(): void {}

  async close(): Promise<void> {}

  dial(_id: number, content = ""): void {
    this.inform(content);
  }

  ring(content = ""): void {
    this.inform(content);
  }

  answer(content: string): void {
    this.inform(content);
  }

  hangUp(content = ""): void {
    this.inform(content);
  }

  inform(content: string): void {
    const payload = datagram(this.cic + content);
    const label = { opc: POINT_CODES.remotePointCode, dpc: POINT_CODES.localPointCode, sls: 1 };
    const data = writeData({ ...label, service: SERVICE_ISUP, networkIndicator: 2, payload }, undefined);
    setImmediate(() => this.events?.message(data, 1));
  }
}
