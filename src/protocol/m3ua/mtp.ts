// What ISUP has of the layers below it: MTP's primitives, which M3UA provides (RFC 4666, 1.6.1).

export interface MtpUser {
  /** MTP-RESUME: messages may be sent. */
  available(): void;
  /** MTP-PAUSE: the exchange cannot be reached, for now. */
  paused(): void;
  /** No association is left, and messages may be lost with the last. Only `available` ends this. */
  lost(reason: string): void;
  /** MTP-STATUS, for each SCON. */
  congested(): void;
  /** MTP-STATUS, for each DUPU that names ISUP. `unequipped` says that the exchange has none. */
  userPartUnavailable(unequipped: boolean): void;
  isup(message: Uint8Array): void;
  dropped?(why: "m3ua-malformed" | "m3ua-stranger"): void;
}

export interface Mtp {
  readonly isAvailable: boolean;
  /** So much waits to be sent that new calls should be refused. */
  readonly isCongested: boolean;
  /** Only while it is available: the user holds its messages meanwhile. */
  sendIsup(message: Uint8Array): void;
  start(): Promise<void>;
  close(): Promise<void>;
}
