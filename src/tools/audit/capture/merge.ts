// The frames of one capture or of several, in the order of their times. One chunk of each is held.
import { TariffError } from "../../../base/error.js";
import { Decompression } from "./compression.js";
import { CaptureFile, type Frame } from "./file.js";

export interface NamedCapture {
  /** Stands in front of a warning or an error about this capture. */
  name: string;
  data: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

class Source {
  readonly file: CaptureFile;
  /** The frame that is next in this capture. */
  head: Frame | undefined;
  private readonly prefix: string;
  private readonly decompression = new Decompression();
  private readonly chunks: AsyncGenerator<Buffer>;

  constructor({ name, data }: NamedCapture, index: number) {
    this.prefix = name && `${name}: `;
    this.file = new CaptureFile(index);
    this.chunks = this.decompression.read(data);
  }

  get damage(): string[] {
    const damage = this.decompression.damage ?? this.file.damage;
    return damage ? [`${this.prefix}${damage}; what came before it was read`] : [];
  }

  /** Reads on until there is a head, or the capture ends. */
  async fill(): Promise<void> {
    try {
      while (!this.head && !this.file.damage) {
        const { done, value } = await this.chunks.next();
        if (done) return this.end();
        this.file.push(value);
        this.head = this.file.next();
      }
    } catch (error) {
      if (error instanceof TariffError) error.message = this.prefix + error.message;
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }

  private end(): void {
    const { damage } = this.decompression;
    if (damage && !this.file.begun)
      throw new TariffError("wrong-input", `no capture can be read: ${damage}`, { expected: "a whole file" });
    this.file.end();
  }
}

export async function readCaptures(
  captures: readonly NamedCapture[],
  onFrame: (frame: Frame) => void,
): Promise<{ frames: number; damage: string[] }> {
  const sources = captures.map((capture, index) => new Source(capture, index));
  let frames = 0;
  try {
    for (const source of sources) await source.fill();
    for (let source = earliest(sources); source?.head; source = earliest(sources)) {
      const frame = source.head;
      frames += 1 + source.file.takeEmptyFrames();
      frame.number = frames;
      onFrame(frame);
      source.head = source.file.next();
      if (!source.head) await source.fill();
    }
  } finally {
    for (const source of sources) await source.close();
  }
  for (const { file } of sources) frames += file.takeEmptyFrames();
  return { frames, damage: sources.flatMap(({ damage }) => damage) };
}

/** Of equal times the later capture's goes first, as in mergecap. */
function earliest(sources: Source[]): Source | undefined {
  let found: Source | undefined;
  for (const source of sources) {
    if (source.head && (!found?.head || source.head.time <= found.head.time)) found = source;
  }
  return found;
}
