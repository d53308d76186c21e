// A circuit's blocking, by the exchange and by us (Q.764, 2.8.2, as recalled).

export type Blocking = "unblocked" | "maintenance" | "hardware" | "both";
/** `lifted` is a reset, or an IAM from the exchange that blocked the circuit (2.8.2.3). */
export type BlockingEvent = "BLO" | "UBL" | "hardwareCGB" | "hardwareCGU" | "lifted";

/** Each kind of blocking is lifted only by its own kind. A maintenance CGB counts as BLO. */
export const BLOCKING: Record<Blocking, Record<BlockingEvent, Blocking | null>> = {
  unblocked: { BLO: "maintenance", UBL: null, hardwareCGB: "hardware", hardwareCGU: null, lifted: null },
  maintenance: { BLO: null, UBL: "unblocked", hardwareCGB: "both", hardwareCGU: null, lifted: "unblocked" },
  hardware: { BLO: "both", UBL: null, hardwareCGB: null, hardwareCGU: "unblocked", lifted: "unblocked" },
  both: { BLO: null, UBL: "hardware", hardwareCGB: null, hardwareCGU: "maintenance", lifted: "unblocked" },
};

/** In `blocking` and `unblocking` our request is repeated until it is acknowledged. */
export type OwnBlocking = "open" | "blocking" | "blocked" | "unblocking";
/** `forgotten`: a reset, or an IAM, shows that the exchange does not hold the circuit for blocked. */
export type OwnBlockingEvent = "block" | "unblock" | "BLA" | "UBA" | "forgotten";

/** 2.8.2.3: an acknowledgement of the opposite of what we want is put right. */
export const OWN_BLOCKING: Record<OwnBlocking, Record<OwnBlockingEvent, OwnBlocking | null>> = {
  open: { block: "blocking", unblock: "unblocking", BLA: "unblocking", UBA: null, forgotten: null },
  blocking: { block: "blocking", unblock: "unblocking", BLA: "blocked", UBA: null, forgotten: "blocking" },
  blocked: { block: "blocking", unblock: "unblocking", BLA: null, UBA: "blocking", forgotten: "blocking" },
  unblocking: { block: "blocking", unblock: "unblocking", BLA: null, UBA: "open", forgotten: null },
};
