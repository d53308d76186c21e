// The records on disk. Format 1 is a directory of files that are written once and never changed:
// the line "isup-sci spool 1", whole Diameter messages, and the SHA-256 of all before it.
import { createHash } from "node:crypto";
import type { Directory, DirectoryLock } from "../../base/environment.js";
import { TariffError } from "../../base/error.js";
import { splitMessages } from "../../protocol/diameter/wire.js";

const VERSION = 1;
const HEAD = Buffer.from(`isup-sci spool ${VERSION}\n`);
const DIGEST = 32;
/** A file takes whole blocks, and the limit is about the disk. */
const BLOCK = 4096;

export interface SpoolFile {
  name: string;
  bytes: number;
}

const digest = (data: Buffer): Buffer => createHash("sha256").update(data).digest();
const onDisk = (size: number): number => Math.ceil(size / BLOCK) * BLOCK;

function pack(records: Buffer[]): Buffer {
  const content = Buffer.concat([HEAD, ...records]);
  return Buffer.concat([content, digest(content)]);
}

export function unpack(file: Buffer): Buffer[] {
  const content = file.subarray(0, -DIGEST);
  if (content.subarray(0, HEAD.length).equals(HEAD) && digest(content).equals(file.subarray(-DIGEST))) {
    return splitMessages(content.subarray(HEAD.length)).messages;
  }
  throw new TariffError("malformed", "the spool file is damaged", {
    expected: `format ${VERSION} with its checksum`,
  });
}

export class Spool {
  /** What an earlier run left, oldest first. */
  readonly recovered: SpoolFile[];
  readonly lock: DirectoryLock;
  bytes = 0;
  private readonly directory: Directory;
  private readonly limit: number;
  private last = 0;
  private rejectedBytes = 0;

  /** `wall` is the date, in milliseconds since 1970. */
  constructor(directory: Directory, limit: number, wall: number) {
    this.directory = directory;
    this.limit = limit;
    const version = directory.readText("version");
    if (version !== "" && version !== String(VERSION)) {
      const detail = { path: "spool", value: version, expected: `format ${VERSION}` };
      throw new TariffError("invalid-option", "the spool has another format", detail);
    }
    this.lock = directory.lock();
    try {
      if (version === "") directory.writeText("version", `${VERSION}\n`);
      this.recovered = this.takeStock(wall);
    } catch (error) {
      this.lock.release();
      throw error;
    }
  }

  private takeStock(wall: number): SpoolFile[] {
    const { directory } = this;
    const names = directory
      .list("")
      .filter((name) => /^\d{16}(?:-\d+)?\.rf$/.test(name))
      .sort();
    const files = names.map((name) => ({ name, bytes: onDisk(directory.sizeOf(name)) }));
    for (const { bytes } of files) this.bytes += bytes;
    for (const name of directory.list("rejected"))
      this.rejectedBytes += onDisk(directory.sizeOf(`rejected/${name}`));
    // From the clock, so that no name in rejected/ or damaged/ comes round again.
    this.last = Math.max(wall * 1000, Number.parseInt(names.at(-1) ?? "0", 10));
    return files;
  }

  /** Resolves once the records would survive a power cut. Rejects when the spool or the disk is full. */
  async append(records: Buffer[]): Promise<SpoolFile> {
    const content = pack(records);
    const bytes = onDisk(content.length);
    if (this.bytes + bytes > this.limit) throw new Error(`the limit of ${this.limit} bytes is reached`);
    const name = await this.write("", "", content);
    this.bytes += bytes;
    return { name, bytes };
  }

  async read({ name, bytes }: SpoolFile): Promise<Buffer[]> {
    // An empty file was being made when the process ended. Nothing in it was spooled, or sent.
    return bytes === 0 ? [] : unpack(await this.directory.read(name));
  }

  async remove({ name, bytes }: SpoolFile): Promise<void> {
    await this.directory.remove(name);
    this.bytes -= bytes;
  }

  async setAsideDamaged({ name, bytes }: SpoolFile): Promise<void> {
    this.bytes -= bytes;
    await this.directory.makeFolder("damaged");
    await this.directory.rename(name, `damaged/${name}`);
  }

  /** These have a limit of their own, as large as the spool's. Past it they stay where they are. */
  async setAsideRejected(record: Buffer, resultCode: number): Promise<string> {
    const content = pack([record]);
    if (this.rejectedBytes + onDisk(content.length) > this.limit)
      throw new Error(`rejected/ has reached the limit of ${this.limit} bytes`);
    this.rejectedBytes += onDisk(content.length);
    try {
      await this.directory.makeFolder("rejected");
      return await this.write("rejected/", `-${resultCode}`, content);
    } catch (error) {
      this.rejectedBytes -= onDisk(content.length);
      throw error;
    }
  }

  close(): void {
    this.lock.release();
  }

  private async write(folder: string, suffix: string, content: Buffer): Promise<string> {
    const name = `${String(++this.last).padStart(16, "0")}${suffix}.rf`;
    await this.directory.create(folder + name, content);
    return name;
  }
}
