// What the readers of a capture hand to whoever follows its calls.

export interface Place {
  frame: number;
  time: number;
}

export interface CircuitMessage {
  name: "ISUP" | "BICC";
  /** Point codes. */
  from: number;
  to: number;
  /** 12 bits in ISUP, and 32 in BICC. */
  cic: number;
  /** Two octets, then the message from its type to its end. */
  payload: Buffer;
}

/** The ends of the innermost hop, each as `address:port`. */
export interface Hop {
  from: string;
  to: string;
}

/** Each returns why the message cannot be read, if it cannot. */
export interface Listener {
  /** `path` differs between the two sides of an STP that relays the same message. */
  isup(message: CircuitMessage, path: string, place: Place): string | undefined;
  sip(message: Buffer, place: Place, hop: Hop): string | undefined;
}
