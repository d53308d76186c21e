// Key presses that travel in INFO.
import type { SipContent } from "./message.js";
import { mediaType } from "./mime.js";

export const DTMF_TYPES: readonly string[] = ["application/dtmf-relay", "application/dtmf"];

export function isKeyPress(content: SipContent): boolean {
  return DTMF_TYPES.includes(mediaType(content).value);
}
