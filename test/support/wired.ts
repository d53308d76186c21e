// A gateway on a simulated clock, between an exchange and SIP peers that the test plays octet by octet.
import { readFileSync } from "node:fs";
import { openGateway } from "../../src/gateway/gateway.js";
import { acknowledge } from "../../src/index.js";
import { header, headerValues } from "../../src/protocol/sip/wire/headers.js";
import { parseSip } from "../../src/protocol/sip/wire/message.js";
import { World } from "../simulation/network.js";
import { bytes, hex, seeded } from "./build.js";
import { recordingLogger } from "./log.js";
import { m3ua } from "./wire.js";

export const [GATEWAY, PEER] = ["192.0.2.1", "192.0.2.9"];
export const sdpOf = (...lines) =>
  ["v=0", "o=- 1 1 IN IP4 192.0.2.9", "s=-", "c=IN IP4 192.0.2.9", "t=0 0", ...lines, ""].join("\r\n");
export const SDP = sdpOf("m=audio 4000 RTP/AVP 8");

const octet = (value) => value.toString(16).padStart(2, "0");
export const parameter = (code, value) => `${code} ${octet(bytes(value).length)} ${value}`;

/** After its CIC, from Q.763. By default: speech, from 3012345678 to 9001234567 and ST, both national. */
export function iamOf({ nci = "00", cpc = "0a", tmr = "00", called = "8310 0910325476 0f", more = "" } = {}) {
  const { length } = bytes(called);
  return `01 ${nci} 2001 ${cpc} ${tmr} 02 ${octet(length + 2)} ${octet(length)} ${called} 0a07 0313 0321436587 ${more} 00`;
}

/** An APP with the tariff of docs/examples: EUR 0.50 for the first minute, then EUR 0.01 a second. */
export const TARIFF_APP = parameter(
  "78",
  `8380c0 ${readFileSync("docs/examples/tariff.hex", "utf8").trim()}`,
);

export const TARIFF_BODY = {
  type: "application/vnd.etsi.sci+xml",
  body: readFileSync("docs/examples/tariff.xml", "latin1"),
};

const ACKS = { "0301": "0304", "0401": "0403", "0303": "0306" };
/** What an STP answers to this M3UA message, if anything. */
export function ackOf(octets) {
  const ack = ACKS[hex(octets.subarray(2, 4))];
  return ack && Buffer.from(`0100${ack}00000008`, "hex");
}
export const isupIn = (octets) => octets[2] === 1 && octets.subarray(24, 8 + octets.readUInt16BE(10));
const read = (octets, from) => {
  const message = parseSip(octets);
  return Object.assign(message, {
    from,
    text: octets.toString("latin1"),
    get: (name) => header(message.headers, name),
  });
};

/** A SIP peer on UDP that says nothing by itself. */
export class Phone {
  heard = [];
  serial = 0;

  constructor(world, address, port = 5060, gatewayPort = 5060) {
    this.gatewayPort = gatewayPort;
    this.me = `${address}:${port}`;
    this.clock = world.clock;
    this.socket = world.bind({ address, port }, (octets, from) => {
      const message = read(octets, from);
      this.heard.push(message);
      this.react?.(message);
    });
  }

  /** Takes what has come: each message as its method, or its status and method. */
  said() {
    return this.heard.splice(0).map((one) => one.method ?? `${one.status} ${one.get("cseq").split(" ")[1]}`);
  }

  last(what, method = "INVITE") {
    return this.heard.findLast(
      (one) => one.method === what || (one.status === what && one.get("cseq").endsWith(method)),
    );
  }

  async write(lines, { type = "application/sdp", body = "", headers = [], wait = true } = {}) {
    const content = [...(body ? [`Content-Type: ${type}`] : []), `Content-Length: ${body.length}`, "", body];
    this.socket.send(Buffer.from([...lines, ...headers, ...content].join("\r\n"), "latin1"), {
      address: GATEWAY,
      port: this.gatewayPort,
    });
    if (wait) await this.clock.run(5);
  }

  head(method, { uri, from, to, callId }, cseq, branch = `z9hG4bK${++this.serial}`) {
    const via = `Via: SIP/2.0/UDP ${this.me};branch=${branch}`;
    const parties = [`From: ${from}`, `To: ${to}`, `Call-ID: ${callId}`];
    return [
      `${method} ${uri} SIP/2.0`,
      via,
      ...parties,
      `CSeq: ${cseq} ${method}`,
      `Contact: <sip:${this.me}>`,
    ];
  }

  invite({
    user = "+499001234567",
    from = "+493012345678",
    callId = `call-${++this.serial}`,
    branch,
    ...more
  } = {}) {
    const uri = `sip:${user}@${GATEWAY}`;
    const dialog = { uri, from: `<sip:${from}@${this.me}>;tag=phone`, to: `<${uri}>`, callId };
    return this.write(this.head("INVITE", dialog, 1, branch ?? `z9hG4bK${callId}`), { body: SDP, ...more });
  }

