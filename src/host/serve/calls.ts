// The calls of one server, by the names that their host gave them.

import { printable } from "../../base/error.js";
import { isReleased, type TariffCall } from "../../tariff/call/call.js";
import type { CallEffect, CallEvent } from "../../tariff/call/events.js";
import { RPC, RpcError } from "./errors.js";

export const MAX_CALLS = 100_000;
export const KEPT_RELEASED = 10_000;
export const MAX_WAITING_EFFECTS = 256;

interface Entry {
  call: TariffCall;
  /** The effects of notifications, which go out with the next response. */
  waiting: CallEffect[];
}

const effectsWaiting = (name: string): RpcError =>
  new RpcError(RPC.effectsWaiting, "effects-waiting", "the effects of notifications are waiting", {
    path: "call",
    value: name,
    expected: "a handle request with an id first, to fetch them",
  });

export class Calls {
  private readonly open = new Map<string, Entry>();
  /** Oldest first. */
  private readonly released = new Map<string, Entry>();
  private readonly limit: number;
  private readonly warn: (message: string) => void;

  constructor(limit: number, warn: (message: string) => void) {
    this.limit = limit;
    this.warn = warn;
  }

  /** A released call gives up its name, so that a host can name calls by their circuits. */
  add(name: string, make: () => TariffCall): void {
    if (this.open.has(name)) {
      const detail = {
        path: "call",
        value: name,
        expected: "a free name; release or forget that call first",
      };
      throw new RpcError(RPC.nameInUse, "name-in-use", "the name is in use", detail);
    }
    if (this.open.size >= this.limit) {
      const detail = { path: "call", expected: `${this.limit} calls at most; release or forget one` };
      throw new RpcError(RPC.full, "limit-exceeded", "too many calls", detail);
    }
    const entry = { call: make(), waiting: [] };
    this.drop(name);
    this.open.set(name, entry);
    if (isReleased(entry.call)) this.retire(name, entry);
  }

  get(name: string): TariffCall {
    return this.entry(name).call;
  }

  /** The call, provided that its host has had all of its effects. */
  settled(name: string): TariffCall {
    const { call, waiting } = this.entry(name);
    if (waiting.length > 0) throw effectsWaiting(name);
    return call;
  }

  handle(name: string, events: CallEvent[], now: number, heard: boolean): CallEffect[] {
    const entry = this.entry(name);
    if (!heard && entry.waiting.length >= MAX_WAITING_EFFECTS) throw effectsWaiting(name);
    const effects = entry.waiting.concat(entry.call.handle(events, now));
    entry.waiting = heard ? [] : effects;
    if (isReleased(entry.call)) this.retire(name, entry);
    return effects;
  }

  forget(name: string): void {
    this.entry(name);
    this.drop(name);
  }

  private drop(name: string): void {
    const waiting = (this.open.get(name) ?? this.released.get(name))?.waiting ?? [];
    if (waiting.length > 0) {
      const types = [...new Set(waiting.map(({ type }) => type))].join(", ");
      this.warn(
        `the call ${printable(JSON.stringify(name))} is gone, with effects of notifications that nobody fetched: ${types}`,
      );
    }
    this.open.delete(name);
    this.released.delete(name);
  }

  private entry(name: string): Entry {
    const entry = this.open.get(name) ?? this.released.get(name);
    if (entry) return entry;
    const detail = { path: "call", value: name, expected: "a name given to newCall or restoreCall" };
    throw new RpcError(RPC.unknownCall, "unknown-call", "no such call", detail);
  }

  private retire(name: string, entry: Entry): void {
    this.open.delete(name);
    this.released.set(name, entry);
    if (this.released.size > KEPT_RELEASED) this.drop(this.released.keys().next().value as string);
  }
}
