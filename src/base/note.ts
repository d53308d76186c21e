import { printable } from "./error.js";

/** Stable: a program may branch on these. */
export type NoteCode =
  /** The tariff is marked as one to bill, which XML cannot say. */
  | "subscriber-charge-dropped"
  /** An extension that may be ignored was left out. */
  | "extension-dropped"
  /** A bit that the standard gives no name was set, and was left out. */
  | "unnamed-bit-dropped"
  /** An XML element of another namespace was skipped. */
  | "foreign-element-dropped"
  /** An XML attribute that has no meaning here was skipped. */
  | "attribute-dropped"
  /** The add-on has no control indicators, so they were taken as false. */
  | "indicators-assumed"
  /** The add-on has no currency, and the note says which was taken. */
  | "currency-assumed"
  /** The XML has no namespace, and was read all the same. */
  | "no-namespace"
  /** The add-on's element is spelt `acrg`, and was read as `aocrg`. */
  | "acrg-spelling"
  /** An integer has a leading octet that X.690 forbids, and was read all the same. */
  | "padded-integer"
  /** The body is not in the encoding that it states, and was read in the one that it has. */
  | "encoding-mismatch"
  /** White space before the XML declaration was skipped. */
  | "leading-space"
  /** A subtariff before the last has no end, so those after it never apply. */
  | "unreachable-subtariff"
  /** A pasted SIP message's Content-Length is wrong, so its whole body was read. */
  | "content-length-mismatch"
  /** A multipart body has no closing boundary, so later parts may be missing. */
  | "unclosed-multipart"
  /** The request went with the destination identifier that the exchange expects, and not the body's. */
  | "destination-supplied"
  /** The time of the switch-over has just passed, so the next tariff applies at once. */
  | "switchover-passed"
  /** A START was sent as the tariff that it starts. */
  | "start-as-tariff"
  /** A STOP was sent as a free tariff. */
  | "stop-as-tariff"
  /** An attempt charge had no place in what was sent, and was left out. */
  | "attempt-charge-dropped"
  /** A tariff that came after a STOP was sent as a restart, or waits for its START. */
  | "tariff-after-stop"
  /** A CRGA has no sequence number, and this one may be another request's. */
  | "ambiguous-crga"
  /**
   * The tariff came before the answer and could only cross after it, so the other side may charge
   * differently.
   */
  | "overtaken-by-answer"
  /** A message in the input was passed over, such as a retransmission. */
  | "message-skipped"
  /** The input can be read in two ways, and the note says which was taken. */
  | "ambiguous-input"
  /** The billing target has no place for a part of the tariff. */
  | "feature-dropped"
  /** A set-up, one-time or attempt charge was sent as an add-on, or added to another charge. */
  | "charge-moved"
  /** An add-on that would make up for a lost charge was left out, since it could pass the cap. */
  | "over-cap"
  /** The tariff had to be sent once more, and the note says why. */
  | "sent-again"
  /**
   * SIP may have a tariff that the exchange was told is not accepted, so it was sent the earlier one again.
   */
  | "withdrawn"
  /** SIP may have an add-on that the exchange was told is not accepted, and it cannot be taken back. */
  | "not-withdrawn"
  /** The tariff is marked as advice only, and is not to be billed. */
  | "advice-only"
  /** An amount or a time was rounded for a billing target, and the note says by how much. */
  | "rounded";

/** One thing that was dropped, assumed or tolerated. */
export interface Note {
  code: NoteCode;
  /** The field, in the model's names. Empty for the input as a whole. */
  path: string;
  message: string;
}

export function note(code: NoteCode, path: string, message: string): Note {
  return { code, path, message: printable(message) };
}
