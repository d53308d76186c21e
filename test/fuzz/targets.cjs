// One function for each parser. Any input may be refused with a TariffError; anything else that is
// thrown, and any broken invariant, is a finding. Jazzer and the seeded run in CI both call these.
const assert = require("node:assert");
const { auditCapture } = require("../../dist/tools/audit/index.js");
const { callSection } = require("../../dist/tools/audit/report/html.js");
const { Network } = require("../../dist/tools/audit/capture/network.js");
const { readCaptures } = require("../../dist/tools/audit/capture/merge.js");
const diameter = require("../../dist/protocol/diameter/wire.js");
const m3ua = require("../../dist/protocol/m3ua/wire.js");
const { parseIsup } = require("../../dist/protocol/isup/wire/message.js");
const { causeOf } = require("../../dist/protocol/isup/wire/causes.js");
const { partiesOf } = require("../../dist/protocol/isup/wire/parameters.js");
const { parseSip } = require("../../dist/protocol/sip/wire/message.js");
const { splitStream } = require("../../dist/protocol/sip/wire/stream.js");
const { readBerDirect } = require("../../dist/tariff/codec/ber/direct.js");
const { readBerGeneral } = require("../../dist/tariff/codec/ber/read.js");
const { readXmlDirect } = require("../../dist/tariff/codec/xml/direct.js");
const { readXmlGeneral } = require("../../dist/tariff/codec/xml/read.js");
const { sourceOf } = require("../../dist/tools/paste/source.js");
const { tariffsIn } = require("../../dist/tools/paste/tariffs.js");
const { createInterworking } = require("../../dist/host/embed/index.js");
const { sdpOf } = require("../../dist/protocol/sip/wire/sdp.js");
const { tableMedia } = require("../../dist/gateway/media/table.js");
const { partiesOfInvite } = require("../../dist/gateway/numbers/numbers.js");
const { essentialsOf } = require("../../dist/protocol/sip/fields.js");
const {
  acknowledge,
  decodeBer,
  decodeXml,
  encodeBer,
  encodeXml,
  explain,
  TariffError,
} = require("../../dist/index.js");
const { agreementOf } = require("../../dist/tariff/model/profile.js");
const { Lines } = require("../../dist/host/serve/lines.js");
const { createService } = require("../../dist/host/serve/service.js");

// Most inputs are refused, and Jazzer maps each error's stack to its source, which is most of the
// time. A finding gets its stack when the unit tests run it.
if (globalThis.Fuzzer) Error.stackTraceLimit = 0;

const agreement = agreementOf(undefined);
const interworking = createInterworking({ network: "0.2.262.2.9", otherContexts: "unidentified" });
const media = tableMedia(new Map([[1, { address: "127.0.0.1", port: 2 }]]));

function refusal(error) {
  if (!(error instanceof TariffError) || error.code === "internal") throw error;
}

function unlessRefused(step) {
  try {
    return step();
  } catch (error) {
    return refusal(error);
  }
}

/** Whatever a call is given, it throws nothing, and its release leaves no tariff and no timer. */
function throughCall(caller, events) {
  const call = interworking.newCall({ caller });
  const effects = [{ type: "answer" }, ...events, { type: "release" }].flatMap((event) =>
    call.handle(event, 0),
  );
  const count = (wanted) => effects.filter(({ type }) => type === wanted).length;
  assert.deepStrictEqual([call.pending, count("startTimer")], [0, count("stopTimer")]);
}

exports.ber = (data) => {
  const read = unlessRefused(() => decodeBer(data));
  const { error } = acknowledge(data, { networkIdentification: "0.2.1", referenceID: 1 });
  if (error) refusal(error);
  if (!read) return;
  assert.deepStrictEqual(decodeBer(encodeBer(read.message)).message, read.message);
  explain(read.message);
  if (readBerDirect(data, agreement))
    assert.deepStrictEqual(readBerGeneral(data, { agreement, notes: [] }), read.message);
};

exports.xml = (data) => {
  const read = unlessRefused(() => decodeXml(data));
  if (!read) return;
  assert.deepStrictEqual(decodeXml(encodeXml(read.message).xml).message, read.message);
  if (readXmlDirect(data, { agreement, notes: [] })) {
    const notes = [];
    assert.deepStrictEqual({ message: readXmlGeneral(data, { agreement, notes }), notes }, read);
  }
};

