// Release causes and SIP statuses, by RFC 3398's tables (second-hand).
import { CAUSE } from "../../wire/isup/causes.js";

/** From each result's inputs to a table by input. */
function table(inputsOf: Record<number, number[]>): Map<number, number> {
  return new Map(
    Object.entries(inputsOf).flatMap(([result, inputs]) => inputs.map((input) => [input, Number(result)])),
  );
}

const STATUSES = table({
  403: [21, 55, 57, 87],
  404: [1, 2, 3],
  408: [18],
  410: [22, 23],
  // 16 before answer has no status in the RFC; 480 is Q.1912.5's, as recalled.
  480: [16, 19, 20, 31],
  484: [28],
  486: [17],
  488: [65, 70],
  501: [29, 79],
  502: [27],
  503: [34, 38, 41, 42, 47, 58, 88],
  504: [102],
});

const CAUSES = table({
  1: [404, 485, 604],
  17: [486, 600],
  18: [480],
  21: [401, 402, 403, 407, 603],
  22: [410],
  25: [482, 483],
  28: [484],
  38: [502],
  41: [400, 481, 500, 503],
  63: [405],
  79: [406, 415, 501],
  102: [408, 504],
  127: [413, 414, 416, 421, 423, 505, 513],
});

export function statusOfCause(cause: number): number {
  return STATUSES.get(cause) ?? 500;
}

export function causeOfStatus(status: number): number {
  return CAUSES.get(status) ?? CAUSE.unspecified;
}
