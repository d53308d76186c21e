// A simulated exchange with circuits, on M3UA.
import type { Logger } from "../../host/embed/index.js";
import type { Circuit } from "../../protocol/isup/circuit.js";
import { Trunk } from "../../protocol/isup/trunk.js";
import { type CircuitUser, TIMERS } from "../../protocol/isup/users.js";
import type { IsupMessage } from "../../protocol/isup/wire/message.js";
import { iam, type Parties } from "../../protocol/isup/wire/parameters.js";
import type { M3uaSettings } from "../../protocol/m3ua/asp.js";
import { LinkSet } from "../../protocol/m3ua/link-set.js";
import type { SignallingTransport } from "../../protocol/sctp/signalling.js";
import { systemClock } from "../../system/clock.js";
import type { Identifier } from "../../tariff/model/messages.js";
import { EXCHANGE_NETWORK, ExchangeEnd } from "./exchange-end.js";
import { Inbox } from "./inbox.js";

export const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };

export class ExchangeCall extends ExchangeEnd implements CircuitUser {
  readonly circuit: Circuit;

  constructor(circuit: Circuit, own: Identifier) {
    super(circuit.cic, own);
    this.circuit = circuit;
  }

  send(message: Uint8Array): void {
    this.circuit.send(message, this);
  }

  isupEnded(cause: number): void {
    this.ended.put(cause);
  }

  isupFailed(cause: number): void {
    this.hangUp(cause);
    this.ended.put(cause);
  }

  isupRetry(): void {
    this.ended.put(0);
  }
}

export interface ExchangeOptions extends Partial<M3uaSettings> {
  localPointCode: number;
  remotePointCode: number;
  circuits: number[];
  transport: SignallingTransport;
  listens: boolean;
  /** In place of the inbox `calls`, which keeps every call. */
  onCall?(call: ExchangeCall): void;
}

export class SimulatedExchange {
  readonly calls = new Inbox<ExchangeCall>();
  readonly trunk: Trunk;
  readonly link: LinkSet;
  private references = 0;

  constructor(options: ExchangeOptions) {
    const timers = { ...TIMERS, t1Ms: 1000, outageMs: 15_000, holdMs: 9000, resetAtStart: true };
    const incoming = (circuit: Circuit, octets: Uint8Array, message: IsupMessage): void => {
      const call = this.newCall(circuit);
      circuit.accept(call);
      call.isupReceived(octets, message);
      if (options.onCall) options.onCall(call);
      else this.calls.put(call);
    };
    const trunk = new Trunk(
      { ...timers, ...options },
      { transmit: (message) => this.link.sendIsup(message), incoming },
      SILENT,
      systemClock,
    );
    const unset = { routingContext: undefined, aspIdentifier: undefined, trafficMode: undefined };
    const m3ua = {
      role: "ipsp",
      networkIndicator: 2,
      register: false,
      ackMs: 2000,
      heartbeatMs: 5000,
      ...unset,
      ...options,
    } as const;
    this.trunk = trunk;
    this.link = new LinkSet(m3ua, [options], trunk, SILENT, systemClock);
  }

  get isReady(): boolean {
    return this.link.isAvailable && this.trunk.census().resetting === 0;
  }

  /** Calls that are not yet cleared. */
  get busy(): number {
    return this.trunk.census().busy;
  }

  start(): Promise<void> {
    return this.link.start();
  }

  async stop(): Promise<void> {
    await this.link.close();
    this.trunk.lost();
  }

  /** A call on a free circuit, whose IAM is yet to be sent. */
  seize(): ExchangeCall | undefined {
    const circuit = this.trunk.choose();
    const call = circuit && this.newCall(circuit);
    if (call) circuit.seize(call);
    return call;
  }

  call(parties: Parties): ExchangeCall {
    const call = this.seize();
    if (!call) throw new Error("the simulated exchange has no free circuit");
    call.send(iam(call.circuit.cic, parties));
    return call;
  }

  private newCall(circuit: Circuit): ExchangeCall {
    return new ExchangeCall(circuit, {
      networkIdentification: EXCHANGE_NETWORK,
      referenceID: ++this.references,
    });
  }
}
