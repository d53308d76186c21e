// An ASP or IPSP with its one peer: runs the table of states.ts.
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import {
  M3UA,
  type M3uaMessage,
  numbersOf,
  type ParameterList,
  parseParameters,
  TAG,
  writeM3ua,
  writeParameters,
} from "../../wire/m3ua.js";
import type { SignallingTransport } from "../sctp/signalling.js";
import { ASP, type AspActions, type AspEvents, type AspState } from "./states.js";

export interface M3uaSettings {
  role: "asp" | "ipsp";
  localPointCode: number;
  remotePointCode: number;
  networkIndicator: number;
  routingContext: number | undefined;
  register: boolean;
  aspIdentifier: number | undefined;
  trafficMode: "override" | "loadshare" | undefined;
  ackMs: number;
  heartbeatMs: number;
}

export interface AspUser {
  changed(active: boolean, reason: string): void;
  /** It is to refuse the last message. */
  unexpected(): void;
}

export const ERROR = {
  version: 1,
  class: 3,
  type: 4,
  unexpected: 6,
  parameterField: 0x12,
  missingParameter: 0x16,
  routingContext: 0x19,
};
const TRAFFIC_MODES = { override: 1, loadshare: 2 };
/** A status's type, then its information. */
const AS_PENDING = 0x0001_0004;
const ALTERNATE_ASP_ACTIVE = 0x0002_0002;
const ALREADY_REGISTERED = 12;

const ANSWERS: Record<number, keyof AspEvents> = {
  [M3UA.ASPUP_ACK]: "ASPUP_ACK",
  [M3UA.REG_RSP]: "REG_RSP",
  [M3UA.ASPAC_ACK]: "ASPAC_ACK",
  [M3UA.ASPDN_ACK]: "ASPDN_ACK",
  [M3UA.ASPIA_ACK]: "ASPIA_ACK",
};
const REASONS: Partial<Record<keyof AspEvents, string>> = {
  associated: "the association is up",
  ASPUP_ACK: "ASPUP was acknowledged",
  ASPAC_ACK: "ASPAC was acknowledged",
  ASPDN_ACK: "the peer took the ASP down",
  ASPIA_ACK: "the peer made the ASP inactive",
  takenOver: "another ASP has taken over",
  secondASPUP: "the peer sent ASPUP",
};

export class Asp extends Machine<AspState, AspEvents> implements AspActions {
  routingContext: number | undefined;
  private readonly settings: M3uaSettings;
  private readonly transport: SignallingTransport;
  private readonly logger: Logger;
  private readonly user: AspUser;
  /** The one request that is out, or is about to go. */
  private request: [kind: number, parameters: ParameterList] = [M3UA.ASPUP, []];
  /** Heartbeats since the peer was last heard. */
  private silentBeats = 0;
  /** How many the peer has sent on this association. */
  private aspups = 0;

  constructor(
    settings: M3uaSettings,
    transport: SignallingTransport,
    user: AspUser,
    logger: Logger,
    clock: Clock,
  ) {
    super(ASP, "down", clock);
    this.settings = settings;
    this.transport = transport;
    this.logger = logger;
    this.user = user;
  }

  /** A listening IPSP `waits` one T(ack) for its peer to speak first. */
  associated(waits: boolean): void {
    this.fire("associated", waits);
  }

  lost(reason: string): void {
    this.fire("lost", reason);
  }

  close(): void {
    this.fire("close");
  }

  heard(): void {
    this.silentBeats = 0;
  }

  send(kind: number, parameters?: ParameterList): void {
    this.transport.send(writeM3ua(kind, parameters), 0);
  }

  refuse(code: number): void {
    this.send(M3UA.ERR, [[TAG.errorCode, code]]);
  }

  namesOtherContext({ parameters }: M3uaMessage): boolean {
    if (this.routingContext === undefined) return false;
    const contexts = numbersOf(parameters, TAG.routingContext);
    return contexts.length > 0 && !contexts.includes(this.routingContext);
  }

  /** Says whether the message was one that our role knows. */
  receive(message: M3uaMessage): boolean {
    const { kind, parameters } = message;
    const answer = ANSWERS[kind];
    if (answer) this.fire(answer, message);
    else if (kind === M3UA.NTFY) {
      const [status] = numbersOf(parameters, TAG.status);
      if (status === ALTERNATE_ASP_ACTIVE) this.fire("takenOver");
      if (status === AS_PENDING) this.fire("asPending");
    } else if (kind === M3UA.ERR)
      this.logger.warn("the M3UA peer reports an error", {
        errorCode: numbersOf(parameters, TAG.errorCode)[0],
      });
    else if (kind === M3UA.BEAT) this.send(M3UA.BEAT_ACK, [...parameters]);
    else return kind === M3UA.BEAT_ACK || (this.settings.role === "ipsp" && this.serve(message));
    return true;
  }

