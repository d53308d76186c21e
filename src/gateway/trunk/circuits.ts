// The trunk of circuits to one exchange, over M3UA.
import { CallVector } from "../../billing/charging-vector.js";
import type { Circuit } from "../../protocol/isup/circuit.js";
import { Trunk as CircuitGroup } from "../../protocol/isup/trunk.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import { LinkSet } from "../../protocol/m3ua/link-set.js";
import type { Mtp } from "../../protocol/m3ua/mtp.js";
import type { SignallingTransport } from "../../protocol/sctp/signalling.js";
import { TCRGA_MS } from "../../tariff/call/options.js";
import type { Leg, Refusal } from "../call/leg.js";
import type { CircuitGatewaySettings } from "../config/config.js";
import { transportsOf } from "../config/sctp.js";
import { IsupCallee } from "./isup/callee.js";
import { type IncomingLink, IsupCaller } from "./isup/caller.js";
import type { IsupLink, IsupLinkUser } from "./isup/link.js";
import type { Trunk, TrunkUser } from "./trunk.js";

/** A tariff that waits for the route must still leave time for its CRGA. */
const CRGA_MS = 1000;

class CircuitLink implements IncomingLink {
  readonly holdsAnswer = false;
  private readonly own: Circuit;
  /** Where the call is ours: the circuits to choose another from. */
  private readonly group: CircuitGroup | undefined;
  private user: IsupLinkUser | undefined;

  constructor(circuit: Circuit, group: CircuitGroup | undefined) {
    this.own = circuit;
    this.group = group;
  }

  get circuit(): number {
    return this.own.cic;
  }

  get isOpen(): boolean {
    return this.user !== undefined && this.own.serves(this.user) && !this.own.isBeingReset;
  }

  get unconfirmed(): Uint8Array[] {
    return this.own.unsent;
  }

  attach(user: IsupLinkUser): void {
    this.user = user;
    if (this.group) this.own.seize(user);
    else this.own.accept(user);
  }

  send(message: Uint8Array): void {
    if (this.user) this.own.send(message, this.user);
  }

  refuse(cause: number): void {
    this.own.refuse(cause);
  }

  other(tried: readonly number[]): IsupLink | undefined {
    const circuit = this.group?.choose(tried);
    return circuit && new CircuitLink(circuit, this.group);
  }

  record(): object {
    return { cic: this.circuit, ...this.own.snapshot() };
  }
}

export class CircuitTrunk implements Trunk {
  readonly peers = undefined;
  readonly owesRelease = false;
  readonly group: CircuitGroup;
  private readonly link: Mtp;
  private readonly user: TrunkUser;

  /** `transport` is the host's own, if it has one. */
  constructor(transport: SignallingTransport | SignallingTransport[] | undefined, user: TrunkUser) {
    const { sctp, m3ua, isup, cics, interworking, billing } = user.settings as CircuitGatewaySettings;
    const { peerLog, environment } = user;
    const dropped = (why: string): void => user.dropped(why);
    const holdMs = (interworking.tcrgaMs ?? TCRGA_MS) - CRGA_MS;
    this.user = user;
    this.group = new CircuitGroup(
      { ...isup, ...m3ua, circuits: cics, holdMs },
      {
        transmit: (message) => this.link.sendIsup(message),
        incoming: (circuit, octets, iam) => {
          const arrival = {
            iam,
            octets,
            parsed: iam,
            vector: billing && new CallVector([], billing.ioi, environment),
          };
          user.incoming(this, new IsupCaller(user, new CircuitLink(circuit, undefined), arrival));
        },
        isDraining: () => user.isDraining,
        loop: (cic, looped) => user.loop(cic, looped),
        unmatched: (message) => user.unmatched(message),
        dropped,
      },
      peerLog,
      environment.clock,
    );
    const transports = transportsOf(sctp, transport && [transport].flat(), dropped, peerLog, environment);
    this.link = new LinkSet(m3ua, transports, this.group, peerLog, environment.clock);
  }

  get isAvailable(): boolean {
    return this.group.isReachable;
  }

  get isCongested(): boolean {
    return this.link.isCongested;
  }

  get busy(): number {
    return this.group.census().busy;
  }

  get hasFreeLeg(): boolean {
    return this.group.choose() !== undefined;
  }

  originate(): Leg | Refusal {
    const circuit = this.group.choose();
    if (!circuit) return { cause: CAUSE.noCircuit };
    if (this.group.congestion.refuses()) return { cause: CAUSE.congestion };
    return new IsupCallee(this.user, new CircuitLink(circuit, this.group));
  }

  start(): Promise<void> {
    return this.link.start();
  }

  async close(): Promise<void> {
    await this.link.close();
    this.group.lost();
  }
}
