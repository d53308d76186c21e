// Starts the contestants, gives them calls in turn, and reads from /proc what they spent.
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, openSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { openCalls } from "./calls.mjs";

export const beside = (name) => fileURLToPath(new URL(name, import.meta.url));
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const sum = (values) => values.reduce((a, b) => a + b, 0);
const text = (path) => {
  try {
    return readFileSync(path, "latin1");
  } catch {
    return "";
  }
};
const stat = (pid) =>
  text(`/proc/${pid}/stat`)
    .replace(/^.*\) /, "")
    .split(" ")
    .map(Number);
const family = (pid) => [
  pid,
  ...readdirSync("/proc")
    .filter((one) => /^\d+$/.test(one) && stat(one)[1] === pid)
    .map(Number),
];
/** User and system time of all threads. schedstat has the same in nanoseconds, where the kernel keeps it. */
const cpuMs = (pid) =>
  sum(
    readdirSync(`/proc/${pid}/task`).map(
      (task) => Number.parseInt(text(`/proc/${pid}/task/${task}/schedstat`), 10) / 1e6,
    ),
  ) || 10 * (stat(pid)[11] + stat(pid)[12]);
/** Resident memory without files, with what processes share counted once. */
const residentKb = (pid) =>
  sum([...text(`/proc/${pid}/smaps_rollup`).matchAll(/^Pss_(?:Anon|Shmem): +(\d+)/gm)].map((one) => +one[1]));

const scratch = mkdtempSync(join(tmpdir(), "race-"));
const children = [];
process.on("exit", () => {
  for (const { pid } of children)
    try {
      process.kill(-pid, "SIGKILL");
    } catch {}
  rmSync(scratch, { recursive: true, force: true });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(2));

const given = new Set();
async function freePort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    const socket = createSocket("udp4");
    const isFree = await once(socket.bind(port, "127.0.0.1"), "listening").catch(() => false);
    socket.close();
    if (isFree && !given.has(port)) {
      given.add(port);
      return port;
    }
  }
  throw new Error("no port is free");
}

/** `command` gets the ports and the filled-in `config`, and returns the program and its arguments. */
export async function enter({ name, config, command, onCircuits = false, hasOnePort = false, env }) {
  const ports = { caller: await freePort(), service: await freePort(), sipI: await freePort() };
  ports.sip = hasOnePort ? ports.sipI : await freePort();
  const [file, log] = [config, "log"].map((kind) => join(scratch, `${ports.caller}.${kind}`));
  writeFileSync(
    file,
    text(beside(config)).replace(/__(\w+)__/g, (_, key) => ports[key]),
  );
  const [program, ...args] = command({ ports, file, scratch });
  const began = performance.now();
  const output = openSync(log, "a");
  const child = spawn(program, args.map(String), {
    stdio: ["ignore", output, output],
    detached: true,
    env: { ...process.env, ...env },
  });
  await once(child, "spawn").catch(() => Promise.reject(new Error(`install ${program} first`)));
  children.push(child);
  const isBound = (port) =>
    text("/proc/net/udp").includes(`0100007F:${port.toString(16).toUpperCase().padStart(4, "0")} `);
  for (const end = Date.now() + 30_000; !(isBound(ports.sip) && isBound(ports.sipI)); await sleep(50))
    if (child.exitCode !== null || Date.now() > end)
      throw new Error(`${name} did not start: ${text(log).trim().slice(-600).replace(/\s+/g, " ")}`);
  const startMs = performance.now() - began;
  await sleep(500);
  const calls = await openCalls(ports, onCircuits);
  const pids = family(child.pid);
  const checked = (read) => () => {
    if (child.exitCode !== null || child.signalCode) throw new Error(`${name} has died`);
    return sum(pids.map(read));
  };
  return { name, child, calls, startMs, ms: [], cpuMs: checked(cpuMs), residentKb: checked(residentKb) };
}

/** With more calls than this being set up or ended, a contestant is short of CPU, and would be measured on repeats. */
const BEHIND = 20;
const isBehind = ({ calls: { counts: one } }) =>
  one.started - one.held - one.whole - one.refused - one.failed > BEHIND;

/** For `seconds`, each contestant in turn has `act` done, `rate` times a second. While one is behind, all wait. */
export async function pace(contestants, rate, seconds, act) {
  const [end, gap] = [performance.now() + 1000 * seconds, 1000 / rate / contestants.length];
  for (let done = 0, due = performance.now(); performance.now() < end; await sleep(1)) {
    const now = performance.now();
    if (contestants.some(isBehind)) due = now;
    for (due = Math.max(due, now - 50); due < now; due += gap)
      act(contestants[done++ % contestants.length].calls);
  }
}

/** One call begins and one ends. */
export const turnOver = (calls) => {
  calls.start();
  calls.hangUp();
};

/** The milliseconds of CPU time that each contestant spends on a call. */
export async function round(contestants, rate, calls) {
  const read = () => contestants.map((one) => ({ ms: one.cpuMs(), ...one.calls.counts }));
  const before = read();
  for (let left = calls; left > 0; left = calls - contestants[0].calls.counts.started + before[0].started)
    await pace(contestants, rate, Math.max(left / rate, 0.02), turnOver);
  return read().map((after, at) => {
    const [ms, started, refused] = ["ms", "started", "refused"].map((key) => after[key] - before[at][key]);
    return ms / (started - refused);
  });
}

export async function drain(contestants, rate, seconds) {
  const isBusy = ({ calls: { counts } }) => counts.whole + counts.refused + counts.failed < counts.started;
  for (const end = Date.now() + 1000 * seconds; Date.now() < end && contestants.some(isBusy); )
    await pace(contestants, rate, 0.25, (calls) => calls.hangUp());
}
