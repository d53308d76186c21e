// Both ends of one kind of call: a caller on SIP-I or on a circuit, and a service on plain SIP that charges.
//   INVITE (SDP, IAM), 180, 200 (SDP, tariff), ACK, INFO (CRGA), INFO (add-on), INFO (CRGA), a pause, BYE (REL)
// Every call has amounts of its own, and counts as whole only if both reach the caller.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { CIRCUITS, openExchange } from "./exchange.mjs";

const HOST = "127.0.0.1";
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex").toString("latin1");
const char = String.fromCharCode;
const tlv = (tag, value) => char(tag, value.length) + value;
const isup = (text) => ({ type: "application/ISUP;version=itu-t92+", text });
const mixed = (...parts) => ({
  type: "multipart/mixed;boundary=part",
  text: `${parts.map(({ type, text }) => `--part\r\nContent-Type: ${type}\r\n\r\n${text}\r\n`).join("")}--part--\r\n`,
});
const sdp = (id, port) => ({
  type: "application/sdp",
  text: `v=0\r\no=- ${id} 1 IN IP4 ${HOST}\r\ns=-\r\nc=IN IP4 ${HOST}\r\nt=0 0\r\nm=audio ${port} RTP/AVP 8 101\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:101 telephone-event/8000\r\n`,
});
const sci = (kind, id, content) => ({
  type: "application/vnd.etsi.sci+xml",
  text: `<messageType xmlns="http://uri.etsi.org/ngn/params/xml/simservs/sci"><${kind}><chargingControlIndicators/>${content}<originationIdentification><networkIdentification>0282060301</networkIdentification><referenceID>${id}</referenceID></originationIdentification><currency>EUR</currency></${kind}></messageType>`,
});
const amount = (factor, scale) =>
  `<currencyFactor>${factor}</currencyFactor><currencyScale>${scale}</currencyScale>`;
const tariff = ({ id, price }) =>
  sci(
    "crgt",
    id,
    `<chargingTariff><tariffCurrency><currentTariffCurrency><communicationChargeSequenceCurrency><currencyFactorScale>${amount(price, -6)}</currencyFactorScale><tariffDuration>0</tariffDuration><subTariffControl>0</subTariffControl></communicationChargeSequenceCurrency><tariffControlIndicators>1</tariffControlIndicators></currentTariffCurrency></tariffCurrency></chargingTariff>`,
  );
const addOn = ({ id, extra }) =>
  sci(
    "aocrg",
    id,
    `<addOnCharge><addOnChargeCurrency>${amount(extra, -4)}</addOnChargeCurrency></addOnCharge>`,
  );
const bcd = (digits) => hex(digits.replace(/(.)(.)/g, "$2$1"));
const iam = (number) =>
  isup(hex("01 00 6001 0a 00 02 09 07 0310") + bcd(number) + hex("0a07 0313 0321436587 00"));
const REL = isup(hex("0c 02 00 02 8290"));
const RLC = hex("10 00");
const ISUP_TYPES = { 9: "ANM", 12: "REL", 16: "RLC", 65: "APM" };
const CONGESTION = 42;
const [APM, NETWORK, ACCEPTED] = [
  "41 01 380190 390278c0",
  "8005 0282060301 81",
  "80020780 a20a 8005 0282060701 81014d",
].map(hex);

/** Accepts the request in `body`, naming its sender. */
function crga(body) {
  const at = body.indexOf(NETWORK);
  const sender =
    at < 0
      ? `${NETWORK}\x01\x01`
      : body.slice(at, at + NETWORK.length + 1 + body.charCodeAt(at + NETWORK.length));
  return isup(`${APM}${tlv(0x78, `\x83\x80\xc0${tlv(0xa2, ACCEPTED + tlv(0xa3, sender))}`)}\0`);
}

const FIELDS = /^(via|record-route|from|to|call-id|cseq|contact): *(.*)$/gim;
function read(octets) {
  const text = octets.toString("latin1");
  const cut = text.indexOf("\r\n\r\n");
  const [word, second] = text.slice(0, 80).split(" ");
  const message = {
    echo: "",
    routes: [],
    body: text.slice(cut + 4),
    ...(word === "SIP/2.0" ? { status: +second } : { method: word, uri: second }),
  };
  for (const [line, name, value] of text.slice(0, cut).matchAll(FIELDS)) {
    const key = name.toLowerCase();
    if (key === "record-route") message.routes.push(value);
    if (key === "via" || key === "record-route") message.echo += `${line}\r\n`;
    else message[key] = value;
  }
  return message;
}
const tail = (body) =>
  `${body ? `Content-Type: ${body.type}\r\n` : ""}Content-Length: ${body?.text.length ?? 0}\r\n\r\n${body?.text ?? ""}`;
const target = ({ contact }) => /<(.*)>/.exec(contact)?.[1] ?? contact;

