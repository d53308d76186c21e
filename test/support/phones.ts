// Softphones, each behind the same few verbs. They run only in a network namespace.
import { createSocket } from "node:dgram";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "../../src/tools/demo/lab.js";
import { demandLoopbackOnly } from "./namespace.js";
import { background, scratch } from "./run.js";

const START_MS = 60_000;

function home(files) {
  const directory = scratch();
  for (const [name, lines] of Object.entries(files))
    writeFileSync(join(directory, name), `${lines.join("\n")}\n`);
  return directory;
}

function start(program, args, directory) {
  demandLoopbackOnly();
  return background(program, args, {
    stdio: "pipe",
    cwd: directory,
    env: { PATH: process.env.PATH, HOME: directory },
  });
}

async function ready(phone, isReady) {
  await until("the phone to start", isReady, START_MS).catch((error) => {
    throw new Error(`${error.message}: ${phone.output}`);
  });
}

function verbs(phone, type, words) {
  const verb = ([name, word]) => [name, (uri = "") => type(`${word} ${uri}`.trim())];
  return Object.assign(phone, { type }, Object.fromEntries(Object.entries(words).map(verb)));
}

/**
 * Takes `port`, the next one for TLS, and the one after for its console. `audio` is the lines of
 * its configuration that say what it plays and records.
 */
async function baresip({
  number,
  port,
  audio = ["module aubridge.so", "audio_player aubridge,a", "audio_source aubridge,a"],
}) {
  const control = port + 2;
  const directory = home({
    accounts: [`<sip:${number}@127.0.0.1:${port}>;regint=0`],
    config: [
      `sip_listen 127.0.0.1:${port}`,
      "net_interface 127.0.0.1",
      "module_path /usr/lib/baresip/modules",
      "module cons.so",
      "module g711.so",
      ...audio,
      "module_tmp account.so",
      "module_app menu.so",
      `cons_listen 127.0.0.1:${control}`,
    ],
  });
  const phone = start("baresip", ["-4", "-f", directory], directory);
  await ready(phone, () => phone.output.includes("baresip is ready"));
  const socket = createSocket("udp4").unref();
  return verbs(phone, (line) => socket.send(`${line}\n`, control, "127.0.0.1"), {
    dial: "/dial",
    answer: "/accept",
    hold: "/hold",
    resume: "/resume",
    hangUp: "/hangup",
  });
}

async function linphone({ number, port }) {
  const directory = home({
    rc: [
      "[sip]",
      `sip_port=${port}`,
      "sip_tcp_port=0",
      "bind_address=127.0.0.1",
      "use_ipv6=0",
      "guess_hostname=0",
      `contact=sip:${number}@127.0.0.1:${port}`,
    ],
  });
  mkdirSync(join(directory, ".local/share/linphone"), { recursive: true });
  const phone = start("linphonec", ["-c", join(directory, "rc")], directory);
  const type = (line) => phone.child.stdin.write(`${line}\n`);
  type("soundcard use files");
  await ready(phone, () => phone.output.includes("Using wav files"));
  return verbs(phone, type, {
    dial: "call",
    answer: "answer",
    hold: "pause",
    resume: "resume",
    hangUp: "terminate",
  });
}

/** Each resolves with its process (see `background`), and `dial(uri)`, `answer`, `hold`, `resume` and `hangUp`. */
export const PHONES = { baresip, linphone };
