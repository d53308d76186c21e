import type { Environment, Network } from "../../base/environment.js";

const series = new WeakMap<Network, () => number>();

/**
 * Gives End-to-End and Hop-by-Hop Identifiers. RFC 6733, clause 3: the low 12 bits of the time, then 20 random
 * ones, so a restart repeats none. The clients on one network share a series, since they may share an Origin-Host.
 */
export function identifiers(environment: Environment): () => number {
  const known = series.get(environment.network);
  if (known) return known;
  let last = (Math.floor(environment.clock.wall() / 1000) << 20) | environment.random(2 ** 20);
  const next = (): number => {
    last = (last + 1) >>> 0;
    return last;
  };
  series.set(environment.network, next);
  return next;
}

/** Gives Session-Ids (RFC 6733, 8.8). The random start keeps two runs within one second apart. */
export function sessionIds(originHost: string, environment: Environment): () => string {
  const prefix = `${originHost};${Math.floor(environment.clock.wall() / 1000)};`;
  let serial = environment.random(2 ** 31);
  return () => prefix + (serial++ >>> 0);
}
