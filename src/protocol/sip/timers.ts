// RFC 3261, 17.1.1.1 and table 4.
export const T1_MS = 500;
export const T2_MS = 4000;
export const T4_MS = 5000;
/** Timers B, F, H and J, and L and M of RFC 6026. Timer D is the same. */
export const TIMEOUT_MS = 64 * T1_MS;
/** The most that a timer can run. */
export const LONGEST_MS = 2 ** 31 - 1;
