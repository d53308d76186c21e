// Pastes as other people's tools write them.
import { expect, test } from "vitest";
import { agreementOf } from "../../src/tariff/model/profile.js";
import { sourceOf } from "../../src/tools/paste/source.js";
import { tariffsIn } from "../../src/tools/paste/tariffs.js";
import { hex, vector, vectors } from "../support/build.js";
import { capture, ordered, premiumCall, text2pcap } from "../support/capture.js";
import { file, tool } from "../support/run.js";
import { app, isup, m3ua, sip } from "../support/wire.js";

const read = (text) => tariffsIn(sourceOf(Buffer.from(text)), { agreement: agreementOf(undefined) }, []);
const amounts = (text) =>
  read(text)
    .filter(({ message }) => !message.crga)
    .map(
      ({ message, fromXml }) =>
        `${fromXml ? "XML" : "BER"} ${JSON.stringify(message).match(/(?<=Factor":)\d+/g)}`,
    )
    .sort();

test.each([
  ["-x", "-u"],
  ["-x", "-T"],
  ["-V", "-u"],
  ["-V -x", "-u"],
  ["-T json", "-T"],
  ["-T ek", "-u"],
  ["-T pdml", "-u"],
])("tshark %s of a whole call, SIP sent with %s", (flags, sipFlag) => {
  const path = capture(ordered(premiumCall()), { sipFlag });
  expect(amounts(tool("tshark", ["-r", path, ...flags.split(" ")]))).toEqual([
    "BER 199",
    "BER 50,1",
    "XML 199",
    "XML 50,1",
  ]);
});

test("tshark -V cuts the octets short, and its tree gives them back", () => {
  const bers = vectors("from-isup")
    .filter(({ ber, xml, name }) => xml && ber.length < 400 && !/extension|form$|constructed/.test(name))
    .map(({ ber }) => ber);
  const path = text2pcap(
    bers.map((ber, at) => [at * 1000, m3ua(isup("APM", app(ber)), 2, 1)]),
    ["-S", "2905,2905,3"],
  );
  expect(bers.length).toBeGreaterThan(2);
  expect(read(tool("tshark", ["-r", path, "-V"])).map(({ ber }) => hex(ber))).toEqual(bers);
});

test.each(["od", "od -x", "od -tx1", "od -Ax -tx1z", "od -An -v -tx1", "base64"])("%s", (command) => {
  const { ber, xml } = vector("flat rate");
  const [name, ...flags] = command.split(" ");
  const dump = (octets) => tool(name, [...flags, file(octets)]);
  expect(hex(read(dump(isup("ACM", app(ber))))[0].ber)).toBe(ber);
  // The spaces make od print a star.
  expect(amounts(dump(sip(183, { tariffs: [xml.replace("<crgt>", `${" ".repeat(70)}<crgt>`)] })))).toEqual(
    amounts(xml),
  );
});

test("tshark -V of SIP-I keeps the Call-ID, and a retransmission counts once", () => {
  const { ber } = vector("flat rate");
  const body = Buffer.from(isup("APM", app(ber))).toString("latin1", 2);
  const info = Buffer.from(sip("INFO", { type: "application/ISUP;version=itu-t92+", body }), "latin1");
  const path = text2pcap(
    [0, 500].map((ms) => [ms, info]),
    ["-u", "5060,5060"],
  );
  expect(read(tool("tshark", ["-r", path, "-V"])).map((one) => [one.call, hex(one.ber)])).toEqual([
    ["Call-ID call-1", ber],
  ]);
});
