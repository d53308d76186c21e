// The same caps in the gateway, the audit and explain.
import { expect, test } from "vitest";
import { aocrg, crgt, format, rate } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { lab } from "../../support/lab.js";
import { callAlong, judged } from "../../support/path.js";
import { cli, file } from "../../support/run.js";
import { xmlOf } from "../../support/wire.js";
import { TARIFF_APP, wired } from "../../support/wired.js";

test("the gateway releases both legs at perCall", async () => {
  const { fromSip, log } = await lab((config) => {
    config.interworking = { ...config.interworking, caps: { perCall: "0.25" }, meter: { timeUnitMs: 100 } };
    return config;
  });
  const { caller, service } = await fromSip();
  service.ring();
  service.charge(crgt([rate(10)]));
  service.answer();
  expect([await service.ended.take("REL"), await caller.ended.take("BYE")]).toEqual([31, { cause: 31 }]);
  expect(log.find(({ message }) => message === "call ended").total).toBe("0.2");
});

test.each([
  [{ perMinute: "0.6", perCharge: "1.99", perCall: "2.79" }, []],
  [{ perCharge: "1.98" }, ["1.99"]],
  [{ perCall: "2.5" }, ["0.29"]],
])("the audit holds a call of 2.79 to %j", async (caps, amounts) => {
  const { found } = await judged(callAlong([{ kind: "isup", ends: [1, 2] }]), { caps });
  expect(found.map(([code, , money]) => [code, money])).toEqual(amounts.map((one) => ["over-cap", one]));
});

test("explain takes the caps inline or from a file, and names a bad one", () => {
  const caps = '{"currency":"EUR","perMinute":"1.79","perCall":"1"}';
  for (const given of [caps, file(Buffer.from(`\ufeff${caps}\r\n`, "utf16le"))]) {
    const { stdout } = cli(["explain", "--caps", given], xmlOf(crgt([rate(3)])));
    expect(stdout).toMatch(/released after 33 s.*over-cap: .* EUR 1.80 a minute/s);
  }
  expect(cli(["explain", "--caps", '{"perCall":5}'], xmlOf(aocrg(1))).stderr).toContain("caps.perCall");
});

const perSecond = (currencyFactor, currencyScale) => ({
  ...rate(0),
  currencyFactorScale: { currencyFactor, currencyScale },
});

test.each([
  ["0.49", 81_667, -7, true],
  ["0.49", 8167, -6, true],
  ["1.99", 331_667, -7, true],
  ["10", 166_667, -6, true],
  ["0.49", 81_668, -7, false],
  ["0.49", 82, -4, false],
  ["0.49", 1, -2, false],
  ["0.60", 100_001, -7, false],
])("at %s a minute, a rate of %i × 10^%i a second passes: %s", (perMinute, factor, scale, passes) => {
  const step = perSecond(factor, scale);
  for (const tariff of [[step], format([{ ...step, tariffDuration: 30 }], { cyclic: true })]) {
    const host = Host.answered("sip", { caps: { perMinute } });
    host.isup("APM", crgt(tariff));
    expect(host.crgas).toEqual([passes]);
  }
});

test.each([
  [{ caps: { perMinute: "0.5" } }, []],
  [{ caps: { perMinute: "0.5", onRefusal: "release" } }, [31]],
  [{ caps: { perMinute: "0.5" }, onRefusal: "release" }, [31]],
  [{ caps: { perMinute: "0.5", onRefusal: "continue" }, onRefusal: "release" }, []],
  [{ agreedNetworks: ["0.2.999"], onRefusal: "release" }, [31]],
  [{ agreedNetworks: ["0.2.999"], caps: { perMinute: "9", onRefusal: "release" } }, []],
])("with %j, a refused tariff from either side asks for release with %j", (options, causes) => {
  const [fromIsup, fromSip] = [Host.answered("sip", options), Host.answered("isup", options)];
  fromIsup.isup("APM", crgt([rate(1)]));
  expect([fromIsup.crgas, fromSip.info([crgt([rate(1)])])]).toEqual([[false], 400]);
  for (const host of [fromIsup, fromSip])
    expect(host.of("release").map(({ cause }) => cause)).toEqual(causes);
});

test("with onRefusal, a caller is not answered at a tariff that was refused", async () => {
  const { exchange, phone, clock } = await wired({
    interworking: { caps: { perCharge: "0.4", onRefusal: "release" } },
  });
  await phone.invite();
  await exchange.send(1, `09 01 ${TARIFF_APP} 00`);
  await clock.run(10);
  expect([exchange.types(), phone.said()]).toEqual([
    ["1 01", "1 41", "1 0c"],
    ["100 INVITE", "480 INVITE"],
  ]);
});
