// Running the command and other programs.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const MAIN = resolve("dist/command/main.js");

const directories = [];
const children = new Set();

/** Ends what was started here, and removes the scratch directories. */
export function cleanUp() {
  for (const child of children) child.kill("SIGKILL");
  for (const directory of directories.splice(0))
    rmSync(directory, { recursive: true, force: true, maxRetries: 3 });
}

export function scratch() {
  directories.push(mkdtempSync(join(tmpdir(), "isup-sci-test-")));
  return directories.at(-1);
}

export function file(content, name = "input") {
  const path = join(scratch(), name);
  writeFileSync(
    path,
    typeof content === "string" || ArrayBuffer.isView(content) ? content : JSON.stringify(content),
  );
  return path;
}

export function cli(args, input = "", nodeFlags = []) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [...nodeFlags, MAIN, ...args], {
    input,
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  return { status, stdout, stderr };
}

/** A missing tool is a failure, never a skip. */
export function tool(name, args, options = {}) {
  const { error, status, stdout, stderr } = spawnSync(name, args, {
    encoding: "utf8",
    maxBuffer: 2 ** 28,
    ...options,
  });
  if (error) throw new Error(`${name} cannot be run; .ci/run lists the packages: ${error.message}`);
  if (status !== 0) throw new Error(`${name} ended with ${status}: ${stderr}${stdout}`.slice(0, 4000));
  return stdout;
}

/** Starts a program. `output` keeps the last megabytes that it printed. */
export function background(name, args, options = {}) {
  const child = spawn(name, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const started = {
    child,
    output: "",
    exited: once(child, "close").then(([status]) => {
      children.delete(child);
      return status;
    }),
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return started.exited;
    },
  };
  children.add(child);
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on("data", (data) => {
      started.output =
        (started.output.length > 2 ** 25 ? started.output.slice(-(2 ** 24)) : started.output) + data;
    });
  }
  return started;
}

export function gatewayProcess(config, options = {}, nodeFlags = [], flags = ["--no-warm-up"]) {
  const started = background(
    process.execPath,
    [...nodeFlags, MAIN, "gateway", "--config", file(config, "gateway.json"), ...flags],
    options,
  );
  const get = (route) => fetch(`http://127.0.0.1:${config.http.port}${route}`).catch(() => undefined);
  return Object.assign(started, {
    health: async () => (await get("/health"))?.json(),
    /** The sum of the samples whose line matches. */
    async metric(pattern) {
      const lines = (await (await get("/metrics")).text()).split("\n");
      return lines
        .filter((line) => !line.startsWith("#") && pattern.test(line))
        .reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
    },
    entries: () =>
      started.output
        .split("\n")
        .filter((line) => line.startsWith("{") && line.endsWith("}"))
        .map((line) => JSON.parse(line)),
  });
}

/** The simulated exchange. `report` ends it, and gives what it saw. */
export function exchangeProcess(options) {
  const started = background(
    process.execPath,
    ["test/support/exchange-process.mjs", JSON.stringify(options)],
    { stdio: "pipe" },
  );
  const report = async () => {
    await started.stop();
    return JSON.parse(started.output.trim().split("\n").at(-1));
  };
  return Object.assign(started, { report });
}
