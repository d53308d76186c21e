// A far end follows a script, so it waits for the results of its requests as promises.
import type { Ref, Result } from "../../protocol/sip/dialog/states.js";

/** `send` gives the ref to a usage whose user has `settle` as its `sipResult`. */
export const resultOf = (send: (ref: Ref) => void): Promise<Result> => new Promise(send);

export const settle = (resolve: (result: Result) => void, result: Result): void => resolve(result);
