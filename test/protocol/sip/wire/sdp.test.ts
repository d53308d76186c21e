import { describe, expect, test } from "vitest";
import {
  answerProblem,
  isClearMode,
  sendsMedia,
  withVersion,
} from "../../../../src/protocol/sip/wire/sdp.js";
import { SDP, sdpOf } from "../../../support/wired.js";

describe("an answer", () => {
  const offer = sdpOf(
    "m=audio 2 RTP/AVP 8 97 13 101",
    "a=rtpmap:97 AMR/8000",
    "a=rtpmap:101 telephone-event/8000",
  );

  test.each([
    ["a static type", SDP],
    ["LF line ends", SDP.replaceAll("\r", "")],
    ["a codec under another number", sdpOf("m=audio 4 RTP/AVP 99", "a=rtpmap:99 pcma/8000/1")],
    ["our number without an rtpmap", sdpOf("m=audio 4 RTP/AVP 97")],
    ["a hold", sdpOf("m=audio 4 RTP/AVP 8", "c=IN IP4 0.0.0.0", "a=inactive")],
    ["one stream of two", sdpOf("m=audio 0 RTP/AVP 8", "m=audio 4 RTP/AVP 18 8")],
  ])("with %s is usable", (_name, answer) => {
    expect(answerProblem(offer, answer)).toBeUndefined();
  });

  test.each([
    ["", "no SDP"],
    ["<html>", "no SDP"],
    [sdpOf("m=audio 65536 RTP/AVP 8"), "no SDP"],
    [sdpOf(), "no audio"],
    [sdpOf("m=audio 0 RTP/AVP 8", "m=video 4 RTP/AVP 31"), "no audio"],
    ["v=0\r\nm=audio 4 RTP/AVP 8\r\n", "no connection address"],
    [sdpOf("m=audio 4 RTP/AVP 18"), "no codec"],
    [sdpOf("m=audio 4 RTP/AVP 18 13 101"), "no codec"],
    [sdpOf("m=audio 4 RTP/AVP 97", "a=rtpmap:97 AMR/16000"), "no codec"],
    [sdpOf("m=audio 4 RTP/AVP 8", "a=rtpmap:8 G729/8000"), "no codec"],
    [sdpOf("m=audio 0 RTP/AVP 8", "m=audio 4 RTP/AVP 18"), "no codec"],
  ])("%j has %s", (answer, problem) => {
    expect(answerProblem(offer, answer)).toContain(problem);
  });

  test.each([
    ["m=image 6 udptl t38", undefined],
    ["m=image 0 udptl t38", "the answer accepts no audio stream"],
    ["m=video 6 RTP/AVP 31", "the answer accepts no audio stream"],
  ])("that rejects the audio of a fax call, and has %s", (line, problem) => {
    const both = sdpOf("m=audio 2 RTP/AVP 8", "m=image 4 udptl t38");
    expect(answerProblem(both, sdpOf("m=audio 0 RTP/AVP 8", line))).toBe(problem);
  });

  test.each(["", "anything", "v=0\r\n", sdpOf("m=image 4 udptl t38")])("to %j is not judged", (ours) => {
    expect(answerProblem(ours, "")).toBeUndefined();
  });
});

describe("the version", () => {
  const sdp = (origin, port = 4) => `v=0\r\no=${origin} IN IP4 192.0.2.1\r\nm=audio ${port} RTP/AVP 8\r\n`;

  test("stays while nothing else changes", () => {
    expect(withVersion(sdp("a 5 7"), sdp("b 6 99"))).toBe(sdp("a 5 7"));
    expect(withVersion(sdp("a 5 7").replaceAll("\r", ""), sdp("b 6 99"))).toBe(sdp("a 5 7"));
  });

  test("goes up by one, also beyond 2^53, and the user's name stays text", () => {
    expect(withVersion(sdp("$& 5 9007199254740992"), sdp("b 6 1", 6))).toBe(sdp("$& 5 9007199254740993", 6));
  });

  test.each([
    [undefined, sdp("b 6 1")],
    ["v=0\r\n", sdp("b 6 1")],
    [sdp("a 5 7"), "v=0\r\n"],
  ])("is left alone after %j in %j", (previous, next) => {
    expect(withVersion(previous, next)).toBe(next);
  });
});

test.each([
  [true, ["m=audio 4 RTP/AVP 8"]],
  [true, ["a=inactive", "m=audio 4 RTP/AVP 8", "a=sendonly"]],
  [false, ["a=inactive", "m=audio 4 RTP/AVP 8"]],
  [false, ["m=audio 4 RTP/AVP 8", "a=recvonly", "m=video 6 RTP/AVP 31"]],
  [false, ["m=audio 0 RTP/AVP 8"]],
])("sends audio: %s for %j", (sends, lines) => {
  expect(sendsMedia(sdpOf(...lines))).toBe(sends);
});

test("a clear channel counts only where it is the first choice", () => {
  const offer = (types) => sdpOf(`m=audio 4 RTP/AVP ${types}`, "a=rtpmap:97 clearmode/8000");
  expect([offer("97 8"), offer("8 97")].map(isClearMode)).toEqual([true, false]);
});
