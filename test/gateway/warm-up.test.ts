import { Writable } from "node:stream";
import { expect, test } from "vitest";
import { warmUp } from "../../src/gateway/warm-up.js";
import { freePorts, labConfig, until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { gatewayProcess } from "../support/run.js";

test.each(["sipI", "circuits"])(
  "on %s, the played calls go both ways, and deliver both tariffs",
  async (kind) => {
    let log = "";
    const output = new Writable({
      write(lines, _, done) {
        log += lines;
        done();
      },
    });
    const played = await warmUp(
      kind,
      { level: "info", format: "json" },
      { output, calls: [4], longestMs: 30_000 },
    );
    await until("the log", () => log.includes("has stopped"));
    const entries = log
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const named = (text) => entries.filter(({ message }) => message === text);
    expect(played).toBe(4);
    expect(named("tariff delivered")).toHaveLength(8);
    expect(named("call ended").map(({ caller, cause }) => `${caller} ${cause}`)).toEqual([
      "isup 16",
      "isup 16",
      "isup 16",
      "sip 16",
    ]);
    expect(entries.filter(({ level }) => level !== "info")).toEqual([]);
  },
);

test("the command's log and metrics show nothing of its warm-up", async () => {
  const config = {
    ...labConfig(await freePorts()),
    http: { port: await freePort() },
    log: { format: "json" },
  };
  const gateway = gatewayProcess(config, {}, [], []);
  await until("the gateway", gateway.health, 30_000);
  expect(await gateway.metric(/(?:calls|tariffs)_total/)).toBe(0);
  expect(await gateway.stop()).toBe(0);
  expect(gateway.output).not.toMatch(/tariff|call ended|warm/);
  expect(gateway.output.match(/has started/g)).toHaveLength(1);
});
