// The ISUP side as circuits to one exchange, over M3UA.
import type { Environment } from "../../base/environment.js";
import type { Logger } from "../../base/logger.js";
import { TCRGA_MS } from "../../host/embed/live.js";
import type { Circuit } from "../../protocol/isup/circuit.js";
import { type Census, Trunk } from "../../protocol/isup/trunk.js";
import { LinkSet } from "../../protocol/m3ua/link-set.js";
import type { Mtp } from "../../protocol/m3ua/mtp.js";
import type { SignallingTransport } from "../../protocol/sctp/signalling.js";
import type { CircuitGatewaySettings } from "../config/config.js";
import { transportsOf } from "../config/sctp.js";
import type { IsupLeg, IsupLegUser, IsupSide, IsupSideUser, Order } from "./isup/link.js";

/** A tariff that waits for the route must still leave time for its CRGA. */
const CRGA_MS = 1000;

class CircuitLeg implements IsupLeg {
  readonly cic: number;
  private readonly circuit: Circuit;
  private readonly take: "seize" | "accept";
  private user: IsupLegUser | undefined;

  constructor(circuit: Circuit, take: "seize" | "accept") {
    this.cic = circuit.cic;
    this.circuit = circuit;
    this.take = take;
  }

  get isOpen(): boolean {
    return this.user !== undefined && this.circuit.serves(this.user) && !this.circuit.isBeingReset;
  }

  get unconfirmed(): Uint8Array[] {
    return this.circuit.unsent;
  }

  attach(user: IsupLegUser): void {
    this.user = user;
    this.circuit[this.take](user);
  }

  send(message: Uint8Array): void {
    if (this.user) this.circuit.send(message, this.user);
  }

  refuse(cause: number): void {
    this.circuit.refuse(cause);
  }
}

export class Circuits implements IsupSide {
  private readonly link: Mtp;
  private readonly trunk: Trunk;

  /** `transport` is the host's own, if it has one. */
  constructor(
    { sctp, m3ua, isup, cics, interworking }: CircuitGatewaySettings,
    transport: SignallingTransport | SignallingTransport[] | undefined,
    user: IsupSideUser,
    logger: Logger,
    environment: Environment,
  ) {
    const { dropped } = user;
    const { clock } = environment;
    const holdMs = (interworking.tcrgaMs ?? TCRGA_MS) - CRGA_MS;
    const trunk = new Trunk(
      { ...isup, ...m3ua, circuits: cics, holdMs },
      {
        ...user,
        transmit: (message) => this.link.sendIsup(message),
        incoming: (circuit, iam, message) => user.incoming(new CircuitLeg(circuit, "accept"), iam, message),
      },
      logger,
      clock,
    );
    this.trunk = trunk;
    this.link = new LinkSet(
      m3ua,
      transportsOf(sctp, transport && [transport].flat(), dropped, logger, environment),
      trunk,
      logger,
      clock,
    );
  }

  get isAvailable(): boolean {
    return this.trunk.isReachable;
  }

  get isCongested(): boolean {
    return this.link.isCongested;
  }

  get isBusy(): boolean {
    return this.census().busy > 0;
  }

  get hasFreeLeg(): boolean {
    return this.trunk.choose() !== undefined;
  }

  holdsBack(): boolean {
    return this.trunk.congestion.refuses();
  }

  manage(order: Order, cics?: number[]): void {
    this.trunk.manage(order, cics);
  }

  freeLeg(): IsupLeg | undefined {
    return this.otherLeg();
  }

  otherLeg(tried?: readonly number[]): IsupLeg | undefined {
    const circuit = this.trunk.choose(tried);
    return circuit && new CircuitLeg(circuit, "seize");
  }

  census(): Census {
    return this.trunk.census();
  }

  start(): Promise<void> {
    return this.link.start();
  }

  async close(): Promise<void> {
    await this.link.close();
    this.trunk.lost();
  }
}
