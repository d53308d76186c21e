// One association of a link set (RFC 4666): its ASP, its route, and the DATA that it carries.

import { type Clock, sleep } from "../../base/clock.js";
import { attempt, messageOf, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import type { SignallingTransport } from "../sctp/signalling.js";
import { Asp, type M3uaSettings } from "./asp.js";
import type { MtpUser } from "./mtp.js";
import { Route } from "./route.js";
import type { AspEvents, AspState, RouteState } from "./states.js";
import {
  ERROR,
  M3UA,
  type M3uaMessage,
  numbersOf,
  parseM3ua,
  readData,
  SERVICE_ISUP,
  STATUS,
  TAG,
  writeData,
} from "./wire.js";

export interface AssociationUser
  extends Pick<MtpUser, "congested" | "userPartUnavailable" | "isup" | "dropped"> {
  aspChanged(from: AspState, event: keyof AspEvents, reason: string): void;
  routeChanged(): void;
  summoned(): void;
  overrode(): void;
  /** False before the set is first available, and while it is lost: ISUP could not answer. */
  isInService(): boolean;
}

/** Active, or asking to be. */
export const isEngaged = (state: AspState): boolean =>
  state === "active" || state === "activating" || state === "unanswered";

const KNOWN_CLASSES = [0, 1, 2, 3, 4, 9];
const MOST_EARLY = 1000;

export class Association {
  readonly asp: Asp;
  readonly route: Route;
  private readonly settings: M3uaSettings;
  private readonly transport: SignallingTransport;
  private readonly user: AssociationUser;
  private readonly logger: Logger;
  private readonly clock: Clock;
  /** ISUP messages that overtook the ASPAC ACK, which has another stream. */
  private readonly early: Uint8Array[] = [];
  /** Whether the ASP has been active since it came up. */
  private hasCarried = false;
  private doubts = false;
  private streams = 2;
  private deferred = 0;

  constructor(
    settings: M3uaSettings,
    transport: SignallingTransport,
    user: AssociationUser,
    logger: Logger,
    clock: Clock,
  ) {
    this.settings = settings;
    this.transport = transport;
    this.user = user;
    this.logger = logger;
    this.clock = clock;
    this.asp = new Asp(
      settings,
      transport,
      {
        changed: (from, event, reason) => this.changed(from, event, reason),
        summoned: user.summoned,
        overrode: user.overrode,
        unexpected: () => this.refuse(ERROR.unexpected),
      },
      logger,
      clock,
    );
    this.route = new Route(settings, this.asp, user, logger, clock);
  }

  get state(): AspState {
    return this.asp.state;
  }

  /** `none` unless the ASP is active. */
  get routeState(): RouteState {
    return this.asp.state === "active" ? this.route.state : "none";
  }

  get isCongested(): boolean {
    return this.transport.congested ?? false;
  }

  /** One that `doubts` its route audits it before use. */
  activate(doubts: boolean): void {
    this.doubts = doubts;
    this.asp.order("activate");
  }

  standBy(): void {
    this.asp.order("standBy");
  }

  release(): void {
    this.asp.order("released");
  }

  /** 4.3.4.3: the peer has moved its traffic to another association, and is told so on this one. */
  giveWay(to: Association): void {
    this.asp.send(M3UA.NTFY, [
      [TAG.status, STATUS.alternateAspActive],
      // 3.8.2: the alternate ASP is named, if it has named itself.
      [TAG.aspIdentifier, to.asp.peerIdentifier],
      [TAG.routingContext, this.asp.routingContext],
    ]);
    this.standBy();
  }

  async start(listens: boolean): Promise<void> {
    return this.transport.start({
      up: (streams) => {
        this.streams = streams;
        this.asp.associated(listens && this.settings.role === "ipsp");
      },
      down: (reason) => this.asp.lost(reason),
      message: (octets, stream) => this.take(octets, stream),
    });
  }

  async close(): Promise<void> {
    if (this.asp.state !== "down") {
      this.asp.send(M3UA.ASPDN);
      await sleep(this.clock, 20);
    }
    this.asp.close();
    this.route.follow(false);
    await this.transport.close();
  }

  /** One SLS keeps one stream, so its messages stay in order. DATA uses stream 0 only if there is no other. */
  send(payload: Uint8Array, sls: number): void {
    if (this.state !== "active") return;
    const { localPointCode: opc, remotePointCode: dpc, networkIndicator, networkAppearance } = this.settings;
    const data = writeData(
      { opc, dpc, service: SERVICE_ISUP, networkIndicator, sls, payload },
      this.asp.routingContext,
      networkAppearance,
    );
    this.transport.send(data, this.streams > 1 ? 1 + (sls % (this.streams - 1)) : 0);
  }

  private changed(from: AspState, event: keyof AspEvents, reason: string): void {
    const { state } = this.asp;
    if (state === "active") this.hasCarried = true;
    else if (state === "down" || state === "connected") this.hasCarried = false;
    this.route.follow(isEngaged(state), this.doubts);
    this.user.aspChanged(from, event, reason);
    if (state === "active") for (const payload of this.early.splice(0)) this.user.isup(payload);
    else if (!isEngaged(state) && this.early.length > 0)
      this.logger.warn("dropped DATA whose ASPAC ACK never came", { messages: this.early.splice(0).length });
  }

  private refuse(code: number, wrong?: M3uaMessage): void {
    this.user.dropped?.("m3ua-malformed");
    this.asp.refuse(code, wrong);
  }

  /** Refuses what is for another network or application server. Either parameter may be left out. */
  private admits(message: M3uaMessage): boolean {
    const ours = this.settings.networkAppearance;
    const theirs = ours === undefined ? undefined : numbersOf(message.parameters, TAG.networkAppearance)[0];
    if (theirs !== undefined && theirs !== ours) {
      this.logger.warn("refused a message with another network appearance", { networkAppearance: theirs });
      this.refuse(ERROR.networkAppearance, message);
    } else if (this.asp.namesOtherContext(message)) this.refuse(ERROR.routingContext, message);
    else return true;
    return false;
  }

  /** A host's transport may answer from inside `send`. DATA must not overtake an ASPAC ACK that waits. */
  private take(octets: Uint8Array, stream: number): void {
    if (this.asp.isRunning || this.deferred > 0) {
      this.deferred++;
      queueMicrotask(() => {
        this.deferred--;
        this.guarded(octets, stream);
      });
    } else this.guarded(octets, stream);
  }

  private guarded(octets: Uint8Array, stream: number): void {
    try {
      this.receive(octets, stream);
    } catch (error) {
      this.logger.error(`an M3UA message could not be handled: ${messageOf(error)}`);
    }
  }

  private receive(octets: Uint8Array, stream: number): void {
    this.asp.heard();
    const message = attempt(() => parseM3ua(octets));
    if (message instanceof TariffError) {
      // An ERR is never answered with an ERR.
      if (octets[2] !== 0 || octets[3] !== 0)
        this.refuse(octets[0] === 1 ? ERROR.parameterField : ERROR.version);
    } else if (message.kind === M3UA.DATA) this.data(message, stream);
    else if (message.kind >= M3UA.DUNA && message.kind <= M3UA.DRST) {
      const error = this.admits(message) ? this.route.receive(message) : undefined;
      if (error !== undefined) this.refuse(error);
    } else if (!this.asp.receive(message)) {
      if ((Object.values(M3UA) as number[]).includes(message.kind)) this.refuse(ERROR.unexpected);
      else {
        this.user.dropped?.("m3ua-malformed");
        this.asp.refuseUnknown(KNOWN_CLASSES.includes(message.kind >> 8) ? ERROR.type : ERROR.class, octets);
      }
    }
  }

  /** DATA has its own streams, so it may come before the ASPAC ACK, or after the NTFY of a take-over. */
  private expectsData(): boolean {
    return isEngaged(this.state) || (this.hasCarried && this.user.isInService());
  }

  /** DATA on stream 0 is against 1.4.7, but it is in order there, and refusing it would lose tariffs. */
  private data(message: M3uaMessage, stream: number): void {
    const data = attempt(() => readData(message));
    const { localPointCode, remotePointCode, networkIndicator } = this.settings;
    if (data instanceof TariffError) this.refuse(ERROR.missingParameter);
    else if (!this.expectsData()) this.refuse(ERROR.unexpected);
    else if (!this.admits(message)) return;
    else if (
      data.opc === remotePointCode &&
      data.dpc === localPointCode &&
      data.service === SERVICE_ISUP &&
      data.networkIndicator === networkIndicator
    ) {
      if (this.state === "active" || (this.user.isInService() && this.early.length === 0))
        this.user.isup(data.payload);
      else if (this.early.length < MOST_EARLY) this.early.push(data.payload);
      else this.refuse(ERROR.unexpected);
    } else {
      this.user.dropped?.("m3ua-stranger");
      this.logger.warn("dropped DATA that is not ISUP between our two point codes", {
        ...data,
        payload: undefined,
        stream,
      });
    }
  }
}
