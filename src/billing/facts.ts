/** What the records say of a call. They are read as each record is made, so later facts can be added. */
export interface CallFacts {
  /** The side that the call came from. */
  caller: "isup" | "sip";
  callId: string;
  /** SIP or tel URIs. */
  callingParty?: string;
  calledParty: string;
  /** The E.164 number that pays, with its "+": the forwarding party if there is one, else the caller. */
  payingParty?: string;
  /** Whose account pays, without a `payingParty`: a SIP or tel URI, or an E.164 number. Default: the calling party. */
  subscriber?: string;
  /** Who forwarded the call, as a URI or a number. Default: a `payingParty` that is not the caller's number. */
  forwardingParty?: string;
  icid: string;
  origIoi?: string;
  termIoi?: string;
  trunkGroup?: string;
  /** When the INVITE was sent or received, in milliseconds since 1970. */
  requestedAt: number;
  /** The SIP status of a set-up that failed. */
  failureStatus?: number;
  /** The IAM's transmission medium requirement (Q.763, 3.54): 0 speech, 2 64 kbit/s, 3 3.1 kHz audio. */
  transmissionMedium?: number;
  /** Why the ISUP leg was released (Q.850). Set it before the release event. */
  isupCause?: { value: number; location?: number; diagnostics?: Uint8Array };
}
