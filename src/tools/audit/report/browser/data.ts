// What the page holds of a call: one line, with a row and a detail as JSON and a tab between them.

/** Read when the page loads. */
export interface Row {
  number: number;
  at: number;
  time: string;
  calling: string;
  called: string;
  /** Of a call that was redirected. */
  otherNumbers?: string[] | undefined;
  /** -1 where it was not answered. */
  ms: number;
  duration: string;
  release: string;
  /** These two only sort. */
  unit: string;
  total: number;
  cost: string;
  findings: string[];
  /** Each leg in words, so that a Call-ID, a CIC or an address can be searched for. */
  legs: string[];
}

export type Step = [frame: number, ms: number, from: number, to: number, label: string, style: string];

/** Read when the call is opened. */
export interface Detail {
  /** The names of each node. */
  lanes: string[][];
  steps: Step[];
  curve: [ms: number, total: number][];
  items: string[][];
  tariffs: string[][];
}
