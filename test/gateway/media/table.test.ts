import { expect, test } from "vitest";
import { tableMedia } from "../../../src/gateway/media/table.js";
import { streamsOf, volte } from "../../support/sdp.js";
import { SDP, sdpOf } from "../../support/wired.js";

const table = (address = "192.0.2.1") => tableMedia(new Map([[1, { address, port: 2 }]]));
const answer = (...lines) => streamsOf(table().describe(1, sdpOf(...lines)));
const events = (type) => [`a=rtpmap:${type} telephone-event/8000`, `a=fmtp:${type} 0-15`];
const G711 = ["a=rtpmap:8 PCMA/8000", "a=rtpmap:0 PCMU/8000"];

test("our offer has both laws and the keys", () => {
  expect(streamsOf(table().describe(1))).toEqual([
    "m=audio 2 RTP/AVP 8 0 101",
    ...G711,
    ...events(101),
    "a=sendrecv",
  ]);
});

test.each(["\r\n", "\n"])("the keys are answered under the offer's number for 8000 Hz, with %j", (end) => {
  expect(streamsOf(table().describe(1, volte().replaceAll("\r\n", end)))).toEqual([
    "m=audio 2 RTP/AVP 8 110",
    G711[0],
    ...events(110),
    "a=ptime:20",
    "a=sendrecv",
  ]);
});

test("G.711 is known by its name, whatever its number", () => {
  expect(answer("m=audio 4 RTP/AVP 8 97", "a=rtpmap:8 G729/8000", "a=rtpmap:97 pcmu/8000/1")).toEqual([
    "m=audio 2 RTP/AVP 97",
    "a=rtpmap:97 PCMU/8000",
    "a=sendrecv",
  ]);
});

test.each([
  ["30", ["a=ptime:30"]],
  ["0", []],
  ["2000", []],
  ["soon", []],
])("a ptime of %s gives %j", (ptime, lines) => {
  expect(answer("m=audio 4 RTP/AVP 8", `a=ptime:${ptime}`).slice(2, -1)).toEqual(lines);
});

test.each([
  ["a=sendonly", "recvonly"],
  ["a=recvonly", "sendonly"],
  ["a=inactive", "inactive"],
  ["c=IN IP4 0.0.0.0", "recvonly"],
  ["c=IN IP4 0.0.0.0\r\na=recvonly", "inactive"],
])("%j is answered with %s", (line, direction) => {
  expect(answer("m=audio 4 RTP/AVP 8", line).at(-1)).toBe(`a=${direction}`);
});

test.each([
  ["no SDP", "m=audio 4 RTP/AVP 8\r\nc=IN IP4 192.0.2.9\r\n"],
  ["no address", SDP.replace(/c=.*\r\n/, "")],
  ["an address of the other family", sdpOf("m=audio 4 RTP/AVP 8", "c=IN IP6 2001:db8::9")],
  ["a multicast group", sdpOf("m=audio 4 RTP/AVP 8", "c=IN IP4 233.252.0.1/16")],
  ["port 0", sdpOf("m=audio 0/2 RTP/AVP 8")],
  ["SRTP", sdpOf("m=audio 4 RTP/SAVP 8")],
  ["the keys alone", sdpOf("m=audio 4 RTP/AVP 101", ...events(101))],
  ["8 remapped", sdpOf("m=audio 4 RTP/AVP 8", "a=rtpmap:8 AMR/8000")],
  ["another rate", sdpOf("m=audio 4 RTP/AVP 97", "a=rtpmap:97 PCMA/16000")],
  ["two channels", sdpOf("m=audio 4 RTP/AVP 97", "a=rtpmap:97 PCMA/8000/2")],
  ["a number that RTP cannot carry", sdpOf("m=audio 4 RTP/AVP 128", "a=rtpmap:128 PCMA/8000")],
])("an offer with %s is refused, and the session stays as it was", (_name, offer) => {
  const media = table();
  const before = media.describe(1, SDP);
  expect([media.describe(1, offer), media.describe(1, SDP)]).toEqual([undefined, before]);
});

test("a circuit on IPv6 takes the stream of its own family", () => {
  const offer = sdpOf("m=audio 4 RTP/AVP 8", "m=audio 6 RTP/AVP 0", "c=IN IP6 2001:db8::9");
  expect(table("2001:db8::1").describe(1, offer)).toContain(
    "c=IN IP6 2001:db8::1\r\nt=0 0\r\nm=audio 0 RTP/AVP 8\r\nm=audio 2 RTP/AVP 0\r\n",
  );
});

test("a later offer keeps the streams and the numbers, ends a hold, and is forgotten with the call", () => {
  const media = table();
  const audio = ["m=audio 4 RTP/AVP 97 96", "a=rtpmap:97 PCMA/8000", ...events(96), "a=sendonly"];
  const sent = [
    media.describe(1, sdpOf("m=video 6 RTP/AVP 31", ...audio, "m=image 8 udptl t38")),
    media.describe(1),
    media.describe(1),
  ];
  expect(streamsOf(sent[1])).toEqual([
    "m=video 0 RTP/AVP 31",
    "m=audio 2 RTP/AVP 97 0 96",
    "a=rtpmap:97 PCMA/8000",
    G711[1],
    ...events(96),
    "a=sendrecv",
    "m=image 0 udptl t38",
  ]);
  expect(sent.map((sdp) => /^o=- 1 (\d+)/m.exec(sdp)[1])).toEqual(["1", "2", "2"]);
  media.released(1);
  expect(media.describe(1)).toBe(table().describe(1));
});

test("a later offer takes no number that has meant something else", () => {
  const media = table();
  media.describe(1, sdpOf("m=audio 4 RTP/AVP 8 96 101", "a=rtpmap:96 AMR/8000", "a=rtpmap:101 opus/48000/2"));
  media.describe(1, SDP);
  expect(streamsOf(media.describe(1))).toEqual([
    "m=audio 2 RTP/AVP 8 0 97",
    ...G711,
    ...events(97),
    "a=sendrecv",
  ]);
});
