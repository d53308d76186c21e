import { type NamedCapture, readCaptures } from "./capture/merge.js";
import { Signalling } from "./capture/signalling.js";
import { Judge } from "./judge.js";
import type { AuditedCall, AuditOptions, AuditSummary } from "./types.js";

/**
 * Reads a pcap or pcapng capture, plain or compressed, such as a file's read stream, and hands over each call once it
 * is judged, so that memory does not grow with the capture. Throws if it is no capture.
 */
export function auditCapture(
  capture: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  onCall: (call: AuditedCall) => void,
  options: AuditOptions = {},
): Promise<AuditSummary> {
  return auditCaptures([{ name: "", data: capture }], onCall, options);
}

/** The same for several captures, merged by time. Frames are numbered as in the merged file. */
export async function auditCaptures(
  captures: readonly NamedCapture[],
  onCall: (call: AuditedCall) => void,
  options: AuditOptions = {},
): Promise<AuditSummary> {
  const judge = new Judge(options, onCall);
  const signalling = new Signalling(judge.tracker);
  const { frames, damage } = await readCaptures(captures, (frame) => {
    signalling.read(frame);
    judge.relieve();
  });
  const { notUnderstood, warnings } = signalling.end();
  const { warnings: limits, ...counts } = judge.end();
  warnings.unshift(...damage);
  warnings.push(...limits);
  const { census } = signalling;
  const captureFindings = census.findings(counts.callsSeen);
  counts.findings += captureFindings.length;
  const { read, passedOver } = census;
  return { packets: frames, notUnderstood, read, passedOver, captureFindings, ...counts, warnings };
}
