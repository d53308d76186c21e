// The state of an ASP or IPSP with its one peer (RFC 4666, 4.3): up, registered, active, alive.

import type { Logger } from "../../embed/index.js";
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

type State = "down" | "connected" | "inactive" | "active";

export class Asp {
  state: State = "down";
  routingContext: number | undefined;
  /** Heartbeats since the peer was last heard. */
  silentBeats = 0;
  private readonly settings: M3uaSettings;
  private readonly transport: SignallingTransport;
  private readonly logger: Logger;
  private readonly changed: (active: boolean, reason: string) => void;
  /** T(ack), for the one request that is out. */
  private retry: NodeJS.Timeout | undefined;
  private heartbeat: NodeJS.Timeout | undefined;
  /** The peer has sent an ASPUP of its own on this association. */
  private peerIsUp = false;

  constructor(
    settings: M3uaSettings,
    transport: SignallingTransport,
    logger: Logger,
    changed: Asp["changed"],
  ) {
    this.settings = settings;
    this.transport = transport;
    this.logger = logger;
    this.changed = changed;
  }

  close(): void {
    this.state = "down";
    this.cancelRequest();
    clearInterval(this.heartbeat);
  }

  cancelRequest(): void {
    clearInterval(this.retry);
  }

  refuse(code: number): void {
    this.send(M3UA.ERR, [[TAG.errorCode, code]]);
  }

  /** Says whether the message was one that our role knows, in this state. */
  receive(message: M3uaMessage): boolean {
    return this.manage(message) || (this.settings.role === "ipsp" && this.serve(message));
  }

  send(kind: number, parameters?: ParameterList): void {
    this.transport.send(writeM3ua(kind, parameters), 0);
  }

  /** Sends a request now, or after one T(ack), and again each T(ack) until the next takes its place. */
  request(kind: number, parameters: ParameterList, now = true): void {
    clearInterval(this.retry);
    if (now) this.send(kind, parameters);
    this.retry = setInterval(() => this.send(kind, parameters), this.settings.ackMs);
  }

  private requestUp(now: boolean): void {
    this.request(M3UA.ASPUP, [[TAG.aspIdentifier, this.settings.aspIdentifier]], now);
  }

  private requestActive(now: boolean): void {
    const { trafficMode } = this.settings;
    this.request(
      M3UA.ASPAC,
      [
        [TAG.trafficMode, trafficMode && TRAFFIC_MODES[trafficMode]],
        [TAG.routingContext, this.routingContext],
      ],
      now,
    );
  }

  private requestRegistration(): void {
    const { localPointCode, routingContext } = this.settings;
    const key: ParameterList = [
      [TAG.localKeyIdentifier, 1],
      [TAG.routingContext, routingContext],
      [TAG.destinationPointCode, localPointCode],
    ];
    this.request(M3UA.REG_REQ, [[TAG.routingKey, writeParameters(key)]]);
  }

  /** A listening IPSP `waits` one T(ack) for its peer to speak first. */
  connected(waits: boolean): void {
    this.routingContext = this.settings.routingContext;
    this.silentBeats = 0;
    this.peerIsUp = false;
    this.enter("connected", "the association is up");
    this.requestUp(!waits);
    clearInterval(this.heartbeat);
    this.heartbeat = setInterval(() => {
      if (++this.silentBeats > 2) this.transport.abort("the heartbeat went unanswered");
      else this.send(M3UA.BEAT, [[TAG.heartbeatData, this.silentBeats]]);
    }, this.settings.heartbeatMs);
  }

  enter(state: State, reason: string): void {
    const was = this.state;
    if (state === was) return;
    this.state = state;
    clearInterval(this.retry);
    if (state === "down") clearInterval(this.heartbeat);
    this.logger[was === "active" ? "warn" : "info"](`M3UA is ${state}: ${reason}`);
    if (was === "active" || state === "active") this.changed(state === "active", reason);
  }

  namesOtherContext({ parameters }: M3uaMessage): boolean {
    const contexts = numbersOf(parameters, TAG.routingContext);
    return (
      this.routingContext !== undefined && contexts.length > 0 && !contexts.includes(this.routingContext)
    );
  }

