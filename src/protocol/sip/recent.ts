import { hash } from "node:crypto";
import { view } from "../../base/octets.js";

/** Short, whatever a peer sent, and it keeps no message alive. */
export function digestOf(...parts: (string | Uint8Array)[]): string {
  let text = "";
  for (const part of parts) text += `${typeof part === "string" ? part : view(part).toString("latin1")}\n`;
  const hex = hash("sha256", text);
  // V8 copies a slice of up to 12 characters, and a longer one would keep all 64 alive.
  return [hex.slice(0, 12), hex.slice(12, 24)].join("");
}

/** Remembers at least the last `size` entries, and at most twice as many. It needs no timer. */
export class Recent<Value> {
  private readonly size: number;
  private newer = new Map<string, Value>();
  private older = new Map<string, Value>();

  constructor(size: number) {
    this.size = size;
  }

  get(key: string): Value | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  set(key: string, value: Value): void {
    if (this.newer.size >= this.size) [this.older, this.newer] = [this.newer, new Map()];
    this.newer.set(key, value);
  }
}
