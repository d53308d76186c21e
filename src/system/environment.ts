import { randomFillSync, randomInt } from "node:crypto";
import { performance } from "node:perf_hooks";
import type { Environment } from "../base/environment.js";
import { systemClock } from "./clock.js";
import { systemDisk } from "./disk.js";
import { kernelSctp } from "./kernel-sctp/port.js";
import { bindUdp, connectTcp, serveTcp } from "./network.js";
import { rawSctp } from "./raw-sctp.js";
import { openTls } from "./tls.js";

const TOKEN_OCTETS = 10;
/** Filled many tokens at a time, since each call needs several. */
const pool = Buffer.alloc(400 * TOKEN_OCTETS);
let used = pool.length;

function token(): string {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  used += TOKEN_OCTETS;
  return pool.toString("hex", used - TOKEN_OCTETS, used);
}

function threadTimes(): { active: number; idle: number } {
  const idle = performance.nodeTiming.idleTime;
  return { active: performance.now() - idle, idle };
}

export const system: Environment = {
  clock: systemClock,
  network: { udp: bindUdp, rawSctp, kernelSctp, listen: serveTcp, connect: connectTcp, tls: openTls },
  disk: systemDisk,
  random: (limit) => randomInt(limit),
  token,
  threadTimes,
};
