// The associations that lead to one exchange, as one way there.
import { type Clock, sleep } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { Machine } from "../../base/machine.js";
import { cicOf } from "../isup/wire/message.js";
import type { SignallingTransport } from "../sctp/signalling.js";
import type { M3uaSettings } from "./asp.js";
import { Association } from "./association.js";
import { DIVERSION_MS, Diversion } from "./diversion.js";
import { LINK_SET, type LinkSetActions, type LinkSetEvents, type LinkSetState } from "./link-set-states.js";
import type { Mtp, MtpUser } from "./mtp.js";
import { Selection } from "./selection.js";
import type { AspState } from "./states.js";

export interface Member {
  transport: SignallingTransport;
  listens: boolean;
  /** For the log. Without one, it is the member's position, from 1. */
  name?: string | undefined;
}

/** These need more than an ASPAC of ours to become active. */
const OUT_OF_REACH: AspState[] = ["down", "connected", "displaced", "withdrawn"];

function naming(association: string, logger: Logger): Logger {
  const at =
    (level: keyof Logger) =>
    (message: string, fields?: object): void =>
      logger[level](message, { association, ...fields });
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** Waits for all of them, even after one has failed. */
async function everyOne(tasks: Promise<void>[]): Promise<void> {
  await Promise.allSettled(tasks);
  await Promise.all(tasks);
}

export class LinkSet extends Machine<LinkSetState, LinkSetEvents> implements Mtp, LinkSetActions {
  readonly associations: readonly Association[];
  private readonly settings: M3uaSettings;
  private readonly members: Member[];
  private readonly user: MtpUser;
  private readonly selection: Selection;
  /** By SLS. */
  private readonly diversions: Diversion[];
  private closing: Promise<void> | undefined;

  constructor(settings: M3uaSettings, members: Member[], user: MtpUser, logger: Logger, clock: Clock) {
    super(LINK_SET, "starting", clock);
    this.settings = settings;
    this.members = members;
    this.user = user;
    this.associations = members.map(({ transport, name }, index) =>
      this.associate(transport, naming(name ?? String(index + 1), logger)),
    );
    this.selection = new Selection(settings, this.associations, clock);
    const choose = (sls: number): Association | undefined => this.selection.carrierOf(sls);
    this.diversions = Array.from({ length: 16 }, (_, sls) => new Diversion(sls, choose, logger, clock));
  }

  get isAvailable(): boolean {
    return this.state === "available";
  }

  get isCongested(): boolean {
    return this.selection.inUse.some((one) => one.isCongested);
  }

  /** One circuit keeps one SLS, so its messages stay in order. */
  sendIsup(message: Uint8Array): void {
    if (this.isAvailable) this.diversions[cicOf(message) & 0x0f]?.send(message);
  }

  async start(): Promise<void> {
    const { trafficMode, ackMs } = this.settings;
    if (trafficMode === "override" && this.members.length > 1) this.startTimer("Tfirst", ackMs);
    try {
      await everyOne(this.associations.map((one, index) => one.start(this.members[index]?.listens ?? false)));
    } catch (error) {
      // The failure to start is the one to report.
      await this.close().catch(() => {});
      throw error;
    }
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  resume(): void {
    this.user.available();
  }

  pause(): void {
    this.user.paused();
  }

  lose(reason: string): void {
    for (const diversion of this.diversions) diversion.discard();
    this.user.lost(reason);
  }

  arrange(): void {
    if (this.state !== "closed") this.selection.arrange(this.state === "starting");
  }

  private associate(transport: SignallingTransport, logger: Logger): Association {
    const { user } = this;
    const one: Association = new Association(
      this.settings,
      transport,
      {
        aspChanged: (from, event, reason) => {
          if (this.selection.follow(one, from, event)) this.selection.chooseCarriers();
          else this.review(reason, from === "active" && one.state !== "standby" ? one : undefined);
        },
        routeChanged: () => this.review("no association is active"),
        summoned: () => {
          if (this.state !== "closed") this.selection.summon(one);
        },
        overrode: () => {
          this.selection.override(one);
          this.review("no association is active");
        },
        isInService: () => this.state === "available" || this.state === "paused",
        congested: () => user.congested(),
        userPartUnavailable: (unequipped) => user.userPartUnavailable(unequipped),
        isup: (message) => user.isup(message),
        dropped: (why) => user.dropped?.(why),
      },
      logger,
      this.clock,
    );
    return one;
  }

  /** The peer has just put `failed` out of service, so it is no ground for hope. */
  private review(reason: string, failed?: Association): void {
    this.selection.chooseCarriers();
    for (const diversion of this.diversions) diversion.flush();
    if (this.selection.inUse.length > 0) this.fire("reachable");
    else if (this.associations.some((one) => one !== failed && !OUT_OF_REACH.includes(one.state)))
      this.fire("unreachable");
    else this.fire("gone", reason);
    this.arrange();
  }

  private async shutDown(): Promise<void> {
    this.fire("close");
    // The last RELs may be among what is held.
    if (this.diversions.some((one) => one.isHolding)) await sleep(this.clock, DIVERSION_MS);
    for (const diversion of this.diversions) {
      diversion.flush();
      diversion.discard();
    }
    await everyOne(this.associations.map((one) => one.close()));
  }
}
