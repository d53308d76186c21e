// The two services under signals, and without file descriptors.
import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../src/tools/demo/lab.js";
import { freePort } from "../../src/tools/demo/ports.js";
import { background, file, MAIN, tool } from "../support/run.js";

const SIGNALS = ["SIGHUP", "SIGUSR1", "SIGUSR2", "SIGPIPE"];
const network = "0.2.262.2.9";

async function gateway(shell = "") {
  const side = async () => ({ port: await freePort(), peers: [{ address: "127.0.0.1", ping: false }] });
  const http = { port: await freePort() };
  const config = file({ interworking: { network }, sip: await side(), sipI: await side(), http });
  const command = [process.execPath, MAIN, "gateway", "--no-warm-up", "--config", config];
  const started = background("sh", ["-c", `${shell}\nexec "$@"`, "sh", ...command]);
  await until("the gateway", () => started.output.includes("has started"), 20_000);
  return Object.assign(started, http);
}

test("the gateway outlives SIGHUP and its like, and counts what a closed log loses", async () => {
  const started = await gateway();
  for (const signal of SIGNALS) started.child.kill(signal);
  await until("three lines", () => started.output.match(/is ignored/g)?.length === 3);
  await once(started.child.stdout.destroy(), "close");
  started.child.kill("SIGHUP");
  const get = async (route) => (await fetch(`http://127.0.0.1:${started.port}${route}`)).text();
  await until("the count", async () => /^isup_sci_log_lines_lost_total 1$/m.test(await get("/metrics")));
  expect(JSON.parse(await get("/health"))).toMatchObject({ ready: true, lostLogLines: 1 });
  expect([await started.stop(), /debugger/i.test(started.output)]).toEqual([0, false]);
});

test("so does serve, but for SIGHUP, which stops it in good order", async () => {
  const server = background(process.execPath, [MAIN, "serve", "--network", network], { stdio: "pipe" });
  const answered = async (id) => {
    server.child.stdin.write(`{"jsonrpc":"2.0","id":${id},"method":"none"}\n`);
    await until("the response", () => server.output.includes(`"id":${id}`), 20_000);
  };
  await answered(1);
  for (const signal of SIGNALS.slice(1)) server.child.kill(signal);
  for (const id of [2, 3]) await answered(id);
  expect([await server.stop(), /debugger/i.test(server.output)]).toEqual([0, false]);
});

test("/metrics answers when no file descriptor is left", async () => {
  const started = await gateway("ulimit -n 48");
  const sockets = Array.from({ length: 48 }, () => connect(started.port, "127.0.0.1").on("error", () => {}));
  onTestFinished(() => sockets.map((socket) => socket.destroy()));
  await once(sockets.at(-1).resume(), "close");
  sockets[0].write("GET /metrics HTTP/1.1\r\nHost: gateway\r\n\r\n");
  const [response] = await Promise.race([once(sockets[0], "data"), once(sockets[0], "close")]);
  expect(String(response)).toContain("isup_sci_ready 1");
  expect(await started.stop()).toBe(0);
});

test("and a tariff in an unusual spelling is still read", () => {
  const script = `const fs = require("fs"), { toSci, toIsup } = require("isup-sci");
    require("./dist/system/preload.js").preloadReaders();
    const xml = fs.readFileSync("docs/examples/add-on.xml", "utf8").replace("199", "<![CDATA[199]]>");
    const ber = Buffer.from("a18080020500a103810105a30a800502820601018101018501080000", "hex");
    try { for (;;) fs.openSync("/dev/null"); } catch {}
    toSci(ber), toIsup(xml), fs.writeSync(1, "read");`;
  expect(tool("sh", ["-c", 'ulimit -n 48; exec "$@"', "sh", process.execPath, "-e", script])).toBe("read");
});
