// Matches each request to its transaction (RFC 3261, 17.2.3), and bounds what those hold.
import type { Environment } from "../../../base/environment.js";
import { type Essentials, replyPath, warningOf } from "../fields.js";
import { Incoming } from "../incoming.js";
import type { Flow } from "../sockets.js";
import { type Fault, type SipMessage, sentByOf } from "../wire/message.js";
import { Origins } from "./origins.js";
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

/**
 * The Call-ID and CSeq tell apart the requests of a peer that reuses a branch. A branch without the
 * magic cookie is RFC 2543's, and says nothing. Joined, the key keeps no message alive.
 */
function keyOf({ uri }: SipMessage, fields: Essentials, method = fields.cseq.method): string {
  const { cseq, branch, callId, vias, fromTag, toTag } = fields;
  const own = /^z9hG4bK./.test(branch) ? [] : [uri, fromTag, method === "INVITE" ? "" : toTag];
  return [method, cseq.number, branch, sentByOf(vias[0] as string), callId, ...own].join(" ");
}

export class Servers implements ServerOwner {
  private readonly user: ServersUser;
  private readonly environment: Environment;
  private readonly all = new Map<string, ServerTransaction>();
  /** Oldest first, each with the octets that it is counted as. */
  private readonly lingering = new Map<ServerTransaction, number>();
  private keptOctets = 0;
  /** The INVITEs that await their final response. */
  private readonly invites = new Map<ServerTransaction, Incoming>();
  private readonly origins: Origins;

  constructor(user: ServersUser, environment: Environment) {
    this.user = user;
    this.environment = environment;
    this.origins = new Origins(environment.clock);
  }

  get size(): number {
    return this.all.size;
  }

  /** With a `fault`, a new request is refused. */
  receive(message: SipMessage, fields: Essentials, source: Flow, fault?: Fault): void {
    const isAck = fields.cseq.method === "ACK";
    const key = keyOf(message, fields, isAck ? "INVITE" : undefined);
    const known = this.all.get(key);
    const { vias, flow } = replyPath(fields.vias, source);
    if (known && !(isAck && known.state === "accepted")) {
      if (isAck && known.state === "completed") this.user.unheard(message);
      if (isAck) known.acknowledged();
      else known.repeated(flow);
      return;
    }
    const { clock, token } = this.environment;
    const transaction = isAck
      ? undefined
      : new ServerTransaction(key, fields.cseq.method === "INVITE", flow, this, clock);
    const request = new Incoming(message, fields, flow.transport === "udp" ? source : flow, vias, {
      token,
      send: (status, response, tag) => transaction?.respond(status, response, tag),
      unheard: this.user.unheard,
    });
    if (transaction) this.all.set(key, transaction);
    try {
      if (fault) request.refuse(fault.status, [warningOf(fault)]);
      else if (fields.cseq.method === "CANCEL") this.cancel(request);
      else if (fields.cseq.method === "INVITE" && transaction) this.invite(request, transaction);
      else this.user.request(request);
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
    this.invites.delete(transaction);
    if (transaction.state === "completed") this.origins.refused(transaction);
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
    this.invites.delete(transaction);
    this.origins.ended(transaction);
    this.keptOctets -= this.lingering.get(transaction) ?? 0;
    this.lingering.delete(transaction);
    this.all.delete(transaction.key);
  }

  private invite(request: Incoming, transaction: ServerTransaction): void {
    const isFirst = request.fields.toTag === undefined;
    // 8.2.2.2. Its body is the first copy's, which has been heard.
    if (isFirst && !this.origins.claim(request, transaction)) request.respond(482);
    else if (isFirst && this.invites.size >= MAX_RINGING) request.refuse(503);
    else {
      this.invites.set(transaction, request);
      this.user.request(request);
      // 17.2.1: the user has not responded at once, and may take its time.
      if (transaction.state === "proceeding" && transaction.keptOctets === 0) request.respond(100);
    }
  }

  /** 9.2: it is matched as its INVITE would be. After the final response it is answered, and does nothing. */
  private cancel(request: Incoming): void {
    const transaction = this.all.get(keyOf(request.message, request.fields, "INVITE"));
    const invite = transaction && this.invites.get(transaction);
    if (invite?.onCancel) invite.onCancel(request);
    else {
      request.respond(transaction ? 200 : 481, [], undefined, transaction?.tag);
      this.user.unheard(request.message);
    }
  }
}
