// What an IAM says of a diverted call (Q.763, 3.39, 3.44 and 3.45).
import { type IsupMessage, optionalOf, type Parameter } from "./message.js";
import { isRestricted, type PresentedNumber, readPresented, writePresented } from "./numbers.js";

/** In the order of their codes. */
const REASONS = [
  "unknown",
  "busy",
  "noReply",
  "unconditional",
  "deflectedAlerting",
  "deflectedAtOnce",
  "unreachable",
] as const;
export type RedirectingReason = (typeof REASONS)[number];

export interface Redirection {
  /** Who diverted the call last, and so pays for this leg. */
  redirecting: PresentedNumber | undefined;
  reason: RedirectingReason;
  /** Whom the caller dialled. */
  original: PresentedNumber | undefined;
  originalReason: RedirectingReason;
  count: number;
  /** None of this may be shown to the called party. */
  restricted: boolean;
}

const PARAMETER = { redirecting: 0x0b, information: 0x13, original: 0x28 };
const INDICATOR = { none: 0, reroutedRestricted: 2, diverted: 3, divertedRestricted: 4 };
const MAX_COUNT = 5;

export function writeRedirection(redirection: Redirection): Parameter[] {
  const { redirecting, reason, original, originalReason, count, restricted } = redirection;
  const information = Uint8Array.of(
    (REASONS.indexOf(originalReason) << 4) | (restricted ? INDICATOR.divertedRestricted : INDICATOR.diverted),
    (REASONS.indexOf(reason) << 4) | Math.min(count, MAX_COUNT),
  );
  return [
    ...(redirecting ? [{ code: PARAMETER.redirecting, value: writePresented(redirecting) }] : []),
    { code: PARAMETER.information, value: information },
    ...(original ? [{ code: PARAMETER.original, value: writePresented(original) }] : []),
  ];
}

export function readRedirection(iam: IsupMessage): Redirection | undefined {
  const redirecting = readPresented(optionalOf(iam, PARAMETER.redirecting));
  const original = readPresented(optionalOf(iam, PARAMETER.original));
  // Without its second octet, the information is of one diversion, for the original reason.
  const [first = 0, second = first & 0xf0] = optionalOf(iam, PARAMETER.information) ?? [];
  const indicator = first & 0x07;
  // A restriction without digits still holds for the number that a header beside the IAM gives.
  const hidesNameless =
    (!redirecting && isRestricted(optionalOf(iam, PARAMETER.redirecting))) ||
    (!original && isRestricted(optionalOf(iam, PARAMETER.original)));
  if (indicator === INDICATOR.none && !redirecting && !original && !hidesNameless) return undefined;
  return {
    redirecting,
    reason: REASONS[second >> 4] ?? "unknown",
    original,
    originalReason: REASONS[first >> 4] ?? "unknown",
    count: Math.max(second & 0x07, 1),
    restricted:
      indicator === INDICATOR.divertedRestricted ||
      indicator === INDICATOR.reroutedRestricted ||
      hidesNameless,
  };
}
