// The records that no server has answered yet, in order: on disk, or in memory when that is full.

import { messageOf, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { numberIn, parseMessage } from "../../wire/diameter.js";
import { AVP } from "../dictionary.js";
import type { Spool, SpoolFile } from "./spool.js";

/** Records that wait for the disk, and records that the disk refused: each at most this many. */
const MAX_IN_MEMORY = 4096;
/** A file goes when all of its records are answered, so this bounds the repeats after a crash. */
const MAX_PER_FILE = 64;
const READ_ATTEMPTS = 3;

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
  file: SpoolFile | undefined;
  /** Those of a batch without a file. */
  records: Buffer[] | undefined;
  /** An earlier run may have sent these. */
  recovered: boolean;
  unanswered: number;
}

export interface Pending {
  record: Buffer;
  batch: Batch;
  /** It may have reached a server already, so it needs the T flag. */
  resent: boolean;
}

export function recordFields(record: Buffer): object {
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
  private readonly logger: Logger;
  private readonly changed: () => void;
  private readonly batches: Batch[];
  private incoming: Buffer[] = [];
  private inMemory = 0;
  private readFailures = 0;
  private closed = false;
  private writing: Promise<void> | undefined;

  constructor(spool: Spool, logger: Logger, changed: () => void) {
    this.spool = spool;
    this.logger = logger;
    this.changed = changed;
    this.batches = spool.recovered
      .splice(0)
      .map((file) => ({ file, records: undefined, recovered: true, unanswered: 0 }));
  }

  get isEmpty(): boolean {
    return this.batches.length === 0 && this.writing === undefined;
  }

  add(record: Buffer): void {
    if (this.closed) {
      this.lose(record);
      return;
    }
    if (this.incoming.length >= MAX_IN_MEMORY) this.keepInMemory([record], "the disk is too slow");
    else this.incoming.push(record);
    this.writing ??= this.write();
  }

  /** Records that arrive during one write share the next, so a slow disk costs no more writes. */
  private async write(): Promise<void> {
    await new Promise(setImmediate);
    while (this.incoming.length > 0) {
      const records = this.incoming.splice(0, MAX_PER_FILE);
      try {
        const file = await this.spool.append(records);
        this.batches.push({ file, records: undefined, recovered: false, unanswered: 0 });
        this.counts.spooled += records.length;
        for (const record of records) this.logger.debug("billing record spooled", recordFields(record));
        if (this.alarm) this.logger.info("the billing spool takes records again");
        this.alarm = false;
      } catch (error) {
        this.keepInMemory(records, messageOf(error));
      }
      this.changed();
    }
    this.writing = undefined;
    this.changed();
  }

  private keepInMemory(records: Buffer[], why: string): void {
    if (!this.alarm) this.logger.error(`alarm: the billing spool is full, so records go unspooled: ${why}`);
    this.alarm = true;
    const kept = records.slice(0, MAX_IN_MEMORY - this.inMemory);
    this.counts.unspooled += records.length;
    this.inMemory += kept.length;
    if (kept.length > 0)
      this.batches.push({ file: undefined, records: kept, recovered: false, unanswered: 0 });
    for (const record of records.slice(kept.length)) this.lose(record);
  }

  private lose(record: Buffer): void {
    this.counts.lost++;
    this.logger.error("billing record lost", { ...recordFields(record), acr: record.toString("hex") });
  }

  /** The next batch's records; undefined when there is none. Rejects if the disk fails for now. */
  async next(): Promise<Pending[] | undefined> {
    const batch = this.batches[0];
    if (!batch) return undefined;
    let { records = [] } = batch;
    try {
      if (batch.file) records = await this.spool.read(batch.file);
      if (batch.file && records.length === 0) await this.spool.remove(batch.file);
    } catch (error) {
      // A disk may fail for a moment, but one bad file must not hold up all that follow.
      if (!(error instanceof TariffError) && ++this.readFailures < READ_ATTEMPTS) throw error;
      const file = batch.file as SpoolFile;
      const where = await this.spool.setAsideDamaged(file).then(
        () => "was set aside",
        () => "is passed over",
      );
      this.counts.damagedFiles++;
      this.logger.error(`alarm: a spool file cannot be read, and ${where}: ${messageOf(error)}`, {
        file: file.name,
      });
    }
    this.readFailures = 0;
    this.batches.shift();
    batch.unanswered = records.length;
    return records.map((record) => ({ record, batch, resent: batch.recovered }));
  }

  async answered({ batch }: Pending): Promise<void> {
    if (!batch.file) this.inMemory--;
    else if (--batch.unanswered === 0) await this.spool.remove(batch.file);
  }

  async rejected(pending: Pending, resultCode: number, failedAvp: string | undefined): Promise<void> {
    this.counts.rejected++;
    const fields = { ...recordFields(pending.record), resultCode, failedAvp };
    try {
      const file = await this.spool.setAsideRejected(pending.record, resultCode);
      this.logger.error("billing record rejected for good, and set aside", { ...fields, file });
    } catch (error) {
      this.logger.error(`billing record rejected for good, and not set aside: ${messageOf(error)}`, fields);
      // Its spool file stays, and is tried again at the next start.
      if (pending.batch.file) return;
      this.lose(pending.record);
    }
    await this.answered(pending);
  }

  /** `taken` are the records from `next` that are still unanswered. */
  async close(taken: Pending[]): Promise<void> {
    this.closed = true;
    await this.writing;
    for (const { record, batch } of taken) if (!batch.file) this.lose(record);
    for (const record of this.batches.flatMap((batch) => batch.records ?? [])) this.lose(record);
    this.spool.close();
  }
}
