import { expect, test } from "vitest";
import { callSection } from "../../../src/tools/audit/report/page-data.js";
import { hex } from "../../support/build.js";
import { callAlong, inside, judged } from "../../support/path.js";
import { isup, sip } from "../../support/wire.js";

const [DIALLED, PREMIUM] = ["+493055512345", "+499000012345"];
/** National 3055512345, after a parameter's code. */
const NUMBER = "07 0310 0355153254";
const sent = (ms, data, [from, to] = [9, 1]) => ({ ms, from, to, data });
const toDialled = (text) => text.replaceAll(PREMIUM, DIALLED);

function changed(kind, name, change) {
  const [hop] = callAlong([{ kind, ends: [9, 1] }], { start: 1000 });
  return { ...hop, [name]: { ...hop[name], data: change(hop[name].data) } };
}
const withField = (name, field) => changed("sip", name, (text) => text.replace("CSeq", `${field}\r\nCSeq`));
const moved = (callId, cseq) => [
  sent(0, toDialled(sip("INVITE", { callId })).replace("CSeq: 1", `CSeq: ${cseq}`)),
  sent(500, sip(302, { callId, cseq, headers: [`Contact: <sip:${PREMIUM}@x>;q=1`] }), [1, 9]),
];
const plain = (kind) => changed(kind, "invite", (same) => same);
const firstIam = Buffer.from(hex(isup("IAM", "", 4)).replace("0900103254", "0355153254"), "hex");

test.each([
  ["a 3xx", [moved("call-1", 0), plain("sip")]],
  ["a 3xx and a new Call-ID", [moved("first", 1), plain("sip")]],
  ["To", [changed("sip", "invite", (text) => text.replace(`To: <sip:${PREMIUM}`, `To: <sip:${DIALLED}`))]],
  ["Diversion", [withField("invite", `Diversion: "A, B" <tel:${DIALLED}>;reason=unconditional`)]],
  ["History-Info", [withField("invite", `History-Info: <sip:${DIALLED}@x?Reason=SIP;cause=302>;index=1`)]],
  [
    "History-Info in a response",
    [withField("ok", `History-Info: <sip:a@x>;index=1, <tel:${DIALLED}>;index=1.1`)],
  ],
  ["the original called number", [changed("isup", "invite", () => isup("IAM", `28${NUMBER}`))]],
  ["the redirecting number", [changed("isup", "invite", () => isup("IAM", `0b${NUMBER}`))]],
  ["the redirection number", [changed("isup", "ok", () => isup("ANM", `0c${NUMBER}`))]],
  ["the IAM of SIP-I", [changed("sip-i", "invite", () => sip("INVITE", inside(isup("IAM", `28${NUMBER}`))))]],
  [
    "a REL and a new circuit",
    [
      [sent(0, firstIam), sent(500, Buffer.from("04000c0204028296" + "0c070310090010325400", "hex"), [1, 9])],
      plain("isup"),
    ],
  ],
])("either number finds a call that was redirected by %s", async (_, hops) => {
  const charged = async (number) => (await judged(hops, { number })).calls.filter(({ cost }) => cost);
  for (const number of [DIALLED, "030 555 12345", PREMIUM])
    expect(
      (await charged(number)).map(({ cost }) => cost.total),
      number,
    ).toEqual(["2.79"]);
  expect(await charged("+493055512346")).toEqual([]);
  expect(callSection((await charged(PREMIUM))[0]).split("\t")[0]).toContain("3055512345");
});

test("a later call to the same target has nothing of the redirection", async () => {
  const hops = [moved("first", 1), ...callAlong([{ kind: "sip", ends: [9, 1] }], { start: 60_000 })];
  expect((await judged(hops, { number: DIALLED })).calls.map(({ status }) => status)).toEqual([302]);
});

test("other spellings of the called number are no other numbers", async () => {
  const path = [
    { kind: "sip", ends: [9, 1] },
    { kind: "isup", ends: [1, 2] },
  ];
  expect((await judged(callAlong(path))).calls[0].otherNumbers).toBeUndefined();
});
