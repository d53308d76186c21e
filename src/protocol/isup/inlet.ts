// A message from the exchange on its way in: how much of it can be used, and by whom.
import { attempt, TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import type { Circuit, CircuitOwner } from "./circuit.js";
import { membersOf } from "./groups.js";
import { isSupervised, SUPERVISED, type SupervisedType } from "./messages.js";
import type { Received } from "./states.js";
import type { Supervision } from "./supervision.js";
import { CAUSE, rel } from "./wire/causes.js";
import { confusion, judgeKnown, judgeUnknown, type Verdict } from "./wire/compatibility.js";
import { cicOf, type IsupMessage, type IsupType, parseIsup, takesApp, typeOf } from "./wire/message.js";
import { readPadded } from "./wire/padded.js";
import { CATEGORY, categoryOf, plain } from "./wire/parameters.js";

/** A group may begin at a circuit that is not ours, and still hold some that are. */
const GROUPS: readonly IsupType[] = ["GRS", "CGB", "CGU", "CGBA", "CGUA"];
const ANY_CIRCUIT: readonly IsupType[] = ["UPT", "UPA", "CQM"];
/** What the exchange would repeat for ever. An answer never gets a UCIC, or the two could go to and fro. */
const REQUESTS: readonly IsupType[] = ["IAM", "REL", "RSC", "GRS", "BLO", "UBL", "CGB", "CGU", "CCR"];

const VERDICTS: Record<Verdict["action"], string> = {
  release: "its call is released",
  discardMessage: "it is discarded",
  discardParameter: "that part is left out",
};

/** What a trunk needs of its user. */
export interface TrunkUser {
  transmit(message: Uint8Array): void;
  /** It must accept or refuse the circuit. */
  incoming(circuit: Circuit, octets: Uint8Array, message: IsupMessage): void;
  /** While this holds, an IAM on a circuit that we have blocked is refused, in place of being discarded. */
  isDraining?(): boolean;
  /** For a continuity check, the circuit is to send back what it receives; or no longer. */
  loop?(cic: number, looped: boolean): void;
  /** A message that no call has seen. */
  unmatched?(message: Uint8Array): void;
  dropped?(why: string): void;
}

export class Inlet {
  private readonly circuits: ReadonlyMap<number, Circuit>;
  private readonly owner: CircuitOwner;
  private readonly user: TrunkUser;
  private readonly supervision: Supervision;

  constructor(
    circuits: ReadonlyMap<number, Circuit>,
    owner: CircuitOwner,
    user: TrunkUser,
    supervision: Supervision,
  ) {
    this.circuits = circuits;
    this.owner = owner;
    this.user = user;
    this.supervision = supervision;
  }

  receive(octets: Uint8Array): void {
    const circuit = this.circuits.get(cicOf(octets));
    const received = attempt(() => this.read(octets));
    if (received instanceof TariffError) this.malformed(circuit, octets, received);
    else if (received && this.isForSupervision(circuit, received))
      this.supervision[SUPERVISED[received.message.type as SupervisedType]](received.message);
    else if (!circuit) this.unequipped(octets, received?.message.type);
    else if (!received) this.obey(circuit, octets, judgeUnknown(octets));
    else if (this.admits(circuit, received)) {
      const verdict = judgeKnown(received.message);
      // The CFN goes first, since the message may lead to a REL.
      if (verdict) this.obey(circuit, received.octets, verdict);
      if (!verdict || verdict.action === "discardParameter") circuit.receive(received);
    }
  }

  /** A needless or a missing last octet is no format error (2.9.5), unless an APP could hide in it. */
  private read(octets: Uint8Array): Received | undefined {
    const read = readPadded(octets);
    if (!read) return undefined;
    const { message, suspect } = read;
    if (suspect && takesApp(message.type)) parseIsup(octets);
    if (suspect) this.circuits.get(message.cic)?.receiveUnreadable(octets);
    return { octets: read.whole(), message };
  }

  private isForSupervision(circuit: Circuit | undefined, { message }: Received): boolean {
    const { type } = message;
    if (!isSupervised(type)) return false;
    if (circuit || ANY_CIRCUIT.includes(type)) return true;
    return GROUPS.includes(type) && membersOf(message).some(({ cic }) => this.circuits.has(cic));
  }

  /** 2.8.2.3: an IAM on a circuit that we have blocked is discarded, and the BLO goes again. */
  private admits(circuit: Circuit, { octets, message }: Received): boolean {
    if (message.type !== "IAM" || !circuit.isBlockedByUs || categoryOf(message) === CATEGORY.test)
      return true;
    circuit.blockOwn("forgotten");
    if (this.user.isDraining?.()) return true;
    this.drop(octets, "it is an IAM on a circuit that we have blocked");
    this.owner.unmatched(octets);
    return false;
  }

  private obey(circuit: Circuit, octets: Uint8Array, verdict: Verdict): void {
    const { action, notify, cause, diagnostics } = verdict;
    const what = cause === CAUSE.unknownMessage ? "a type" : "a parameter";
    this.owner.logger.warn(`an ISUP message has ${what} that we do not support, and ${VERDICTS[action]}`, {
      cic: circuit.cic,
      type: typeOf(octets),
      codes: toHex(Uint8Array.from(diagnostics)),
    });
    if (notify) this.owner.transmit(confusion(circuit.cic, verdict));
    if (action === "discardParameter") return;
    this.user.dropped?.("isup-unknown");
    this.owner.unmatched(octets);
    if (action !== "release") return;
    // An IAM that loses a dual seizure, or is out of place, is not the call that is on the circuit.
    if (typeOf(octets) !== "IAM" || circuit.state === "idle") circuit.releaseAsIncompatible(verdict);
  }

  private malformed(circuit: Circuit | undefined, octets: Uint8Array, error: TariffError): void {
    this.user.dropped?.(circuit ? "isup-malformed" : "isup-stranger");
    this.drop(octets, error.message);
    circuit?.receiveUnreadable(octets);
    // Every repeat would be as broken, and the caller would pay until the exchange's T5.
    if (circuit && typeOf(octets) === "REL") this.receive(rel(circuit.cic, CAUSE.unspecified));
  }

  /** A message for a circuit that is not configured. */
  private unequipped(octets: Uint8Array, type: IsupType | undefined): void {
    this.user.dropped?.("isup-stranger");
    this.drop(octets, "it is for no circuit of ours");
    this.owner.unmatched(octets);
    if (type && REQUESTS.includes(type)) this.owner.transmit(plain(cicOf(octets), "UCIC"));
  }

  private drop(octets: Uint8Array, why: string): void {
    this.owner.logger.warn(`dropped an ISUP message: ${why}`, {
      cic: cicOf(octets),
      octets: toHex(octets.subarray(0, 300)),
    });
  }
}
