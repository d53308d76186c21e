// Events for the meter, a minute before the switch-over at 10:00.
import { at } from "./host.js";

export const T0 = at("09:59");

/** Each entry is [seconds after 09:59, a message or "answer" or "release"]. */
export const timed = (...entries) =>
  entries.map(([seconds, what]) => ({
    at: T0 + seconds * 1000,
    ...(typeof what === "string" ? { type: what } : { type: "message", message: what }),
  }));

export const answeredCall = (tariff, seconds, ...more) =>
  timed([0, tariff], [0, "answer"], ...more, [seconds, "release"]);