  private serve(message: M3uaMessage): boolean {
    const { kind } = message;
    if (kind === M3UA.ASPUP) this.fire(++this.aspups > 1 ? "secondASPUP" : "ASPUP");
    else if (kind === M3UA.ASPDN) this.fire("ASPDN");
    else if (kind !== M3UA.ASPAC && kind !== M3UA.ASPIA) return false;
    else if (this.namesOtherContext(message)) this.refuse(ERROR.routingContext);
    else this.fire(kind === M3UA.ASPAC ? "ASPAC" : "ASPIA", message);
    return true;
  }

  protected override entered(from: AspState, event: keyof AspEvents, input: unknown): void {
    if (event === "close") return;
    const reason = event === "lost" ? String(input) : (REASONS[event] ?? `the peer sent ${event}`);
    this.logger[from === "active" ? "warn" : "info"](`M3UA is ${this.state}: ${reason}`);
    if (from === "active" || this.state === "active") this.user.changed(this.state === "active", reason);
  }

  begin(waits: boolean): void {
    this.routingContext = this.settings.routingContext;
    this.silentBeats = 0;
    this.aspups = 0;
    this.askUpLater();
    if (!waits) this.askAgain();
    this.startTimer("Tbeat", this.settings.heartbeatMs);
  }

  proceed(): void {
    const { register, localPointCode, routingContext } = this.settings;
    if (!register) {
      this.askActive();
      return;
    }
    const key: ParameterList = [
      [TAG.localKeyIdentifier, 1],
      [TAG.routingContext, routingContext],
      [TAG.destinationPointCode, localPointCode],
    ];
    this.request = [M3UA.REG_REQ, [[TAG.routingKey, writeParameters(key)]]];
    this.askAgain();
  }

  registered({ parameters }: M3uaMessage): void {
    const result = parseParameters(parameters.get(TAG.registrationResult) ?? new Uint8Array());
    const [status] = numbersOf(result, TAG.registrationStatus);
    if (status === 0 || status === ALREADY_REGISTERED) {
      this.routingContext = numbersOf(result, TAG.routingContext)[0] ?? this.routingContext;
      this.askActive();
    } else this.logger.error("the routing key was not registered", { status });
  }

  askUpLater(): void {
    this.askLater(M3UA.ASPUP, [[TAG.aspIdentifier, this.settings.aspIdentifier]]);
  }

  askActive(): void {
    this.askActiveLater();
    this.askAgain();
  }

  askActiveLater(): void {
    const { trafficMode } = this.settings;
    this.askLater(M3UA.ASPAC, [
      [TAG.trafficMode, trafficMode && TRAFFIC_MODES[trafficMode]],
      [TAG.routingContext, this.routingContext],
    ]);
  }

  askAgain(): void {
    this.send(...this.request);
    this.startTimer("Tack", this.settings.ackMs);
  }

  askNoMore(): void {
    this.stopTimer("Tack");
  }

  ackUp(): void {
    this.send(M3UA.ASPUP_ACK);
  }

  ackDown(): void {
    this.send(M3UA.ASPDN_ACK);
  }

  ackTraffic({ kind, parameters }: M3uaMessage): void {
    const activates = kind === M3UA.ASPAC;
    this.routingContext ??= numbersOf(parameters, TAG.routingContext)[0];
    this.send(activates ? M3UA.ASPAC_ACK : M3UA.ASPIA_ACK, [
      [TAG.trafficMode, activates ? parameters.get(TAG.trafficMode) : undefined],
      [TAG.routingContext, parameters.get(TAG.routingContext)],
    ]);
  }

  unexpected(): void {
    this.user.unexpected();
  }

  beat(): void {
    this.startTimer("Tbeat", this.settings.heartbeatMs);
    if (++this.silentBeats > 2) this.transport.abort("the heartbeat went unanswered");
    else this.send(M3UA.BEAT, [[TAG.heartbeatData, this.silentBeats]]);
  }

  private askLater(kind: number, parameters: ParameterList): void {
    this.request = [kind, parameters];
    this.startTimer("Tack", this.settings.ackMs);
  }
}
