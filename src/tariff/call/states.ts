// The call's phases. docs/call-states.md is drawn from these tables.

export type Phase = "set-up" | "answering" | "active" | "clearing" | "released";
export type PhaseEvent = "answerReceived" | "answerSent" | "cleared" | "release";

/** Null leaves the phase as it is. */
export const PHASES: Record<Phase, Record<PhaseEvent, Phase | null>> = {
  "set-up": { answerReceived: "answering", answerSent: "active", cleared: "clearing", release: "released" },
  answering: { answerReceived: null, answerSent: "active", cleared: "clearing", release: "released" },
  active: { answerReceived: null, answerSent: null, cleared: "clearing", release: "released" },
  clearing: { answerReceived: null, answerSent: null, cleared: null, release: "released" },
  released: { answerReceived: null, answerSent: null, cleared: null, release: null },
};

export type Stage =
  "received" | "held" | "waiting" | "sent" | "delivered" | "refused" | "discarded" | "undelivered";

/** Where a tariff can go from each stage, and on what. No way leads out of an outcome. */
export const STAGES: Record<Stage, Partial<Record<Stage, string>>> = {
  received: {
    held: "fits a prepaid call",
    waiting: "fits the call",
    delivered: "we are the generation point",
    refused: "breaks a rule or a limit",
    discarded: "has nowhere to go",
  },
  held: {
    waiting: "credit is granted",
    delivered: "credit is granted at the generation point",
    refused: "no credit, or no answer in time",
    discarded: "release, or its fork loses",
  },
  waiting: {
    sent: "its carrier is free",
    discarded: "nothing is left to tell",
    undelivered: "release, or the hold runs out",
  },
  sent: {
    waiting: "its IAM, INVITE or 183 is given up, or its INFO may go again",
    delivered: "CRGA accepted, or SIP confirms",
    refused: "CRGA not accepted",
    undelivered: "timer, SIP error or release",
  },
  delivered: {},
  refused: {},
  discarded: {},
  undelivered: {},
};
