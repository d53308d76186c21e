import { createHash } from "node:crypto";

/** Short, whatever a peer sent, and it keeps no message alive. */
export function digestOf(...parts: (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part).update("\n");
  return hash.digest().toString("hex", 0, 12);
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
