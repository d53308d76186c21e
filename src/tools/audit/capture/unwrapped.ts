// What is left of a frame once its link layer and its tunnels are taken off.

/** A whole IP payload. The addresses are empty where the capture has none, as with the SCTP link type. */
export interface Datagram {
  protocol: number;
  source: Buffer;
  destination: Buffer;
  payload: Buffer;
  /** The capture has only the front of it. */
  cut?: boolean;
}

/** "mtp2" may or may not end in an FCS. "mtp2-extended" has the 6 octet header of Q.703 Annex A. */
export type Layer = "mtp2" | "mtp2-extended" | "mtp3" | "m3ua" | "m2ua" | "m2pa" | "isup" | "bicc" | "sip";

/** One message that came with no transport: from an SS7 link, HEP, or an exported PDU. */
export interface Carried {
  layer: Layer;
  payload: Buffer;
  /** "address:port", or the name of the link, or empty. */
  source: string;
  destination: string;
  /** When a mirror saw the message, if it says. */
  time?: number | undefined;
  /** Point codes that came beside a bare ISUP or BICC message. */
  opc?: number | undefined;
  dpc?: number | undefined;
}

/** Holds no call signalling, such as "ARP". */
export interface PassedOver {
  passedOver: string;
}

/** May hold call signalling, and cannot be read, such as "link type 147". */
export interface Unreadable {
  unreadable: string;
}

/**
 * "pending" is a piece that waits for the others; "cut" a packet that was captured in part. A list is
 * what one segment of a mirror's TCP connection completes.
 */
export type Unwrapped = Datagram | Carried | PassedOver | Unreadable | "pending" | "cut" | Unwrapped[];
