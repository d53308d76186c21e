// Release causes and SIP statuses, by RFC 3398's tables (7.2.4.1 and 8.2.6.1) or by TS 29.163's (9 and 18).
import { CAUSE, type Cause } from "../../protocol/isup/wire/causes.js";

export interface CauseTables {
  /** `given` is the whole cause, where a REL brought one. */
  statusOf(cause: number, given?: Cause): number;
  causeOf(status: number): number;
}

/** From each result's inputs to a table by input. */
function table(inputsOf: Record<number, number[]>): Map<number, number> {
  return new Map(
    Object.entries(inputsOf).flatMap(([result, inputs]) => inputs.map((input) => [input, Number(result)])),
  );
}

/** Without the rows for 26, which is ANSI's, and for 22 with a new number, whose 301 needs a Contact. */
const RFC_STATUSES = table({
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

const RFC_CAUSES = table({
  1: [404, 485, 604],
  // The RFC leaves 487 without a cause, and gives the 505's row the status 504 by a slip.
  16: [487],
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

const TABLE_9 = table({
  400: [111],
  403: [21, 87, 90],
  404: [1, 5],
  410: [22, 23],
  433: [24],
  480: [18, 19, 20, 26, 31],
  483: [25],
  484: [28],
  486: [17],
  488: [50],
  500: [4, 38, 43, 46, 65, 91, 127],
  501: [29, 63, 69, 70, 79, 97, 98, 99, 103, 110],
  502: [27],
  503: [34, 41, 42, 44, 47, 58],
  504: [102],
  513: [95],
  603: [55, 57],
  604: [2, 3],
  606: [88],
});

/** Every other status is cause 127: by the table, by 7.2.3.2.19 for a 3xx, or for want of a row. */
const TABLE_18 = table({
  1: [404, 485],
  2: [604],
  17: [486, 600],
  20: [480],
  21: [603, 607],
  22: [410],
  24: [433],
  25: [483],
  27: [502],
  28: [484],
  31: [422],
  41: [503],
  50: [488],
  79: [403, 417, 501],
  88: [606],
  95: [513],
  102: [408, 504],
  111: [400, 414, 416, 420, 421],
});

const LOCATION_USER = 0;
const CCBS_POSSIBLE = 1;

function byTable9(cause: number, given?: Cause): number {
  if (cause === CAUSE.rejected && given?.location === LOCATION_USER) return 603;
  if (cause === CAUSE.noCircuit && ((given?.diagnostics[0] ?? 0) & 0x7f) === CCBS_POSSIBLE) return 486;
  // A cause without a row has that of its class's last, and classes 0 and 1 share theirs.
  return TABLE_9.get(cause) ?? TABLE_9.get(Math.max(cause | 0x0f, CAUSE.unspecified)) ?? 500;
}

export const CAUSE_TABLES: Record<"rfc3398" | "ts29163", CauseTables> = {
  rfc3398: {
    statusOf: (cause) => RFC_STATUSES.get(cause) ?? 500,
    causeOf: (status) => RFC_CAUSES.get(status) ?? CAUSE.unspecified,
  },
  ts29163: { statusOf: byTable9, causeOf: (status) => TABLE_18.get(status) ?? CAUSE.interworking },
};