  /** The answers to our own requests, and what any peer may send. */
  private manage({ kind, parameters }: M3uaMessage): boolean {
    switch (kind) {
      case M3UA.ASPUP_ACK:
        if (this.state !== "connected") return true;
        this.enter("inactive", "ASPUP was acknowledged");
        if (this.settings.register) this.requestRegistration();
        else this.requestActive(true);
        return true;
      case M3UA.REG_RSP:
        this.registered(parameters.get(TAG.registrationResult));
        return true;
      case M3UA.ASPAC_ACK:
        if (this.state === "inactive") this.enter("active", "ASPAC was acknowledged");
        return true;
      // 4.3.4.2 and 4.3.4.4: unasked, these two mean that the peer has taken us down.
      case M3UA.ASPDN_ACK:
        this.enter("connected", "the peer took the ASP down");
        this.requestUp(false);
        return true;
      case M3UA.ASPIA_ACK:
        this.enter("inactive", "the peer made the ASP inactive");
        this.requestActive(false);
        return true;
      case M3UA.NTFY:
        // Asking again would take the traffic back from the other ASP, and so on for ever.
        if (numbersOf(parameters, TAG.status)[0] === ALTERNATE_ASP_ACTIVE)
          this.enter("inactive", "another ASP has taken over");
        else if (this.state === "inactive" && numbersOf(parameters, TAG.status)[0] === AS_PENDING)
          this.requestActive(true);
        return true;
      case M3UA.ERR:
        this.logger.warn("the M3UA peer reports an error", {
          errorCode: numbersOf(parameters, TAG.errorCode)[0],
        });
        return true;
      case M3UA.BEAT:
        this.send(M3UA.BEAT_ACK, [...parameters]);
        return true;
      default:
        return kind === M3UA.BEAT_ACK;
    }
  }

  private registered(result: Uint8Array | undefined): void {
    const parameters = parseParameters(result ?? new Uint8Array());
    const [status] = numbersOf(parameters, TAG.registrationStatus);
    if (this.state !== "inactive") return;
    if (status === 0 || status === ALREADY_REGISTERED) {
      this.routingContext = numbersOf(parameters, TAG.routingContext)[0] ?? this.routingContext;
      this.requestActive(true);
    } else this.logger.error("the routing key was not registered", { status });
  }

  /** An IPSP also answers the requests of its peer; one side's asking is enough (4.3.4). */
  private serve(message: M3uaMessage): boolean {
    const echo: ParameterList = [TAG.trafficMode, TAG.routingContext].map((tag) => [
      tag,
      message.parameters.get(tag),
    ]);
    switch (message.kind) {
      case M3UA.ASPUP:
        this.send(M3UA.ASPUP_ACK);
        // 4.3.4.1: a second one, while we are active, means that the peer has begun afresh.
        if (this.state === "active" && this.peerIsUp) this.refuse(ERROR.unexpected);
        if (this.state === "connected" || (this.state === "active" && this.peerIsUp)) {
          this.enter("inactive", "the peer sent ASPUP");
          this.requestActive(false);
        }
        this.peerIsUp = true;
        return true;
      case M3UA.ASPDN:
        this.send(M3UA.ASPDN_ACK);
        this.enter("connected", "the peer sent ASPDN");
        return true;
      case M3UA.ASPAC:
      case M3UA.ASPIA:
        if (this.state === "connected") return false;
        if (this.namesOtherContext(message)) this.refuse(ERROR.routingContext);
        else {
          const activates = message.kind === M3UA.ASPAC;
          this.routingContext ??= numbersOf(message.parameters, TAG.routingContext)[0];
          this.send(activates ? M3UA.ASPAC_ACK : M3UA.ASPIA_ACK, echo.slice(activates ? 0 : 1));
          this.enter(activates ? "active" : "inactive", `the peer sent ${activates ? "ASPAC" : "ASPIA"}`);
        }
        return true;
      default:
        return false;
    }
  }
}
