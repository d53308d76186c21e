import { expect, test } from "vitest";
import { createLiveInterworking } from "../../../src/host/embed/index.js";
import { aocrg } from "../../support/build.js";
import { isup, sip } from "../../support/wire.js";

const quiet = { debug() {}, info() {}, warn() {}, error() {} };
const newCall = (host) =>
  createLiveInterworking({ network: "0.2.262.2.9" }, quiet).newCall(
    { caller: "isup", credit: true },
    { sendIsup() {}, sendSip: async () => 200, release() {}, ...host },
  );

test.each([
  ["grants", async () => ({ granted: true }), 200],
  ["denies", async () => ({ granted: false }), 400],
  ["answers nonsense", async () => "yes", 400],
  ["rejects", () => Promise.reject(new Error("down")), 400],
  ["throws", () => JSON.parse("{"), 400],
])("an INFO is answered later, by a host that %s", async (_, askCredit, status) => {
  const call = newCall({ askCredit });
  call.sipReceived(sip(200), isup("ANM"));
  expect(await call.sipReceived(sip("INFO", { tariffs: [aocrg(10)] })).later).toEqual({ status });
  call.release();
});

test("an INFO that waits at release is answered", async () => {
  const call = newCall({ askCredit: () => new Promise(() => {}) });
  call.sipReceived(sip(200), isup("ANM"));
  const { later } = call.sipReceived(sip("INFO", { tariffs: [aocrg(10)] }));
  call.release();
  expect(await later).toEqual({ status: 400 });
});

test("a host that cannot be asked is refused", () => {
  expect(() => newCall({})).toThrow(/askCredit and release/);
});
