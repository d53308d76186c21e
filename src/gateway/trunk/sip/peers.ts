// The configured SIP peers: which of them a message is from, and which are fit for a call.
import { endpointText } from "../../../base/address.js";
import type { Timer } from "../../../base/clock.js";
import type { Logger } from "../../../base/logger.js";
import type { Result } from "../../../protocol/sip/dialog/states.js";
import { retryAfterMsOf } from "../../../protocol/sip/fields.js";
import { hopOf } from "../../../protocol/sip/hops.js";
import type { Flow } from "../../../protocol/sip/sockets.js";
import type { SipStack } from "../../../protocol/sip/stack.js";
import { header } from "../../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../../protocol/sip/wire/message.js";
import { type PeerSettings, PING_MS, type SipSettings } from "../../config/sip.js";

/** Ours: a peer cannot take itself out of service for days with one response. */
const LONGEST_REST_MS = 600_000;

const PRODUCT = "isup-sci";

export const isGatewaysPing = ({ headers }: SipMessage): boolean => header(headers, "user-agent") === PRODUCT;

interface Outage {
  /** It is not up again before this time. */
  until: number;
  /** Otherwise it answers 503, and only another answer to OPTIONS shows that it is up. */
  isSilent: boolean;
}

export const flowTo = ({ address, port, transport }: PeerSettings): Flow => ({ address, port, transport });

export class Peers {
  /** Their section of the configuration. */
  readonly key: "sip" | "sipI";
  readonly settings: SipSettings;
  private readonly stack: SipStack;
  private readonly logger: Logger;
  private readonly down = new Map<PeerSettings, Outage>();
  /** Those that have sent nothing since their last OPTIONS went. */
  private readonly pinged = new Set<PeerSettings>();
  private readonly timers = new Map<PeerSettings, Timer>();
  private isClosed = false;

  constructor(key: Peers["key"], settings: SipSettings, stack: SipStack, logger: Logger) {
    this.key = key;
    this.settings = settings;
    this.stack = stack;
    this.logger = logger;
  }

  /** In the order for a new call. One that is down comes last, since it may be back. */
  get ordered(): readonly PeerSettings[] {
    const { peers } = this.settings;
    if (this.down.size === 0) return peers;
    return peers.toSorted((a, b) => Number(this.down.has(a)) - Number(this.down.has(b)));
  }

  /** Of several at one address, the one that listens on that port, or else the first. */
  at({ address, port, listenPort = port }: Flow): PeerSettings | undefined {
    const here = this.settings.peers.filter((peer) => peer.address === address);
    return here.find((peer) => peer.port === listenPort) ?? here[0];
  }

  namedBy(uri: string): PeerSettings | undefined {
    const hop = hopOf(uri);
    const fits = ({ address, port, transport }: PeerSettings): boolean =>
      address === hop?.address &&
      port === (hop.port ?? port) &&
      (hop.transport !== "tls" || transport === "tls");
    return this.ordered.find(fits);
  }

  get upCount(): number {
    return this.settings.peers.length - this.down.size;
  }

  /** No peer answers at all, not even with 503. */
  get areSilent(): boolean {
    return this.upCount === 0 && [...this.down.values()].every(({ isSilent }) => isSilent);
  }

  /** With one peer there is no choice to make, so it gets OPTIONS only if `pingMs` is set, or after `watch`. */
  start(): void {
    const { peers, pingMs } = this.settings;
    if (peers.length > 1) for (const peer of peers) this.ping(peer);
    else if (pingMs !== undefined) this.watch();
  }

  /** Somebody wants to know whether the peers are up. */
  watch(): void {
    for (const peer of this.settings.peers) if (!this.timers.has(peer)) this.pingLater(peer);
  }

  close(): void {
    this.isClosed = true;
    for (const timer of this.timers.values()) this.stack.environment.clock.cancel(timer);
  }

  /** Any message is a sign of life. One from an unknown port counts only if its address has one peer. */
  heard({ address, port }: Flow): void {
    if (this.pinged.size === 0 && this.down.size === 0) return;
    const here = this.settings.peers.filter((peer) => peer.address === address);
    for (const peer of here.length > 1 ? here.filter((one) => one.port === port) : here) {
      this.pinged.delete(peer);
      if (this.down.get(peer)?.isSilent) this.markUp(peer);
    }
  }

  /** RFC 3261, 21.5.4: without Retry-After, a 503 is about that one call. */
  failed(peer: PeerSettings, result: Result): void {
    if (!result.response || retryAfterMsOf(result.response) !== undefined) this.markDown(peer, result);
  }

  private markDown(peer: PeerSettings, { status, response }: Result): void {
    const why = response ? `it answers ${status}` : "it does not answer";
    if (!this.down.has(peer)) this.logger.warn(`a SIP peer is down: ${why}`, { peer: endpointText(peer) });
    const restMs = Math.min((response && retryAfterMsOf(response)) ?? 0, LONGEST_REST_MS);
    const until = Math.max(this.stack.environment.clock.now() + restMs, this.down.get(peer)?.until ?? 0);
    this.down.set(peer, { until, isSilent: !response });
    this.watch();
  }

  private markUp(peer: PeerSettings): void {
    const outage = this.down.get(peer);
    if (!outage || this.stack.environment.clock.now() < outage.until) return;
    this.down.delete(peer);
    this.logger.info("a SIP peer is up again", { peer: endpointText(peer) });
  }

  private after(peer: PeerSettings, ms: number, act: () => void): void {
    const { clock } = this.stack.environment;
    clock.cancel(this.timers.get(peer));
    if (!this.isClosed) this.timers.set(peer, clock.after(ms, act));
  }

  private pingLater(peer: PeerSettings): void {
    this.after(peer, this.settings.pingMs ?? PING_MS, () => this.ping(peer));
  }

  private ping(peer: PeerSettings): void {
    if (!peer.ping) {
      // Nothing would tell that it is back, so it is taken to be.
      this.markUp(peer);
      this.pingLater(peer);
      return;
    }
    const { stack, settings } = this;
    const { token } = stack.environment;
    const uri = `sip:${endpointText(peer)}`;
    const parties = {
      from: `<sip:${stack.sentBy}>;tag=${token()}`,
      to: `<${uri}>`,
      callId: token() + token(),
    };
    const unanswered = (): void => {
      if (this.pinged.has(peer)) this.markDown(peer, { status: 408 });
    };
    this.pinged.add(peer);
    this.after(peer, settings.failoverMs, unanswered);
    stack.send(
      { method: "OPTIONS", uri, ...parties, cseq: 1, headers: [["User-Agent", PRODUCT]], flow: flowTo(peer) },
      (status, response) => {
        if (this.isClosed) return;
        if (!response) unanswered();
        else if (status === 503) this.markDown(peer, { status, response });
        else this.markUp(peer);
        this.pingLater(peer);
      },
    );
  }
}
