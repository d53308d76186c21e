// The final responses of the last 64 × T1, for the requests that are repeated (RFC 3261, 17.2.2).
// The sip package's own transactions take several kilobytes each to remember the same.
import { T1_MS } from "./wire.js";

const GENERATIONS = 5;
const GENERATION_MS = (64 * T1_MS) / (GENERATIONS - 1);
/** Past this the oldest go early. A repeated tariff is then still known to its call. */
const MAX_GENERATION_OCTETS = 12 * 2 ** 20;
const ENTRY_OVERHEAD = 100;

export class Answered {
  /** The newest first. */
  private generations = [new Map<string, string>()];
  private octets = 0;
  private readonly timer = setInterval(() => this.age(), GENERATION_MS).unref();

  /** The response as binary text; empty where a repeat is only to be absorbed. */
  get(key: string): string | undefined {
    return this.generations.find((generation) => generation.has(key))?.get(key);
  }

  set(key: string, response: string): void {
    this.generations[0]?.set(key, response);
    this.octets += key.length + response.length + ENTRY_OVERHEAD;
    if (this.octets > MAX_GENERATION_OCTETS) this.age();
  }

  close(): void {
    clearInterval(this.timer);
  }

  private age(): void {
    this.generations = [new Map(), ...this.generations.slice(0, GENERATIONS - 1)];
    this.octets = 0;
  }
}
