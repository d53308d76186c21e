// Matches each request to its transaction (RFC 3261, 17.2.3), and bounds what those hold.
import type { Environment } from "../../../base/environment.js";
import type { SipMessage } from "../../../wire/sip/message.js";
import { type Essentials, replyPath } from "../fields.js";
import { Incoming } from "../incoming.js";
import type { Flow } from "../sockets.js";
import { type ServerOwner, ServerTransaction } from "./server.js";

export interface ServersUser {
  transmit(octets: Buffer, to: Flow): void;
  /** Every new request but a CANCEL, and every ACK but that of a failure. */
  request(request: Incoming): void;
  unheard(message: SipMessage): void;
}

const MAX_RINGING = 16_384;
/** Past this the oldest go early. A repeated tariff is then still known to its call. */
const MAX_KEPT_OCTETS = 96 * 2 ** 20;
/** A transaction, its timer and its entries here, roughly. */
const OVERHEAD = 500;

/** The CSeq tells apart the requests of a peer that sends no branch. Joined, it keeps no message alive. */
const keyOf = ({ cseq, branch, callId }: Essentials, method = cseq.method): string =>
  [method, cseq.number, branch, callId].join(" ");

/** What an INVITE shares with its CANCEL, and with a copy of itself that came by another path. */
const originOf = ({ callId, fromTag, cseq }: Essentials): string => [callId, fromTag, cseq.number].join(" ");

export class Servers implements ServerOwner {
  private readonly user: ServersUser;
  private readonly environment: Environment;
  private readonly all = new Map<string, ServerTransaction>();
  /** Oldest first, each with the octets that it is counted as. */
  private readonly lingering = new Map<ServerTransaction, number>();
  private keptOctets = 0;
  /** The first INVITEs of calls, by their origin. Null once the final response has gone. */
  private readonly invites = new Map<string, Incoming | null>();
  private readonly origins = new Map<ServerTransaction, string>();

  constructor(user: ServersUser, environment: Environment) {
    this.user = user;
    this.environment = environment;
  }

  get size(): number {
    return this.all.size;
  }

  receive(message: SipMessage, fields: Essentials, source: Flow): void {
    const isAck = fields.cseq.method === "ACK";
    const key = keyOf(fields, isAck ? "INVITE" : undefined);
    const known = this.all.get(key);
    if (known && !(isAck && known.state === "accepted")) {
      known.receive(isAck ? "ACK" : "repeat");
      return;
    }
    const { vias, flow } = replyPath(fields.vias, source);
    const { clock, token } = this.environment;
    const transaction = isAck
      ? undefined
      : new ServerTransaction(key, fields.cseq.method === "INVITE", flow, this, clock);
    const request = new Incoming(message, fields, flow.transport === "tcp" ? flow : source, vias, {
      token,
      send: (status, response) => transaction?.respond(status, response),
      unheard: this.user.unheard,
    });
    if (transaction) this.all.set(key, transaction);
    try {
      this.admit(request, transaction);
    } catch (error) {
      // Without a final response the transaction would never end.
      request.respond(500);
      throw error;
    }
  }

  close(): void {
    for (const transaction of this.all.values()) transaction.close();
  }

  transmit(octets: Buffer, to: Flow): void {
    this.user.transmit(octets, to);
  }

  answered(transaction: ServerTransaction): void {
    const origin = this.origins.get(transaction);
    if (origin !== undefined) this.invites.set(origin, null);
    const octets = OVERHEAD + transaction.key.length + transaction.keptOctets;
    this.lingering.set(transaction, octets);
    this.keptOctets += octets;
    if (this.keptOctets <= MAX_KEPT_OCTETS) return;
    // Many at once, since finding the oldest of a Map is not cheap.
    for (const oldest of this.lingering.keys()) {
      if (this.keptOctets <= MAX_KEPT_OCTETS * 0.95) break;
      oldest.close();
    }
  }

  terminated(transaction: ServerTransaction): void {
    const origin = this.origins.get(transaction);
    if (origin !== undefined) this.invites.delete(origin);
    this.origins.delete(transaction);
    this.keptOctets -= this.lingering.get(transaction) ?? 0;
    this.lingering.delete(transaction);
    this.all.delete(transaction.key);
  }

  private admit(request: Incoming, transaction: ServerTransaction | undefined): void {
    const { cseq, toTag } = request.fields;
    if (cseq.method === "CANCEL") this.cancel(request);
    else if (cseq.method !== "INVITE" || toTag !== undefined || !transaction) this.user.request(request);
    else {
      const origin = originOf(request.fields);
      // 8.2.2.2. Its body is the first copy's, which has been heard.
      if (this.invites.has(origin)) request.respond(482);
      else if (this.all.size - this.lingering.size > MAX_RINGING) request.refuse(503);
      else {
        this.invites.set(origin, request);
        this.origins.set(transaction, origin);
        this.user.request(request);
      }
    }
  }

  /** 9.2: a CANCEL that comes after the final response is answered, and does nothing. */
  private cancel(request: Incoming): void {
    const invite = this.invites.get(originOf(request.fields));
    if (invite?.onCancel) invite.onCancel(request);
    else if (invite === undefined && !this.all.has(keyOf(request.fields, "INVITE"))) request.refuse(481);
    else request.respond(200);
  }
}
