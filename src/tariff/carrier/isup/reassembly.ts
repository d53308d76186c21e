// Joins the segments of one direction of one call (Q.765, as recalled). The caller runs T-reass.
import { MAX_BER_OCTETS } from "../../model/limits.js";
import type { App, Instructions } from "./app.js";

const MAX_SEGMENTS = 10;
/** Our own bound: 128 references would let a peer pin a quarter of a megabyte to each call. */
const MAX_OPEN = 8;

export type Reassembled =
  | { type: "whole"; ber: Uint8Array; reference: number | undefined }
  | { type: "opened"; reference: number }
  | { type: "failed"; reference: number | undefined; problem: string; instructions: Instructions };

interface Sequence {
  instructions: Instructions;
  remaining: number;
  data: Uint8Array;
}

export class Reassembler {
  private readonly sequences = new Map<number, Sequence>();
  /** For a sequence that has failed, how many of its segments may still come. */
  private readonly failed = new Map<number | undefined, number>();

  /** The references of the sequences that wait for more. */
  get open(): number[] {
    return [...this.sequences.keys()];
  }

  /** A new sequence on an open reference gives two results: the old one fails first. */
  add(app: App): Reassembled[] {
    const { reference, remaining } = app;
    const fail = (problem: string): Reassembled => this.#fail(reference, problem, app, remaining);
    const sequence = reference === undefined ? undefined : this.sequences.get(reference);
    if (app.newSequence) {
      const replaced = sequence
        ? [this.#fail(reference, "a new sequence began on its reference", sequence.instructions, 0)]
        : [];
      return [...replaced, this.#begin(app)];
    }
    if (!sequence && remaining < (this.failed.get(reference) ?? 0)) {
      this.failed.set(reference, remaining);
      return [];
    }
    if (!sequence) return [fail("a subsequent segment has no first one")];
    if (remaining !== sequence.remaining - 1) {
      return [fail(`a segment says ${remaining} to come, not ${sequence.remaining - 1}`)];
    }
    if (sequence.data.length + app.data.length > MAX_BER_OCTETS) {
      return [fail(`the segments pass the limit of ${MAX_BER_OCTETS} octets`)];
    }
    sequence.data = Buffer.concat([sequence.data, app.data]);
    sequence.remaining = remaining;
    if (remaining > 0) return [];
    this.sequences.delete(reference as number);
    return [{ type: "whole", ber: sequence.data, reference }];
  }

  abandon(reference: number, why: string): Reassembled[] {
    const sequence = this.sequences.get(reference);
    if (!sequence) return [];
    return [
      this.#fail(
        reference,
        `${why} with ${sequence.remaining} segment(s) still to come`,
        sequence.instructions,
        sequence.remaining,
      ),
    ];
  }

  #begin(app: App): Reassembled {
    const { reference, remaining, data, sendNotification, releaseCall } = app;
    this.failed.delete(reference);
    if (remaining === 0) return { type: "whole", ber: data, reference };
    if (remaining >= MAX_SEGMENTS)
      return this.#fail(reference, `the limit is ${MAX_SEGMENTS} segments`, app, remaining);
    if (reference === undefined)
      return this.#fail(reference, "a segment has no local reference", app, remaining);
    if (this.sequences.size >= MAX_OPEN)
      return this.#fail(reference, `the limit is ${MAX_OPEN} open sequences`, app, remaining);
    // A copy, since the host may reuse its buffer.
    this.sequences.set(reference, {
      instructions: { sendNotification, releaseCall },
      remaining,
      data: Uint8Array.from(data),
    });
    return { type: "opened", reference };
  }

  #fail(
    reference: number | undefined,
    problem: string,
    instructions: Instructions,
    toCome: number,
  ): Reassembled {
    this.failed.set(reference, toCome);
    if (reference !== undefined) this.sequences.delete(reference);
    return { type: "failed", reference, problem, instructions };
  }
}
