import { expect, test } from "vitest";
import { encodeBer } from "../../src/index.js";
import { aocrg, crgt, hex, rate, vector } from "../support/build.js";
import { callAlong, captureOf } from "../support/path.js";
import { cli, file } from "../support/run.js";
import { sip } from "../support/wire.js";

test("to-isup says once that its octets are advice only, unless the profile has them billed", () => {
  const { xml } = vector("flat rate");
  const two = [1, 2].map((cseq) => sip("INFO", { cseq, tariffs: [xml] })).join("\r\n");
  expect(cli(["to-isup"], two).stderr.match(/^note: .*"advice only"/gm)).toHaveLength(1);
  expect(cli(["to-isup", "--profile", file({ subscriberCharge: true })], xml).stderr).toBe("");
});

test("a table of 8,000 items takes little more CPU time than their JSON", () => {
  const input = file(
    [crgt([rate(1)]), ...Array(8000).fill(aocrg(1))].map((one) => hex(encodeBer(one))).join("\n"),
  );
  const report = file(
    'process.on("exit", () => console.error("cpu", process.cpuUsage().user))',
    "report.cjs",
  );
  const [json, table] = [["--json"], []].map((flags) => {
    const { stdout, stderr } = cli(["cost", input, "--from=ber", "--duration=90s", ...flags], "", [
      "-r",
      report,
    ]);
    expect(stdout).toContain("80.9");
    return Number(/cpu (\d+)/.exec(stderr)[1]);
  });
  expect(table).toBeLessThan(3 * json);
});

test.each([
  [1999, 0, /cost: EUR 20.79\n/],
  [2000, 1, /cost: EUR 20.79 \(without the tariffs past the limit\)[\s\S]*too-many-tariffs: .* 2000 /],
])("the audit of a tariff and %i add-ons ends with %i", (count, status, text) => {
  const [hop] = callAlong([{ kind: "sip", ends: [9, 1], addOn: null }]);
  const addOns = Array.from({ length: count }, (_, n) => ({
    ...hop.ok,
    ms: 6000 + n,
    data: sip("INFO", { cseq: 100 + n, fromCallee: true, tariffs: [aocrg(1)] }),
  }));
  expect(cli(["audit", file(captureOf(hop, addOns))])).toMatchObject({
    status,
    stdout: expect.stringMatching(text),
  });
});
