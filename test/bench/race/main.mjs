// The gateway beside Kamailio. docs/performance.md has the method.
import { existsSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { printProfile } from "./profile.mjs";
import { beside, drain, enter, median, pace, round, turnOver } from "./track.mjs";

const ROWS = ["cpu", "memory", "cold", "circuits"];
const HELP = `Usage: npm run race -- [${ROWS.join("] [")}] [options]

  --quick          Holds calls for 8 s, and has 5 rounds of 3 s after 8 s of warming. Too short for memory
  --rate N         Calls a second to each contestant (100)
  --hold S         How long a call lasts (35, which outlasts its transactions)
  --warm S         The time between the first release and the first round (15)
  --rounds N       (5)
  --seconds S      The length of a round (11)
  --against DIR    Also races the gateway that is built in another checkout
  --profile FILE   Writes and sums a CPU profile of the rounds: of the gateway on circuits if that is the only row

Exit status: 0 if every call was charged rightly, 1 if not, 2 if the race could not be run.`;
const SIZES = { rate: 100, hold: 35, warm: 15, rounds: 5, seconds: 11 };
const QUICK = { ...SIZES, hold: 8, warm: 8, seconds: 3 };
const FIRST_CALLS = 500;

function readArguments() {
  const valued = [...Object.keys(SIZES), "against", "profile"].map((name) => [name, { type: "string" }]);
  const { values, positionals } = parseArgs({
    options: { ...Object.fromEntries(valued), quick: { type: "boolean" }, help: { type: "boolean" } },
    allowPositionals: true,
  });
  const unknown = positionals.find((row) => !ROWS.includes(row));
  if (unknown) throw new Error(`there is no row "${unknown}"; the rows are ${ROWS.join(", ")}`);
  for (const [name, usual] of Object.entries(values.quick ? QUICK : SIZES)) {
    values[name] = Number(values[name] ?? usual);
    if (!(values[name] > 0)) throw new Error(`--${name} takes a number above 0`);
  }
  return { ...values, rows: positionals.length > 0 ? positionals : ROWS };
}

function gateway(name, { checkout = ".", onCircuits = false, profile } = {}) {
  const program = [
    ...(profile ? ["--require", beside("profiled.cjs")] : []),
    resolve(checkout, "dist/command/main.js"),
  ];
  return enter({
    name,
    onCircuits,
    config: onCircuits ? "circuits.yaml" : "sip-i.yaml",
    command: ({ file }) => [process.execPath, ...program, "gateway", "--config", file],
    env: { RACE_PROFILE: profile },
  });
}

function kamailio() {
  const program = existsSync("/usr/sbin/kamailio") ? "/usr/sbin/kamailio" : "kamailio";
  // With its fastest allocator: the default one costs it a third more.
  const flags = "-DD -E -m 512 -x tlsf -X tlsf".split(" ");
  return enter({
    name: "Kamailio",
    config: "kamailio.cfg",
    hasOnePort: true,
    command: ({ file, scratch }) => [program, "-f", file, ...flags, "-Y", scratch],
  });
}

const spread = (values) =>
  `${median(values).toFixed(2)} (${Math.min(...values).toFixed(2)} to ${Math.max(...values).toFixed(2)})`;
const ratio = (one, other) => spread(one.ms.map((ms, at) => ms / other.ms[at]));

/** Calls begin and none ends. Gives each contestant its `heldKb`, by the last 70% of them. */
async function fill(all, { rate, hold }) {
  const memory = () => all.map((one) => ({ kb: one.residentKb(), held: one.calls.counts.held }));
  await pace(all, rate, hold * 0.3, (calls) => calls.start());
  const few = memory();
  await pace(all, rate, hold * 0.7, (calls) => calls.start());
  for (const [at, many] of memory().entries())
    all[at].heldKb = (many.kb - few[at].kb) / (many.held - few[at].held);
}

/** Gives each contestant its `ms`: the cost of a call in each round. */
async function measure(all, { rate, rounds, seconds }) {
  for (let done = 0; done < rounds; done++)
    for (const [at, ms] of (await round(all, rate, rate * seconds)).entries()) all[at].ms.push(ms);
}

/** Why a contestant's calls were not all charged rightly, if they were not. */
function fault({ name, calls: { counts } }) {
  const { started, whole, refused, problem } = counts;
  if (whole + refused === started && refused <= started / 20) return [];
  const why = problem ?? (whole + refused === started ? "refused for overload" : "they never ended");
  return `${name} lost ${started - whole} of ${started} calls: ${why}`;
}

async function race(options) {
  const { rows, rate, against } = options;
  const profile = options.profile && resolve(options.profile);
  const profilesCircuits = rows.join() === "circuits";
  const [ours, peer, circuits, other] = await Promise.all([
    gateway("SIP-I", { profile: profilesCircuits ? undefined : profile }),
    (rows.includes("cpu") || rows.includes("memory")) && kamailio(),
    rows.includes("circuits") &&
      gateway("Circuits", { onCircuits: true, profile: profilesCircuits ? profile : undefined }),
    against && gateway("Other", { checkout: against, onCircuits: profilesCircuits }),
  ]);
  const all = [ours, peer, circuits, other].filter(Boolean);
  const toggleProfile = () => profile && (profilesCircuits ? circuits : ours).child.kill("SIGURG");
  if (profile) rmSync(profile, { force: true });
  await fill(all, options);
  if (rows.join() !== "memory") await pace(all, rate, options.warm, turnOver);
  toggleProfile();
  if (rows.includes("cpu") || rows.includes("circuits") || profile) await measure(all, options);
  toggleProfile();
  const megabytes = all.map((one) => one.residentKb() / 1024);
  const fresh = rows.includes("cold") && (await gateway("Fresh"));
  const [warmMs, firstMs] = fresh ? await round([ours, fresh], rate, FIRST_CALLS) : [];
  const entered = fresh ? [...all, fresh] : all;
  await drain(entered, 10 * rate, 40);

  console.log(`Node ${process.versions.node}; ${rate} calls a second each, held ${options.hold} s`);
  for (const [at, { name, ms, heldKb, calls }] of all.entries()) {
    const { whole, started, refused, repeats } = calls.counts;
    console.log(
      `${name.padEnd(8)} ${ms.length > 0 ? `${spread(ms)} ms a call; ` : ""}${heldKb.toFixed(1)} kB a held call, ${megabytes[at].toFixed(0)} MB in all; ${whole} of ${started} calls charged rightly, ${refused} refused for overload, ${repeats} repeats`,
    );
  }
  const figures = {
    cpu: () => `CPU time a call, against Kamailio: ${ratio(ours, peer)} times; goal 2`,
    memory: () => `Memory for a held call: ${ours.heldKb.toFixed(1)} kB; goal 15`,
    cold: () =>
      `The first ${FIRST_CALLS} calls, against the warm cost: ${(firstMs / warmMs).toFixed(2)} times (${firstMs.toFixed(2)} and ${warmMs.toFixed(2)} ms), after a start of ${fresh.startMs.toFixed(0)} ms; goal 1.3`,
    circuits: () => `A call on circuits, against one on SIP-I: ${ratio(circuits, ours)} times; goal 1`,
  };
  console.log(`\n${rows.map((row) => figures[row]()).join("\n")}`);
  if (other?.ms.length > 0)
    console.log(`This build, against the other: ${ratio(profilesCircuits ? circuits : ours, other)} times`);
  for (let ms = 0; profile && !existsSync(profile) && ms < 10_000; ms += 100) await sleep(100);
  if (profile) printProfile(profile);
  const faults = entered.flatMap(fault);
  for (const line of faults) console.log(line);
  return faults.length > 0 ? 1 : 0;
}

try {
  const options = readArguments();
  if (options.help) console.log(HELP);
  process.exit(options.help ? 0 : await race(options));
} catch (error) {
  console.error(error.message);
  process.exit(2);
}
