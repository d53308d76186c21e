// An ASP or IPSP with its one peer: runs the table of states.ts.
import type { Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import type { SignallingTransport } from "../sctp/signalling.js";
import { levelOf, reasonOf } from "./asp-log.js";
import { ASP, type AspActions, type AspEvents, type AspState } from "./states.js";
import {
  ERROR,
  M3UA,
  type M3uaMessage,
  numbersOf,
  type ParameterList,
  parseParameters,
  STATUS,
  TAG,
  TRAFFIC_MODES,
  writeM3ua,
  writeParameters,
} from "./wire.js";

export interface M3uaSettings {
  role: "asp" | "ipsp";
  localPointCode: number;
  remotePointCode: number;
  networkIndicator: number;
  routingContext: number | undefined;
  networkAppearance?: number | undefined;
  register: boolean;
  aspIdentifier: number | undefined;
  trafficMode: "override" | "loadshare" | undefined;
  ackMs: number;
  heartbeatMs: number;
}

export interface AspUser {
  changed(from: AspState, event: keyof AspEvents, reason: string): void;
  /** The peer says that no ASP has the traffic. */
  summoned(): void;
  /** The peer has activated this association in override mode. */
  overrode(): void;
  /** It is to refuse the last message. */
  unexpected(): void;
}

const ALREADY_REGISTERED = 12;
/** 3.8.1. */
const NO_CONFIGURED_AS = 0x1a;
const DIAGNOSTIC = { tag: 0x0007, octets: 40 };

const ANSWERS: Record<number, keyof AspEvents> = {
  [M3UA.ASPUP_ACK]: "ASPUP_ACK",
  [M3UA.REG_RSP]: "REG_RSP",
  [M3UA.ASPAC_ACK]: "ASPAC_ACK",
  [M3UA.ASPDN_ACK]: "ASPDN_ACK",
  [M3UA.ASPIA_ACK]: "ASPIA_ACK",
};

export class Asp extends Machine<AspState, AspEvents> implements AspActions {
  routingContext: number | undefined;
  /** From the peer's ASPUP, if that had one. */
  peerIdentifier: number | undefined;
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

  order(event: "activate" | "standBy" | "released"): void {
    this.fire(event);
  }

  heard(): void {
    this.silentBeats = 0;
  }

  send(kind: number, parameters?: ParameterList): void {
    this.transport.send(writeM3ua(kind, parameters), 0);
  }

  /** 3.8.1: the ERR for a wrong routing context or network appearance quotes it. */
  refuse(code: number, wrong?: M3uaMessage): void {
    const tag = code === ERROR.networkAppearance ? TAG.networkAppearance : TAG.routingContext;
    this.send(M3UA.ERR, [
      [TAG.errorCode, code],
      [tag, wrong?.parameters.get(tag)],
    ]);
  }

  /** 3.8.1: the ERR for an unsupported class or type quotes the start of the message. */
  refuseUnknown(code: number, octets: Uint8Array): void {
    this.send(M3UA.ERR, [
      [TAG.errorCode, code],
      [DIAGNOSTIC.tag, octets.subarray(0, DIAGNOSTIC.octets)],
    ]);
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
    if ((kind === M3UA.NTFY || kind === M3UA.ASPIA_ACK) && this.namesOtherContext(message)) return true;
    if (answer) this.fire(answer, message);
    else if (kind === M3UA.NTFY) {
      const [status] = numbersOf(parameters, TAG.status);
      if (status === STATUS.alternateAspActive) this.fire("takenOver");
      if (status === STATUS.asPending) this.fire("asPending");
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
    if (kind === M3UA.ASPUP) {
      [this.peerIdentifier] = numbersOf(message.parameters, TAG.aspIdentifier);
      this.fire(++this.aspups > 1 ? "secondASPUP" : "ASPUP");
    } else if (kind === M3UA.ASPDN) this.fire("ASPDN");
    else if (kind !== M3UA.ASPAC && kind !== M3UA.ASPIA) return false;
    else if (this.namesOtherContext(message))
      // 4.3.4.3 and 4.3.4.4 name different codes for a routing context that is not ours.
      this.refuse(kind === M3UA.ASPAC ? NO_CONFIGURED_AS : ERROR.routingContext, message);
    else if (kind === M3UA.ASPIA) this.fire("ASPIA", message);
    else {
      this.fire("ASPAC", message);
      const [mode] = numbersOf(message.parameters, TAG.trafficMode);
      if (this.state === "active" && mode === TRAFFIC_MODES.override) this.user.overrode();
    }
    return true;
  }

  protected override entered(from: AspState, event: keyof AspEvents, input: unknown): void {
    if (event === "close") return;
    const reason = reasonOf(event, input);
    this.logger[levelOf(from, this.state)](`M3UA is ${this.state}: ${reason}`);
    this.user.changed(from, event, reason);
  }

  begin(waits: boolean): void {
    this.routingContext = this.settings.routingContext;
    this.silentBeats = 0;
    this.aspups = 0;
    this.peerIdentifier = undefined;
    this.askUpLater();
    if (!waits) this.askAgain();
    this.startTimer("Tbeat", this.settings.heartbeatMs);
  }

  proceed(): void {
    this.fire(this.settings.register ? "register" : "ready");
  }

  askToRegister(): void {
    const { localPointCode, routingContext, networkAppearance } = this.settings;
    const key: ParameterList = [
      [TAG.localKeyIdentifier, 1],
      [TAG.routingContext, routingContext],
      [TAG.destinationPointCode, localPointCode],
      [TAG.networkAppearance, networkAppearance],
    ];
    this.request = [M3UA.REG_REQ, [[TAG.routingKey, writeParameters(key)]]];
    this.askAgain();
  }

  registered({ parameters }: M3uaMessage): void {
    const result = parseParameters(parameters.get(TAG.registrationResult) ?? new Uint8Array());
    const [status] = numbersOf(result, TAG.registrationStatus);
    if (status === 0 || status === ALREADY_REGISTERED) {
      this.routingContext = numbersOf(result, TAG.routingContext)[0] ?? this.routingContext;
      this.fire("ready");
    } else this.logger.error("the routing key was not registered", { status });
  }

  askUpLater(): void {
    this.askLater(M3UA.ASPUP, [[TAG.aspIdentifier, this.settings.aspIdentifier]]);
  }

  wait(): void {
    this.startTimer("Tack", this.settings.ackMs);
  }

  summon(): void {
    this.user.summoned();
  }

  askActive(): void {
    const { trafficMode } = this.settings;
    this.askLater(M3UA.ASPAC, [
      [TAG.trafficMode, trafficMode && TRAFFIC_MODES[trafficMode]],
      [TAG.routingContext, this.routingContext],
    ]);
    this.askAgain();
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