  reply(request, status, { tag = "phone", contact = `<sip:${this.me}>`, ...more } = {}) {
    const to = request.get("to");
    const copied = ["via", "from", "call-id", "cseq"].flatMap((name) =>
      headerValues(request.headers, name).map((value) => `${name}: ${value}`),
    );
    const own = [`To: ${to.includes("tag=") ? to : `${to};tag=${tag}`}`, `Contact: ${contact}`];
    return this.write([`SIP/2.0 ${status} Status`, ...copied, ...own], more);
  }

  /** From `react`, while the clock runs. */
  replyAtOnce(request, status, more) {
    void this.reply(request, status, { ...more, wait: false });
  }

  /** Acknowledges a reliable provisional response. */
  prack(response, more = {}) {
    const rack = `RAck: ${response.get("rseq")} ${response.get("cseq")}`;
    return this.request("PRACK", response, { ...more, headers: [rack] });
  }

  /** In the dialog of the gateway's INVITE, or of its response. */
  request(method, of, { cseq = ++this.serial + 1, branch, ...more } = {}) {
    const [from, to] = of.status
      ? [of.get("from"), of.get("to")]
      : [`${of.get("to")};tag=phone`, of.get("from")];
    return this.write(
      this.head(method, { uri: `sip:${GATEWAY}`, from, to, callId: of.get("call-id") }, cseq, branch),
      more,
    );
  }

  ack(response, more) {
    const branch = response.status >= 300 ? /branch=([^;]+)/.exec(response.get("via"))[1] : undefined;
    return this.request("ACK", response, {
      cseq: Number.parseInt(response.get("cseq"), 10),
      branch,
      ...more,
    });
  }
}

/** The exchange is point code 2, so the gateway controls the odd circuits. */
export async function wired({ isup, sip, interworking, m3ua: link, ...config } = {}, hooks = {}) {
  const world = Object.assign(new World(seeded(1)), { delay: () => 1 });
  const { clock } = world;
  const [sent, outcomes, logger] = [[], [], recordingLogger()];
  let events;
  const inject = async (text) => {
    events.message(Buffer.from(bytes(text)), 0);
    await clock.run(5);
  };
  const transport = {
    start: async (given) => {
      events = given;
      clock.soon(() => events.up(17));
    },
    send(octets) {
      const [ack, message] = [ackOf(octets), isupIn(octets)];
      if (ack) clock.soon(() => events.message(ack, 0));
      if (message) sent.push(hex(message));
    },
    abort() {},
    close: async () => {},
  };
  const gateway = await openGateway(
    {
      interworking: { network: "0.2.262.2.9", profile: { subscriberCharge: true }, ...interworking },
      m3ua: { localPointCode: 1, remotePointCode: 2, ...link },
      isup: { circuits: ["1-4"], countryCode: "49", resetAtStart: false, ...isup },
      sip: { address: GATEWAY, peers: [{ address: PEER }], ...sip },
      media: [{ circuits: "1-100", address: GATEWAY, port: 20_000 }],
      ...config,
    },
    { transport, logger, outcome: ({ outcome, reason }) => outcomes.push(`${outcome} ${reason}`), ...hooks },
    world.environment(GATEWAY),
  );
  await clock.run(5);
  const phone = new Phone(world, PEER);
  const exchange = {
    send: (cic, text) => inject(hex(m3ua(bytes(`${octet(cic)}00${text}`), 2, 1))),
    /** Takes what has come: each message as its circuit and the rest in hex. */
    said: () => sent.splice(0).map((text) => `${Number.parseInt(text.slice(0, 2), 16)} ${text.slice(4)}`),
    /** Likewise, with only the type's code. */
    types: () => exchange.said().map((text) => text.slice(0, text.indexOf(" ") + 3)),
    /** An SSNM message of this type about the exchange. */
    network: (type, more = "") =>
      inject(`010002${type} 000000${octet(16 + bytes(more).length)} 00120008 00000002 ${more}`),
    async bounce() {
      events.down("the link is cut");
      events.up(17);
      await clock.run(5);
    },
  };
  const forget = () => {
    exchange.said();
    phone.said();
  };
  return {
    gateway,
    exchange,
    phone,
    outcomes,
    clock,
    world,
    log: logger.entries,
    phoneAt: (address, port) => new Phone(world, address, port),
    logged: (pattern) => logger.entries.filter(({ message }) => pattern.test(message)),
    /** Takes what the exchange has had, and accepts the tariff that ends its last message. */
    async acknowledge(cic) {
      const [, ber] = /8380c0(.*?)(?:3902....)?00$/.exec(exchange.said().at(-1));
      const { crga } = acknowledge(bytes(ber), { networkIdentification: "0.2.262.1.1", referenceID: 1 });
      await exchange.send(cic, `41 01 ${parameter("78", `8380c0 ${hex(crga)}`)} 00`);
    },
    /** An answered call on circuit 1. It gives the gateway's 200. */
    async fromSip(more) {
      await phone.invite(more);
      await exchange.send(1, "09 00");
      const answer = phone.last(200);
      await phone.ack(answer);
      forget();
      return answer;
    },
    /** An answered call. It gives the gateway's INVITE. */
    async fromIsup(cic = 2, more = {}) {
      await exchange.send(cic, iamOf());
      const invite = phone.last("INVITE");
      await phone.reply(invite, 200, { body: SDP, ...more });
      forget();
      return invite;
    },
  };
}
