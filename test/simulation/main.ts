// npm run simulate -- --seed N --calls N [--leg circuits|sip-i|prepaid|rf]
import { parseArgs } from "node:util";
import { LEGS, simulate } from "./round.js";

async function main() {
  const options = { seed: { type: "string", default: "1" }, calls: { type: "string", default: "10000" } };
  const { leg, ...values } = parseArgs({ options: { ...options, leg: { type: "string" } } }).values;
  if (leg !== undefined && !LEGS.includes(leg))
    throw new Error(`--leg must be ${LEGS.join(" or ")}, not ${JSON.stringify(leg)}`);
  for (const [name, value] of Object.entries(values))
    if (!/^\d+$/.test(value))
      throw new Error(`--${name} must be a whole number, not ${JSON.stringify(value)}`);
  const { verdicts, messages, failure } = await simulate(Number(values.seed), Number(values.calls), leg);
  if (failure) throw new Error(failure);
  console.log(
    `${values.calls} calls from seed ${values.seed}, with ${messages} messages and events: all rules hold.`,
  );
  for (const kind of [...LEGS, "with"])
    for (const [verdict, count] of Object.entries(verdicts[kind] ?? {}).sort(([, a], [, b]) => b - a))
      console.log(`${String(count).padStart(8)}  ${kind}: ${verdict}`);
}

main().catch(({ message }) => {
  console.error(message);
  process.exitCode = 1;
});