/** The input is a row of up to 12 APPs, each after its length. */
exports.app = (data) => {
  const events = [];
  for (let at = 0; at < data.length && events.length < 12; at += 1 + data[at]) {
    const value = data.subarray(at + 1, at + 1 + data[at]);
    events.push({
      type: "isupReceived",
      message: Uint8Array.of(1, 0, 0x41, 1, 0x78, value.length, ...value, 0),
    });
  }
  throughCall("sip", events);
};

exports.isup = (data) => {
  const message = unlessRefused(() => parseIsup(data));
  if (message)
    assert.ok(
      /^[\dA-E]*$/.test(partiesOf(message)?.called.digits ?? "") && (causeOf(message)?.value ?? 0) < 128,
    );
  throughCall("isup", [{ type: "isupReceived", message: data }]);
};

exports.m3ua = (data) => {
  const message = unlessRefused(() => m3ua.parseM3ua(data));
  if (!message) return;
  const again = m3ua.parseM3ua(m3ua.writeM3ua(message.kind, [...message.parameters]));
  assert.deepStrictEqual(again, message);
  unlessRefused(() => m3ua.readData(message));
  for (const value of message.parameters.values()) unlessRefused(() => m3ua.parseParameters(value));
};

exports.mime = (data) => {
  throughCall("isup", [{ type: "sipReceived", message: data }]);
  assert.ok(splitStream(data).messages.every(({ length }) => length >= 4));
  const message = unlessRefused(() => parseSip(data, []));
  if (!message) return;
  essentialsOf(message);
  partiesOfInvite(message, "49");
  assert.match(media.describe(1, sdpOf(message)) ?? "", /^(?:[a-z]=[ -~]*\r\n)*$/);
};

exports.diameter = (data) => {
  unlessRefused(() => {
    for (const message of diameter.splitMessages(data).messages)
      diameter.numberIn(diameter.parseMessage(message), [268]);
  });
};

exports.capture = (data) =>
  auditCapture([data], (call) => assert.doesNotMatch(callSection(call), /<script/i)).catch(refusal);

/** A link type and a frame, twice over for what keeps state. Nothing is refused: all has a name. */
exports.wrapping = (data) => {
  const network = new Network();
  const frame = { number: 1, time: 0, link: 0, linkType: data[0] ?? 1, data: data.subarray(1) };
  for (const found of [network.unwrap(frame), network.unwrap(frame), network.end()].flat()) {
    if (typeof found === "string") assert.match(found, /^(pending|cut)$/);
    else if (!found.payload) assert.match(found.passedOver ?? found.unreadable, /^[ -~]{1,80}$/);
    else assert.ok(!(found.time < 0 || found.time > 2 ** 32 * 1000) && (found.layer || found.protocol < 256));
  }
};

exports.compressed = (data) => readCaptures([{ name: "", data: [data] }], () => {}).then(() => {}, refusal);

/** Everything that the command takes for a tariff: hex, dumps, traces, JSON and pasted SIP. */
exports.hex = (data) => {
  const from = ["ber", "isup", "m3ua"][data.length % 3];
  unlessRefused(() => tariffsIn(sourceOf(data), { agreement, from }, []));
};

/** Lines for `serve`. None ends in a fault of ours, and one that is refused leaves the call as it was. */
exports.serve = (data) => {
  const service = createService({ network: "0.2.262.2.9" });
  const ask = (method, params) => service.line(JSON.stringify({ jsonrpc: "2.0", id: 0, method, params }));
  ask("newCall", { call: "c1", caller: "sip" });
  const lines = new Lines();
  const half = data.length >> 1;
  for (const line of [
    ...lines.take(data.subarray(0, half)),
    ...lines.take(data.subarray(half)),
    ...lines.end(),
  ]) {
    if (typeof line !== "string") continue;
    const before = ask("save", { call: "c1" });
    const text = service.line(line) ?? "[]";
    assert.doesNotMatch(text, /\n|"code":-32603/);
    if (JSON.parse(text).error) assert.strictEqual(ask("save", { call: "c1" }), before);
  }
};
