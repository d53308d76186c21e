// The release causes that we give (Q.850).

export const CAUSE = {
  normal: 16,
  noAnswer: 19,
  invalidNumber: 28,
  unspecified: 31,
  noCircuit: 34,
  temporaryFailure: 41,
  congestion: 42,
  noResource: 47,
  bearerNotImplemented: 65,
  timerExpiry: 102,
} as const;
