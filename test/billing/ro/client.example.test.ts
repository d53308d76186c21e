import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { system } from "../../../src/system/environment.js";
import { freePort } from "../../../src/tools/demo/ports.js";
import { CreditServer, money } from "../../support/credit-server.js";
import { background } from "../../support/run.js";

const EXAMPLE = "docs/examples/prepaid.mjs";

test("the prepaid guide's example spends the credit, and is then refused", async () => {
  expect(readFileSync("docs/prepaid.md", "utf8")).toContain(readFileSync(EXAMPLE, "utf8"));
  const port = await freePort();
  const server = await new CreditServer(system, {
    address: "127.0.0.1",
    port,
    mode: "money",
    balance: money("0.50"),
  }).start();
  onTestFinished(() => server.stop());
  const run = async () => {
    const example = background(process.execPath, [EXAMPLE, String(port)]);
    expect(await example.exited, example.output).toBe(0);
    return example.output;
  };
  expect(await run()).toMatch(/total: 0.5 EUR/);
  expect(server.balanceOf("493012345678")).toBe(0n);
  expect(await run()).toMatch(/refuse the call: the credit is used up/);
});
