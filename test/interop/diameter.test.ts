import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { runCalls } from "../../src/tools/demo/script.js";
import { bytes, crgt, format, rate } from "../support/build.js";
import { text2pcap, tshark } from "../support/capture.js";
import { lab } from "../support/lab.js";
import { background, cli, scratch } from "../support/run.js";
import { xmlOf } from "../support/wire.js";

const asCapture = (records) =>
  text2pcap(
    records.map((record, index) => [index, bytes(record)]),
    ["-T", "50000,3868"],
  );
const fields = (path, ...names) =>
  tshark(
    path,
    names.map((name) => `diameter.${name}`),
    "diameter && !_ws.malformed",
  );

async function recordsOf(tariffAs) {
  const port = await freePort();
  const server = background("escript", ["test/interop/cdf.escript", String(port)]);
  const rf = {
    originHost: "mgcf.test",
    originRealm: "test",
    destinationRealm: "test",
    servers: [{ address: "127.0.0.1", port }],
    spool: scratch(),
    reconnectMs: 100,
    watchdogMs: 200,
    tariffAs,
  };
  const started = await lab((config) => Object.assign(config, { billing: { ioi: "mgcf.test", rf } }));
  await until("the server", () => server.output.includes("up\n"), 30_000);
  await runCalls(started);
  const { service } = await started.fromSip();
  await service.charge(crgt(format([], { attempt: 7 }), { billed: true }));
  service.hangUp(17);
  await until("the answers", () => started.gateway.status.billing.answered === 7);
  // Several watchdog rounds pass, and the connection stays.
  await sleep(1000);
  expect([server.output.match(/^up$/gm).length, started.gateway.status.billing]).toMatchObject([
    1,
    { connected: true, rejected: 0, resent: 0, spoolBytes: 0 },
  ]);
  await started.gateway.stop(0);
  await until("the disconnect", () => server.output.includes("down\n"));
  await server.stop("SIGKILL");
  const path = asCapture([...server.output.matchAll(/^record (\w+)$/gm)].map(([, record]) => record));
  // OTP handles each request in a process of its own, so their lines come in any order.
  const sorted = (...names) =>
    fields(path, "Session-Id", "Accounting-Record-Number", ...names)
      .sort((a, b) => `${a[0]}${a[1]}`.localeCompare(`${b[0]}${b[1]}`))
      .map((row) => row.slice(2));
  return sorted;
}

test("Erlang's server takes the gateway's records, and tshark reads the same amounts from Tariff-XML", async () => {
  const read = await recordsOf("xml");
  const factors = ([xml = ""]) =>
    [...xml.matchAll(/<currencyFactor>(\d+)/g)].map(([, factor]) => Number(factor));
  expect(
    read("Accounting-Record-Type", "Tariff-XML", "Cause-Code").map(([[type], xml, [cause]]) => [
      type,
      factors(xml),
      cause,
    ]),
  ).toEqual([
    ["2", [50, 1], undefined],
    ["3", [199], undefined],
    ["4", [], "0"],
    ["2", [50, 1], undefined],
    ["3", [99], undefined],
    ["4", [], "0"],
    ["1", [7], "486"],
  ]);
  // 3.1 kHz audio is 3. The exchange refused the last call with cause 17.
  const content = read("Service-Context-Id", "Bearer-Service", "ISUP-Cause-Value", "ISUP-Cause-Location");
  expect(
    content.map(([[context], [bearer], [cause], location]) => [context, bearer, cause, location.length]),
  ).toEqual(
    [undefined, undefined, "16", undefined, undefined, "16", "17"].map((cause) => [
      "18.32260@3gpp.org",
      "03",
      cause,
      cause ? 1 : 0,
    ]),
  );
  const correlation = read(
    "Node-Functionality",
    "IMS-Charging-Identifier",
    "Originating-IOI",
    "Terminating-IOI",
    "Called-Party-Address",
  );
  expect([correlation[0], correlation[3]]).toEqual([
    [["4"], correlation[2][1], [], ["mgcf.test"], [expect.stringContaining("+499001234567")]],
    [["4"], correlation[5][1], ["mgcf.test"], [], [expect.stringContaining("+499007654321")]],
  ]);
  expect(new Set(correlation.map((row) => row[1][0])).size).toBe(3);
});

test("and from Rate-Elements", async () => {
  const rows = (await recordsOf("rate-elements"))(
    "Currency-Code",
    "Charge-Reason-Code",
    "Value-Digits",
    "Exponent",
    "Unit-Quota-Threshold",
  );
  // A fee of 0.5; 60 s at 0 for each 1 s; then 0.01 for each 1 s.
  expect(rows[0]).toEqual([
    ["978"],
    ["1", "1", "1"],
    ["5", "1", "0", "1", "1"],
    ["-1", "0", "0", "0", "-2"],
    ["60"],
  ]);
  expect(rows[1]).toEqual([["978"], ["4"], ["199"], ["-2"], []]);
});

test("tshark reads the record that export prints", () => {
  const args = [
    "export",
    "--as",
    "rf-rates",
    "--at",
    "2026-03-02T09:00Z",
    "--origin-host",
    "mgcf.test",
    "--icid",
    "abc",
  ];
  const path = asCapture([cli(args, xmlOf(crgt([rate(1)], { next: [rate(5)], at: 40 }))).stdout]);
  expect(
    fields(path, "Origin-Host", "IMS-Charging-Identifier", "Tariff-Time-Change", "Value-Digits"),
  ).toEqual([
    [["mgcf.test"], ["abc"], [expect.stringMatching(/^Mar +2, 2026 10:00:00/)], ["1", "1", "1", "5"]],
  ]);
});
