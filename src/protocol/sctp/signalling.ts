/** What M3UA needs of SCTP. A host may bring its own, such as one on kernel SCTP. */
export interface SignallingTransport {
  /** Resolves once it listens or has begun to connect. It reconnects by itself until `close`. */
  start(events: TransportEvents): Promise<void>;
  /** Sends one whole message, in order on its stream, with payload protocol 3. */
  send(message: Uint8Array, stream: number): void;
  /** Aborts the association, which leads to `down`. */
  abort(reason: string): void;
  close(): Promise<void>;
  /** True while so much waits to be sent that new calls should be refused. */
  readonly congested?: boolean;
}

export interface TransportEvents {
  /** `streams` is how many we may send on. */
  up(streams: number): void;
  message(message: Uint8Array, stream: number): void;
  down(reason: string): void;
}