/** `ports` has caller and service, and the server's sipI and sip. On circuits, caller and sipI carry SCTP. */
export async function openCalls(ports, onCircuits) {
  const counts = { started: 0, held: 0, whole: 0, refused: 0, failed: 0, repeats: 0, problem: undefined };
  const [byCallId, byNumber, atService, unanswered] = [new Map(), new Map(), new Map(), new Map()];
  /** The calls that are answered and charged, oldest first. */
  const waiting = [];

  async function end(own, server, receive) {
    const socket = createSocket({
      type: "udp4",
      recvBufferSize: 4 << 20,
      lookup: (address, _, found) => found(null, address, 4),
    });
    socket.on("message", (octets) => receive(read(octets)));
    await Promise.all([once(socket, "listening"), socket.bind(own, HOST)]);
    const send = (text) => socket.send(Buffer.from(text, "latin1"), server, HOST);
    const insist = (key, text) => {
      unanswered.set(key, { send, text, since: Date.now(), after: 500 });
      send(text);
    };
    const contact = `Contact: <sip:${HOST}:${own}>\r\n`;
    return {
      request(dialog, method, body, more = "", branch = method) {
        const cseq = method === "ACK" ? 1 : ++dialog.cseq;
        const text = `${method} ${dialog.uri} SIP/2.0\r\nVia: SIP/2.0/UDP ${HOST}:${own};branch=z9hG4bK${dialog.call.id}.${own}.${branch}${cseq}\r\n${dialog.routes.map((one) => `Route: ${one}\r\n`).join("")}Max-Forwards: 70\r\nFrom: ${dialog.from}\r\nTo: ${dialog.to}\r\nCall-ID: ${dialog.callId}\r\nCSeq: ${cseq} ${method}\r\n${method === "INVITE" ? contact : ""}${more}${tail(body)}`;
        if (method === "ACK") send(text);
        else insist(`${own} ${dialog.callId} ${cseq} ${method}`, text);
      },
      respond(request, status, body, to = request.to) {
        const isInvite = request.method === "INVITE";
        const text = `SIP/2.0 ${status} ${status === 200 ? "OK" : "Ringing"}\r\n${request.echo}From: ${request.from}\r\nTo: ${to}\r\nCall-ID: ${request["call-id"]}\r\nCSeq: ${request.cseq}\r\n${isInvite ? contact : ""}${tail(body)}`;
        if (isInvite && status === 200) insist(`ACK ${request["call-id"]}`, text);
        else send(text);
      },
      answered: (response) => unanswered.delete(`${own} ${response["call-id"]} ${response.cseq}`),
    };
  }

  function fail(call, problem) {
    if (!call || call.isOver) return;
    call.isOver = true;
    counts.failed++;
    counts.problem ??= `call ${call.id}: ${problem}`;
  }
  /** The first thing of its kind in a call. */
  const first = (call, what) => !call.isOver && !call.seen.has(what) && call.seen.add(what);
  function reach(call, what) {
    if (!first(call, what)) return;
    const { seen } = call;
    if (["2 INFO", "3 INFO", "add-on confirmed"].every((one) => seen.has(one)) && first(call, "held")) {
      counts.held++;
      waiting.push(call);
    }
    if (!seen.has("4 BYE") || !seen.has("released")) return;
    call.isOver = true;
    counts.whole++;
    byCallId.delete(call.dialog?.callId);
    byNumber.delete(call.number);
    atService.delete(call.served.callId);
  }
  /** Whether `body` has the amount as BER, and no XML. If not, the call has failed. */
  function bears(call, body, factor, scale) {
    const isRight =
      body.includes(char(0x80, 2, factor >> 8, factor & 255, 0x81, 1, scale & 255)) &&
      !body.includes("messageType");
    if (!isRight) fail(call, `the amount ${factor}e${scale} did not arrive`);
    return isRight;
  }
  const accept = (call, { body }, factor, scale) =>
    bears(call, body, factor, scale) && caller.request(call.dialog, "INFO", crga(body));

  const byCic = new Map();
  const idle = Array.from({ length: CIRCUITS }, (_, index) => index + 1);
  /** The steps of a call on a circuit have the names of their SIP-I twins. */
  function fromCircuit(cic, text) {
    const call = byCic.get(cic);
    const type = ISUP_TYPES[text.charCodeAt(0)];
    if (!call) return;
    if (type === "ANM" || type === "APM") {
      const [step, factor, scale] = type === "ANM" ? ["2 INFO", call.price, -6] : ["3 INFO", call.extra, -4];
      if (bears(call, text, factor, scale)) exchange.send(cic, crga(text).text);
      if (!first(call, type === "ANM" ? "answer" : "add-on")) fail(call, `a second ${type} came`);
      reach(call, step);
      if (call.seen.has("acknowledged")) charge(call);
    } else if (type) {
      byCic.delete(cic);
      idle.push(cic);
      if (type === "RLC") return reach(call, "4 BYE");
      exchange.send(cic, RLC);
      if ((text.charCodeAt(5) & 0x7f) === CONGESTION) counts.refused++;
      else fail(call, "the server hung up");
    }
  }
  const exchange = onCircuits && (await openExchange(ports.caller, ports.sipI, fromCircuit));

  const caller =
    !onCircuits &&
    (await end(ports.caller, ports.sipI, (message) => {
      const call = byCallId.get(message["call-id"])?.call;
      if (message.method) {
        caller.respond(message, 200);
        if (call && message.method === "BYE") fail(call, "the server hung up");
        if (call && message.method === "INFO" && first(call, "add-on")) accept(call, message, call.extra, -4);
        return;
      }
      caller.answered(message);
      if (!call || message.status < 200) return;
      if (message.status === 503 && message.cseq === "1 INVITE") {
        // Overload, which a busy machine can cause. It is counted apart.
        caller.request({ ...call.dialog, to: message.to }, "ACK", undefined, "", "INVITE");
        if (first(call, "refused")) counts.refused++;
        return;
      }
      if (message.status >= 300) return fail(call, `${message.status} to ${message.cseq}`);
      if (message.cseq !== "1 INVITE") return reach(call, message.cseq);
      Object.assign(call.dialog, { to: message.to, uri: target(message), routes: message.routes.reverse() });
      caller.request(call.dialog, "ACK");
      if (!message.body.includes("m=audio 30002")) fail(call, "the answer has no SDP");
      if (first(call, "answer")) accept(call, message, call.price, -6);
      if (call.seen.has("acknowledged")) charge(call);
    }));

  // A back-to-back user agent may acknowledge the answer before the caller has had it.
  const charge = (call) =>
    call.seen.has("answer") && first(call, "charged") && service.request(call.served, "INFO", addOn(call));
  const service = await end(ports.service, ports.sip, (message) => {
    const callId = message["call-id"];
    let call = atService.get(callId);
    if (message.status) {
      if (!service.answered(message) || !call || message.status < 200) return;
      return message.status < 300
        ? reach(call, "add-on confirmed")
        : fail(call, `${message.status} to the add-on`);
    }
    if (message.method === "INVITE") {
      if (call) return;
      call = byNumber.get(/900\d{7}/.exec(message.uri)?.[0]);
      if (!call) return;
      if (!message.body.includes(`m=audio ${call.rtpPort}`) || /application\/isup/i.test(message.body))
        return fail(call, "the offer is not SDP alone");
      const from = `${message.to};tag=s${call.id}`;
      call.served = {
        call,
        callId,
        from,
        to: message.from,
        uri: target(message),
        routes: message.routes,
        cseq: 0,
      };
      atService.set(callId, call);
      service.respond(message, 180, undefined, from);
      // The pause keeps a server from reading both in one wake-up.
      setTimeout(() => service.respond(message, 200, mixed(sdp(call.id, 30002), tariff(call)), from), 50);
    } else if (message.method === "ACK") {
      unanswered.delete(`ACK ${callId}`);
      if (call && first(call, "acknowledged")) charge(call);
    } else {
      service.respond(message, 200);
      if (call && message.method === "BYE") reach(call, "released");
    }
  });

  setInterval(() => {
    const now = Date.now();
    for (const [key, one] of unanswered) {
      if (now - one.since < one.after) continue;
      if (one.after > 16_000) unanswered.delete(key);
      one.after = 2 * one.after + 500;
      counts.repeats++;
      one.send(one.text);
    }
  }, 250);

  let next = 0;
  return {
    counts,
    start() {
      const id = ++counts.started;
      const number = `900${String(id).padStart(7, "0")}`;
      const uri = `sip:+49${number}@${HOST};user=phone`;
      // Odd, so that no spelling can drop a zero, and of two octets.
      const call = {
        id,
        number,
        price: 1001 + 2 * (id % 15_000),
        extra: 31_001 - 2 * (id % 15_000),
        rtpPort: 30_000,
        seen: new Set(),
      };
      byNumber.set(number, call);
      if (onCircuits) {
        call.cic = idle.shift();
        if (!call.cic) return fail(call, `all ${CIRCUITS} circuits are busy`);
        call.rtpPort += 2 * (call.cic - 1);
        byCic.set(call.cic, call);
        return exchange.send(call.cic, iam(number).text);
      }
      call.dialog = {
        call,
        callId: `${id}-${ports.caller}@race.invalid`,
        from: `<sip:+493012345678@${HOST};user=phone>;tag=c${id}`,
        to: `<${uri}>`,
        uri,
        routes: [],
        cseq: 0,
      };
      byCallId.set(call.dialog.callId, call.dialog);
      caller.request(
        call.dialog,
        "INVITE",
        mixed(sdp(id, 30000), iam(number)),
        "P-Asserted-Identity: <tel:+493012345678>\r\n",
      );
    },
    /** Ends the oldest call that is held. */
    hangUp() {
      if (next === waiting.length) return;
      counts.held--;
      const call = waiting[next++];
      if (onCircuits) exchange.send(call.cic, REL.text);
      else caller.request(call.dialog, "BYE", REL);
    },
  };
}
