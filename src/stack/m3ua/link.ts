// ISUP between two point codes over M3UA (RFC 4666): DATA, and whether its destination is there.

import { type Clock, sleep } from "../../base/clock.js";
import { attempt, messageOf, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { cicOf } from "../../wire/isup/message.js";
import { M3UA, type M3uaMessage, parseM3ua, readData, SERVICE_ISUP, writeData } from "../../wire/m3ua.js";
import type { SignallingTransport } from "../sctp/signalling.js";
import { Asp, ERROR, type M3uaSettings } from "./asp.js";
import { Route } from "./route.js";

export interface LinkUser {
  /** Traffic may flow: the ASP is active, or its destination is back. */
  available(): void;
  /** The association or the ASP's activity is gone, and messages may be lost with it. */
  lost(reason: string): void;
  isup(message: Uint8Array): void;
  dropped?(why: "m3ua-malformed" | "m3ua-stranger"): void;
}

const KNOWN_CLASSES = [0, 1, 2, 3, 4, 9];

export class M3uaLink {
  private readonly settings: M3uaSettings;
  private readonly transport: SignallingTransport;
  private readonly user: LinkUser;
  private readonly logger: Logger;
  private readonly asp: Asp;
  private readonly route: Route;
  private readonly clock: Clock;
  private streams = 2;
  private deferred = 0;

  constructor(
    settings: M3uaSettings,
    transport: SignallingTransport,
    user: LinkUser,
    logger: Logger,
    clock: Clock,
  ) {
    this.settings = settings;
    this.transport = transport;
    this.user = user;
    this.logger = logger;
    this.clock = clock;
    const changed = (active: boolean, reason: string): void => {
      this.route.follow(active);
      if (!active) user.lost(reason);
    };
    this.asp = new Asp(
      settings,
      transport,
      { changed, unexpected: () => this.refuse(ERROR.unexpected) },
      logger,
      clock,
    );
    this.route = new Route(settings, this.asp, () => user.available(), logger, clock);
  }

  get isAvailable(): boolean {
    return this.route.state === "available";
  }

  start(listens: boolean): Promise<void> {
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

  sendIsup(payload: Uint8Array): void {
    if (this.asp.state !== "active") return;
    const { localPointCode: opc, remotePointCode: dpc, networkIndicator } = this.settings;
    // One circuit keeps one SLS and one stream, so its messages stay in order. DATA never uses stream 0.
    const sls = cicOf(payload) & 0x0f;
    const data = writeData(
      { opc, dpc, service: SERVICE_ISUP, networkIndicator, sls, payload },
      this.asp.routingContext,
    );
    this.transport.send(data, this.streams > 1 ? 1 + (sls % (this.streams - 1)) : 0);
  }

  private refuse(code: number): void {
    this.user.dropped?.("m3ua-malformed");
    this.asp.refuse(code);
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
    else if (message.kind >> 8 === M3UA.DUNA >> 8) this.route.receive(message);
    else if (!this.asp.receive(message)) {
      const known = (Object.values(M3UA) as number[]).includes(message.kind);
      this.refuse(
        known ? ERROR.unexpected : KNOWN_CLASSES.includes(message.kind >> 8) ? ERROR.type : ERROR.class,
      );
    }
  }

  /** DATA on stream 0 is against 1.4.7, but it is in order there, and refusing it would lose tariffs. */
  private data(message: M3uaMessage, stream: number): void {
    const data = attempt(() => readData(message));
    const { localPointCode, remotePointCode, networkIndicator } = this.settings;
    if (data instanceof TariffError) this.refuse(ERROR.missingParameter);
    else if (this.asp.state !== "active") this.refuse(ERROR.unexpected);
    else if (this.asp.namesOtherContext(message)) this.refuse(ERROR.routingContext);
    else if (
      data.opc === remotePointCode &&
      data.dpc === localPointCode &&
      data.service === SERVICE_ISUP &&
      data.networkIndicator === networkIndicator
    ) {
      this.user.isup(data.payload);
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
