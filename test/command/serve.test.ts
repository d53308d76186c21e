import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, test, vi } from "vitest";
import { lineOf, linesIn, network } from "../host/serve/support.js";
import { background, cli, file, MAIN, scratch } from "../support/run.js";

const CALL = readFileSync("docs/examples/call.jsonl", "utf8");

test("the example of docs/serve.md: 30 s at 0.10 a second", () => {
  const { status, stdout, stderr } = cli(["serve", "--network", network], CALL);
  const total = { total: "3", unit: "EUR", adviceOnly: "0" };
  expect([status, stderr, linesIn(stdout).at(-1).result]).toEqual([0, "", { isup: total, sip: total }]);
  const page = readFileSync("docs/serve.md", "utf8");
  for (const shown of [CALL, ...stdout.trim().split("\n").slice(-2)]) expect(page).toContain(shown);
});

test.each([
  [
    "YAML in UTF-16",
    Buffer.from(`\ufeffnetwork: ${network}\r\nmeter:\r\n  timeUnitMs: 60000\r\n`, "utf16le"),
  ],
  [
    "a gateway's JSON",
    `\ufeff${JSON.stringify({ interworking: { network, meter: { timeUnitMs: 60_000 } }, sip: {} }, null, "\t")}`,
  ],
])("--config takes %s", (_, content) => {
  expect(linesIn(cli(["serve", "--config", file(content)], CALL).stdout).at(-1).result.isup.total).toBe(
    "0.1",
  );
});

test.each([
  [undefined, /--network ID or --config/],
  [{ network, tcrga: 1 }, /tcrga: unknown key/],
  [{ interworking: { network }, caps: {} }, /caps: .*under interworking/],
])("the configuration %j is refused", (config, message) => {
  const args = config ? ["--config", file(config)] : [];
  expect(cli(["serve", ...args])).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});

test.each([
  ["reads on gets whole responses", true, 0],
  ["never reads does not keep the server", false, 1],
])("at SIGTERM, a host that %s", async (_, reads, status) => {
  const server = spawn(process.execPath, [MAIN, "serve", "--network", network]);
  const exited = once(server, "exit");
  const ber = "a11880020500a103810105a30a80050282060101810101850108";
  server.stdin.on("error", () => {}).write(lineOf("toSci", { ber }).repeat(5000));
  await once(server.stdout, "readable");
  server.kill("SIGTERM");
  if (reads) expect(await text(server.stdout)).toMatch(/"notes":\[\]}}\n$/);
  expect(await exited).toEqual([status, null]);
});

const onSocket = (path) => ["serve", "--network", network, "--socket", path];

async function listening(path) {
  const server = background(process.execPath, [MAIN, ...onSocket(path)]);
  await vi.waitFor(() => expect(server.output).toContain("listening"), { timeout: 20_000 });
  return server;
}

test("a socket is its owner's, replaces a stale one, shares its calls, and is removed", async () => {
  const path = join(scratch(), "s");
  await (await listening(path)).stop("SIGKILL");
  const server = await listening(path);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(cli(onSocket(path))).toMatchObject({ status: 1, stderr: expect.stringContaining("another server") });
  const totals = lineOf("totals", { call: "c1", now: 1_767_268_835_000 });
  const send = async (lines) => linesIn(await text(connect({ path }).end(lines)));
  expect(await send(CALL)).toHaveLength(7);
  const leaver = connect({ path });
  leaver.write(`${totals.repeat(20_000)}{"jsonrpc`);
  await once(leaver, "readable");
  leaver.destroy();
  await vi.waitFor(() => expect(server.output).toContain("went away"), { timeout: 20_000 });
  const idle = text(connect({ path }));
  expect((await send(totals))[0].result.sip.total).toBe("3");
  expect([await server.stop(), await idle, existsSync(path)]).toEqual([0, "", false]);
});

test("a file in the socket's place is left alone, and a path that cannot be used is refused", () => {
  const path = file("mine");
  expect(cli(onSocket(path))).toMatchObject({ status: 1, stderr: expect.stringContaining("not a socket") });
  expect(readFileSync(path, "utf8")).toBe("mine");
  expect(cli(onSocket(join(scratch(), "s".repeat(108)))).stderr).toContain("longer than");
  expect(cli(onSocket(join(scratch(), "no/s"))).stderr).toContain("folder does not exist");
});
