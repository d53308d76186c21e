import type { Environment } from "../../base/environment.js";

/** RFC 6733, clause 3: the low 12 bits of the time, then 20 random ones, so a restart repeats none. */
export function identifiers({ clock, random }: Environment): () => number {
  let last = (Math.floor(clock.wall() / 1000) << 20) | random(2 ** 20);
  return () => {
    last = (last + 1) >>> 0;
    return last;
  };
}
