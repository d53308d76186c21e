import { expect, test } from "vitest";
import { preconditionsOf, withPreconditions } from "../../../../src/protocol/sip/wire/preconditions.js";
import { streamsOf, volte } from "../../../support/sdp.js";
import { SDP, sdpOf } from "../../../support/wired.js";

const lines = (text) => (text ? text.split(", ").map((one) => `a=${one.replace(" ", ":qos ")}`) : []);
const PHONE = "des mandatory local sendrecv, des optional remote sendrecv";
const OURS = "des optional local sendrecv, des mandatory remote sendrecv";

test.each([
  ["", "none", ""],
  [
    `curr local none, curr remote none, ${PHONE}`,
    "unmet",
    `curr local sendrecv, curr remote none, ${OURS}, conf remote sendrecv`,
  ],
  [
    `curr local send, curr remote sendrecv, ${PHONE}`,
    "unmet",
    `curr local sendrecv, curr remote recv, ${OURS}, conf remote send`,
  ],
  [
    `curr local sendrecv, curr remote none, ${PHONE}`,
    "met",
    `curr local sendrecv, curr remote sendrecv, ${OURS}`,
  ],
  [
    "curr local none, curr remote none, des optional local sendrecv, des mandatory remote sendrecv",
    "met",
    "curr local sendrecv, curr remote none, des mandatory local sendrecv, des optional remote sendrecv",
  ],
  [
    "des mandatory local send, des none local recv",
    "unmet",
    "curr local sendrecv, curr remote none, des none local sendrecv, des mandatory remote recv, des none remote send, conf remote recv",
  ],
  [
    "curr e2e none, des mandatory e2e sendrecv",
    "unmet",
    "curr e2e send, des mandatory e2e sendrecv, conf e2e recv",
  ],
  ["curr e2e send, des mandatory e2e sendrecv", "met", "curr e2e sendrecv, des mandatory e2e sendrecv"],
  ["curr e2e none, des mandatory e2e recv", "met", "curr e2e send, des mandatory e2e send"],
])("%j is %s", (offered, state, answered) => {
  const offer = volte(...lines(offered));
  for (const spelling of [offer, offer.replaceAll("\r", ""), offer.replaceAll("qos", "QoS")]) {
    expect(preconditionsOf(spelling)).toBe(state);
    expect(withPreconditions(spelling, SDP)).toBe(sdpOf(...streamsOf(SDP), ...lines(answered)));
  }
});

test.each([
  ["a=des:sec mandatory e2e sendrecv", "unsupported"],
  ["a=des:qos failure local sendrecv", "unsupported"],
  ["a=des:conn optional e2e sendrecv", "none"],
])("%s is %s", (line, state) => {
  expect(preconditionsOf(volte(line))).toBe(state);
});

test.each(["video", "audio"])("a rejected %s stream holds nothing up, and gets no status", (kind) => {
  const met = lines(`curr local sendrecv, ${PHONE}`);
  const offer = volte(...met, `m=${kind} 6 RTP/AVP 99`, ...lines(PHONE), "a=des:sec mandatory e2e send");
  const answer = sdpOf("m=audio 4 RTP/AVP 8", `m=${kind} 0 RTP/AVP 99`);
  expect(preconditionsOf(offer, answer)).toBe("met");
  expect(preconditionsOf(offer)).toBe(kind === "video" ? "met" : "unsupported");
  expect(streamsOf(withPreconditions(offer, answer))).toEqual([
    "m=audio 4 RTP/AVP 8",
    ...lines(`curr local sendrecv, curr remote sendrecv, ${OURS}`),
    `m=${kind} 0 RTP/AVP 99`,
  ]);
});

test.each([`${SDP}a=curr:qos local none\r\n`, "no SDP"])("a host's answer %j is left alone", (answer) => {
  const offer = volte(...lines(PHONE));
  expect([withPreconditions(offer, answer), preconditionsOf(offer, answer)]).toEqual([answer, "unmet"]);
});
