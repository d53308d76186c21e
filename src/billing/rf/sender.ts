// Takes records from the backlog to one server at a time, and to the next when that one fails.

import { type Endpoint, endpointText } from "../../base/address.js";
import { messageOf } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { Peer } from "../../stack/diameter/peer.js";
import { system } from "../../system/environment.js";
import { ACCOUNTING_APPLICATION, int32, type Message, numberIn, VENDOR_3GPP } from "../../wire/diameter.js";
import { AVP } from "../dictionary.js";
import { Backlog, type Pending, recordFields } from "./backlog.js";
import { nextIdentifier } from "./identifiers.js";
import type { RfSettings } from "./options.js";
import type { Spool } from "./spool.js";

/** Requests that may be out at once. */
const WINDOW = 128;

export class Sender {
  readonly backlog: Backlog;
  /** Acct-Interim-Interval of the last answer that had one; 0 for none, undefined before any answer. */
  interimSeconds: number | undefined;
  stopped = false;
  private readonly settings: RfSettings;
  private readonly logger: Logger;
  private peer: Peer | undefined;
  private failures = 0;
  /** Taken from the backlog and not yet settled, oldest first. */
  private readonly taken = new Map<Pending, "ready" | "out" | "paused" | "settling">();
  private loading = false;

  private reconnect: NodeJS.Timeout | undefined;
  private pause: NodeJS.Timeout | undefined;
  private onChange: (() => void) | undefined;

  constructor(settings: RfSettings, spool: Spool, logger: Logger) {
    this.settings = settings;
    this.logger = logger;
    this.backlog = new Backlog(spool, logger, () => this.pump());
    this.connect();
  }

  get connected(): boolean {
    return this.peer?.isOpen ?? false;
  }

  private connect(): void {
    const { servers, reconnectMs } = this.settings;
    const endpoint = servers[this.failures % servers.length] as Endpoint;
    const server = endpointText(endpoint);
    this.peer = new Peer(
      endpoint,
      this.settings,
      {
        applications: [
          int32(AVP.supportedVendorId, VENDOR_3GPP),
          int32(AVP.acctApplicationId, ACCOUNTING_APPLICATION),
        ],
        nextIdentifier,
        opened: () => {
          this.logger.info("connected to a billing server", { server });
          this.pump();
        },
        closed: (reason) => {
          this.peer = undefined;
          for (const [pending, state] of this.taken) {
            if (state !== "out") continue;
            pending.resent = true;
            this.taken.set(pending, "ready");
          }
          this.onChange?.();
          if (this.stopped) return;
          this.logger.warn(`no connection to a billing server: ${reason}`, { server });
          // The next server is tried at once; only a whole round waits for Tc.
          this.reconnect = setTimeout(
            () => this.connect(),
            ++this.failures % servers.length === 0 ? reconnectMs : 0,
          );
        },
      },
      system,
    );
  }

  private pump(): void {
    this.onChange?.();
    const { peer } = this;
    if (!peer?.isOpen) return;
    for (const [pending, state] of this.taken) {
      if (state !== "ready") continue;
      this.taken.set(pending, "out");
      if (pending.resent) this.backlog.counts.resent++;
      peer.send(pending.record, pending.resent, (answer) => this.answered(pending, answer));
    }
    if (!this.loading && this.taken.size < WINDOW) void this.load();
  }

  private async load(): Promise<void> {
    this.loading = true;
    try {
      const more = await this.backlog.next();
      for (const pending of more ?? []) this.taken.set(pending, "ready");
      this.loading = false;
      if (more) this.pump();
    } catch (error) {
      this.loading = false;
      this.logger.error(`alarm: the billing spool cannot be read: ${messageOf(error)}`);
      this.later();
    }
  }

  private later(): void {
    this.pause ??= setTimeout(() => {
      this.pause = undefined;
      for (const [pending, state] of this.taken) if (state === "paused") this.taken.set(pending, "ready");
      this.pump();
    }, this.settings.reconnectMs);
  }

  private answered(pending: Pending, answer: Message): void {
    const resultCode = numberIn(answer, AVP.resultCode) ?? 0;
    const family = Math.floor(resultCode / 1000);
    if (family === 2) {
      this.interimSeconds = numberIn(answer, AVP.acctInterimInterval) ?? this.interimSeconds ?? 0;
      this.backlog.counts.answered++;
      void this.settle(pending, this.backlog.answered(pending));
    } else if (family === 5) {
      void this.settle(
        pending,
        this.backlog.rejected(pending, resultCode, answer.avps.get(AVP.failedAvp[0])?.toString("hex")),
      );
    } else {
      // An error answer says that this attempt was not stored, so the next needs no T flag for it.
      this.logger.warn("a billing record is kept for another attempt", {
        ...recordFields(pending.record),
        resultCode,
      });
      this.taken.set(pending, family === 4 ? "paused" : "ready");
      if (family === 4) this.later();
      else this.peer?.fail(`it answered ${resultCode}`);
    }
  }

  private async settle(pending: Pending, onDisk: Promise<void>): Promise<void> {
    this.taken.set(pending, "settling");
    await onDisk.catch((error) => this.logger.error(`an answered spool file stays: ${messageOf(error)}`));
    this.taken.delete(pending);
    this.pump();
  }

  private until(done: () => boolean, ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.onChange = () => {
        if (!done()) return;
        clearTimeout(timer);
        resolve();
      };
      this.onChange();
    });
  }

  async close(waitMs: number): Promise<void> {
    await this.until(() => !this.peer || (this.backlog.isEmpty && this.taken.size === 0), waitMs);
    this.stopped = true;
    clearTimeout(this.reconnect);
    this.peer?.disconnect();
    await this.until(() => !this.peer, 2000);
    clearTimeout(this.pause);
    await this.backlog.close(
      [...this.taken].flatMap(([pending, state]) => (state === "settling" ? [] : pending)),
    );
  }
}
