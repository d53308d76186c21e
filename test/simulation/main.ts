// npm run simulate -- --seed N --calls N
import { parseArgs } from "node:util";
import { simulate } from "./round.js";

async function main() {
  const options = { seed: { type: "string", default: "1" }, calls: { type: "string", default: "10000" } };
  const { values } = parseArgs({ options });
  for (const [name, value] of Object.entries(values))
    if (!/^\d+$/.test(value))
      throw new Error(`--${name} must be a whole number, not ${JSON.stringify(value)}`);
  const { verdicts, messages, failure } = await simulate(Number(values.seed), Number(values.calls));
  if (failure) throw new Error(failure);
  console.log(
    `${values.calls} calls from seed ${values.seed}, with ${messages} messages and events: all three rules hold.`,
  );
  for (const [verdict, count] of Object.entries(verdicts))
    console.log(`${String(count).padStart(8)}  ${verdict}`);
}

main().catch(({ message }) => {
  console.error(message);
  process.exitCode = 1;
});
