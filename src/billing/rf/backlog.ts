// The records that no server has answered yet, in order: on disk, or in memory while that is full.

import type { Clock, Timer } from "../../base/clock.js";
import { messageOf, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { type Result, resultText } from "../../protocol/diameter/result.js";
import { numberIn, parseMessage } from "../../protocol/diameter/wire.js";
import { AVP } from "../dictionary.js";
import type { Spool, SpoolFile } from "./spool.js";

/** Records that the disk has refused. Twice as many may wait for a disk that is only slow. */
const MAX_IN_MEMORY = 4096;
/** A file goes when all of its records are answered, so this bounds the repeats after a crash. */
const MAX_PER_FILE = 64;
/** After this many, later files may go ahead of one that the disk will not give. */
const READ_ATTEMPTS = 10;
/** The process or the machine is short of something, which says nothing of the file. */
const SHORTAGES = ["EMFILE", "ENFILE", "ENOMEM", "ENOBUFS", "EAGAIN"];
const NO_FILE = ["ENOENT", "EISDIR"];
const WRITE_AGAIN_MS = 1000;

const codeOf = (error: unknown): string => (error as { code?: string }).code ?? "";

export interface RfCounts {
  spooled: number;
  unspooled: number;
  answered: number;
  rejected: number;
  resent: number;
  lost: number;
  damagedFiles: number;
}

interface Batch {
  file: SpoolFile;
  /** An earlier run may have sent these. */
  recovered: boolean;
  unanswered: number;
  readFailures?: number;
}

export interface Pending {
  record: Buffer;
  /** Undefined while it is in memory alone. */
  batch: Batch | undefined;
  /** It may have reached a server already, so it needs the T flag. */
  resent: boolean;
  /** It is counted as unspooled. */
  refused?: boolean;
}

export function recordFields(record: Buffer): { sessionId: string | undefined; record: number | undefined } {
  const message = parseMessage(record);
  return {
    sessionId: message.avps.get(AVP.sessionId[0])?.toString(),
    record: numberIn(message, AVP.accountingRecordNumber),
  };
}

export class Backlog {
  readonly counts: RfCounts = {
    spooled: 0,
    unspooled: 0,
    answered: 0,
    rejected: 0,
    resent: 0,
    lost: 0,
    damagedFiles: 0,
  };
  /** The spool takes no more. */
  alarm = false;
  private readonly spool: Spool;
  private readonly clock: Clock;
  private readonly logger: Logger;
  private readonly changed: () => void;
  private readonly batches: Batch[];
  /** Given out by `next` from memory, and unanswered. */
  private readonly lent = new Set<Pending>();
  /** Newer than all that is on disk or lent. Files are written oldest first, so a restart keeps the order. */
  private readonly incoming: Pending[] = [];
  private closed = false;
  private writing: Promise<void> | undefined;
  private writeAgain: Timer | undefined;

  constructor(spool: Spool, clock: Clock, logger: Logger, changed: () => void) {
    this.clock = clock;
    this.spool = spool;
    this.logger = logger;
    this.changed = changed;
    this.batches = spool.recovered.splice(0).map((file) => ({ file, recovered: true, unanswered: 0 }));
  }

  /** Nothing is left for `next`. */
  get isEmpty(): boolean {
    return this.batches.length === 0 && this.incoming.length === 0;
  }

  /** A file that the disk has refused is still unread. */
  get hasUnreadFile(): boolean {
    return this.batches[0]?.readFailures !== undefined;
  }

  get hasFile(): boolean {
    return this.batches.length > 0;
  }

  add(record: Buffer): void {
    if (this.closed) {
      this.lose(record);
      return;
    }
    const pending = { record, batch: undefined, resent: false };
    if (this.inMemory >= MAX_IN_MEMORY) this.raise("the disk is too slow");
    if (this.inMemory < 2 * MAX_IN_MEMORY) this.incoming.push(pending);
    else {
      this.refuse(pending);
      this.lose(record);
    }
    this.writing ??= this.write();
    if (this.inMemory === MAX_IN_MEMORY + 1) this.clock.soon(this.changed);
  }

  private get inMemory(): number {
    return this.incoming.length + this.lent.size;
  }

  /** Records that arrive during one write share the next, so a slow disk costs no more writes. */
  private async write(): Promise<void> {
    this.clock.cancel(this.writeAgain);
    await new Promise<void>((resolve) => this.clock.soon(resolve));
    try {
      while (this.inMemory > 0) {
        const oldest = (this.lent.size > 0 ? [...this.lent] : this.incoming).slice(0, MAX_PER_FILE);
        await this.written(oldest, await this.spool.append(oldest.map(({ record }) => record)));
        this.changed();
      }
    } catch (error) {
      this.raise(messageOf(error));
      for (const pending of this.incoming) this.refuse(pending);
      for (const { record } of this.incoming.splice(Math.max(0, MAX_IN_MEMORY - this.lent.size)))
        this.lose(record);
      this.writeAgain = this.clock.after(WRITE_AGAIN_MS, () => {
        this.writing ??= this.write();
      });
    }
    this.writing = undefined;
    this.changed();
  }

  private async written(records: Pending[], file: SpoolFile): Promise<void> {
    const batch = { file, recovered: false, unanswered: 0 };
    for (const { record, refused } of records) {
      if (!refused) this.counts.spooled++;
      this.logger.debug("billing record spooled", recordFields(record));
    }
    // `next` takes as many as a file holds, so it has taken all of these or none.
    const untaken = this.incoming[0] === records[0];
    if (untaken) {
      this.incoming.splice(0, records.length);
      this.batches.push(batch);
    }
    for (const pending of records) {
      if (!this.lent.delete(pending)) continue;
      pending.batch = batch;
      batch.unanswered++;
    }
    if (this.alarm && this.inMemory < MAX_PER_FILE) {
      this.logger.info("the billing spool takes records again");
      this.alarm = false;
    }
    if (!untaken && batch.unanswered === 0) await this.spool.remove(file);
  }

  private raise(why: string): void {
    if (!this.alarm) this.logger.error(`alarm: the billing spool is full, so records go unspooled: ${why}`);
    this.alarm = true;
  }

  private refuse(pending: Pending): void {
    if (!pending.refused) this.counts.unspooled++;
    pending.refused = true;
  }

  private lose(record: Buffer): void {
    this.counts.lost++;
    this.logger.error("billing record lost", { ...recordFields(record), acr: record.toString("hex") });
  }

  /** The next batch's records; undefined when there is none. Rejects if the disk fails for now. */
  async next(): Promise<Pending[] | undefined> {
    if (this.batches.length === 0) return this.lend();
    for (let index = 0; ; index++) {
      const batch = this.batches[index] as Batch;
      try {
        const records = await this.recordsIn(batch.file);
        this.batches.splice(index, 1);
        batch.unanswered = records.length;
        return records.map((record) => ({ record, batch, resent: batch.recovered }));
      } catch (error) {
        if (SHORTAGES.includes(codeOf(error))) throw error;
        // One bad block must not hold up all that follows. Its file keeps its place, and is tried again.
        batch.readFailures = (batch.readFailures ?? 0) + 1;
        if (batch.readFailures < READ_ATTEMPTS || index === this.batches.length - 1) throw error;
      }
    }
  }

  /** Only what a file holds makes it damaged. An error of the disk may pass, and is thrown. */
  private async recordsIn(file: SpoolFile): Promise<Buffer[]> {
    try {
      const records = await this.spool.read(file);
      if (records.length === 0) await this.spool.remove(file);
      for (const record of records) parseMessage(record);
      return records;
    } catch (error) {
      if (!(error instanceof TariffError) && !NO_FILE.includes(codeOf(error))) throw error;
      const where = await this.spool.setAsideDamaged(file).then(
        () => "was set aside",
        () => "is passed over",
      );
      this.counts.damagedFiles++;
      this.logger.error(`alarm: a spool file cannot be read, and ${where}: ${messageOf(error)}`, {
        file: file.name,
      });
      return [];
    }
  }

  private lend(): Pending[] | undefined {
    if (!this.incoming[0]?.refused && this.inMemory <= MAX_IN_MEMORY) return undefined;
    const records = this.incoming.splice(0, MAX_PER_FILE);
    for (const pending of records) {
      this.refuse(pending);
      this.lent.add(pending);
    }
    return records.length > 0 ? records : undefined;
  }

  async answered(pending: Pending): Promise<void> {
    const { batch } = pending;
    if (!batch) this.lent.delete(pending);
    else if (--batch.unanswered === 0) await this.spool.remove(batch.file);
  }

  /** Without a result, no server has ever answered it. */
  async rejected(pending: Pending, result: Result | undefined): Promise<void> {
    this.counts.rejected++;
    const { code: resultCode = 0, failedAvp } = result ?? {};
    const fields = { ...recordFields(pending.record), resultCode, failedAvp };
    const why = result ? resultText(result) : "no answer";
    try {
      const file = await this.spool.setAsideRejected(pending.record, resultCode);
      this.logger.error("billing record rejected for good, and set aside", { ...fields, why, file });
    } catch (error) {
      const message = `billing record rejected for good, and not set aside: ${messageOf(error)}`;
      this.logger.error(message, { ...fields, why });
      // Its spool file stays, and is tried again at the next start.
      if (pending.batch) return;
      this.lose(pending.record);
    }
    await this.answered(pending);
  }

  /** What is in memory has a last chance of the disk. */
  async close(): Promise<void> {
    this.closed = true;
    await this.writing;
    await this.write();
    this.clock.cancel(this.writeAgain);
    for (const { record } of [...this.lent, ...this.incoming.splice(0)]) this.lose(record);
    this.lent.clear();
    this.spool.close();
  }
}
