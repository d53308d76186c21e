// Matches each request to its transaction (RFC 3261, 17.2.3), and bounds what those hold.
import type { Environment } from "../../../base/environment.js";
import { type Essentials, replyFlow, warningOf } from "../fields.js";
import { Incoming, type IncomingOwner } from "../incoming.js";
import type { Flow } from "../sockets.js";
import { TIMEOUT_MS } from "../timers.js";
import type { Fault, SipMessage } from "../wire/message.js";
import { ExpiryQueue } from "./expiry-queue.js";
import { MergedRequests } from "./merged-requests.js";
import { InviteServer, OtherServer, type ServerOwner, type ServerTransaction } from "./server.js";

export interface ServersUser {
  transmit(octets: Buffer, to: Flow): void;
  /** Every new request but a CANCEL, and every ACK but that of a failure. */
  request(request: Incoming): void;
  unmatched(message: SipMessage): void;
}

const MAX_RINGING = 16_384;
/** Past this the oldest go early. A repeated tariff is then still known to its call. */
const MAX_KEPT_OCTETS = 96 * 2 ** 20;
/** A transaction and its entries here, roughly. */
const OVERHEAD = 500;

/**
 * The Call-ID and CSeq tell apart the requests of a peer that reuses a branch. A branch without the
 * magic cookie is RFC 2543's, and says nothing. Joined, the key keeps no message alive.
 */
function keyOf({ uri }: SipMessage, fields: Essentials, method: string): string {
  const { cseq, via, callId, fromTag = "", toTag = "" } = fields;
  const hasCookie = /^z9hG4bK./.test(via.branch);
  const own = hasCookie ? "" : `${uri ?? ""} ${fromTag} ${method === "INVITE" ? "" : toTag}`;
  return [method, cseq.number, via.branch, via.sentBy, callId, own].join(" ");
}

export class Servers implements ServerOwner, IncomingOwner {
  private readonly user: ServersUser;
  private readonly environment: Environment;
  private readonly all = new Map<string, ServerTransaction>();
  /** Those that have had their final response. */
  private readonly lingering: ExpiryQueue<ServerTransaction>;
  private keptOctets = 0;
  /** How many INVITEs await their final response. */
  private ringing = 0;
  private readonly merged: MergedRequests;

  constructor(user: ServersUser, environment: Environment) {
    this.user = user;
    this.environment = environment;
    this.lingering = new ExpiryQueue(environment.clock, TIMEOUT_MS);
    this.merged = new MergedRequests(environment.clock);
  }

  get size(): number {
    this.lingering.sweep();
    return this.all.size;
  }

  /** With a `fault`, a new request is refused. */
  receive(message: SipMessage, fields: Essentials, source: Flow, fault?: Fault): void {
    this.lingering.sweep();
    const { method } = fields.cseq;
    const isAck = method === "ACK";
    const key = keyOf(message, fields, isAck ? "INVITE" : method);
    const known = this.all.get(key);
    const flow = replyFlow(fields.via, source);
    if (known && !isAck) {
      known.repeated(flow);
      return;
    }
    if (known instanceof InviteServer && known.state !== "accepted") {
      if (known.state === "completed") this.user.unmatched(message);
      known.acknowledged();
      return;
    }
    const invite =
      method === "INVITE" ? new InviteServer(key, flow, this, this.environment.clock) : undefined;
    const transaction = isAck ? undefined : (invite ?? new OtherServer(key, flow, this));
    const request = new Incoming(
      message,
      fields,
      flow.transport === "udp" ? source : flow,
      this,
      transaction,
    );
    if (transaction) this.all.set(key, transaction);
    try {
      if (fault) request.refuse(fault.status, [warningOf(fault)]);
      else if (method === "CANCEL") this.cancel(request);
      else if (invite) this.invite(request, invite);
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

  token(): string {
    return this.environment.token();
  }

  unmatched(message: SipMessage): void {
    this.user.unmatched(message);
  }

  transmit(octets: Buffer, to: Flow): void {
    this.user.transmit(octets, to);
  }

  answered(transaction: ServerTransaction): void {
    if (transaction instanceof InviteServer) this.settle(transaction);
    transaction.entry = this.lingering.add(transaction);
    transaction.countedOctets = OVERHEAD + transaction.key.length + transaction.kept.length;
    this.keptOctets += transaction.countedOctets;
    while (this.keptOctets > MAX_KEPT_OCTETS && this.lingering.oldest) {
      const { oldest } = this.lingering;
      this.lingering.remove(oldest.entry);
      oldest.close();
    }
  }

  terminated(transaction: ServerTransaction): void {
    if (transaction instanceof InviteServer) this.settle(transaction);
    this.keptOctets -= transaction.countedOctets;
    this.lingering.remove(transaction.entry);
    this.all.delete(transaction.key);
  }

  /** For an INVITE that has had its final response, or has terminated. */
  private settle(invite: InviteServer): void {
    const { request, digests, state } = invite;
    if (request) this.ringing--;
    invite.request = undefined;
    if (!digests || state === "accepted") return;
    invite.digests = undefined;
    if (state === "completed") this.merged.refused(digests);
    else this.merged.ended(digests);
  }

  private invite(request: Incoming, transaction: InviteServer): void {
    const isFirst = request.fields.toTag === undefined;
    if (isFirst) transaction.digests = this.merged.claim(request);
    // 8.2.2.2. Its body is the first copy's, which has been heard.
    if (isFirst && !transaction.digests) request.respond(482);
    else if (isFirst && this.ringing >= MAX_RINGING) request.refuse(503);
    else {
      transaction.request = request;
      this.ringing++;
      this.user.request(request);
      // 17.2.1: the user has not responded at once, and may take its time.
      if (transaction.state === "proceeding" && !transaction.kept) request.respond(100);
    }
  }

  /** 9.2: it is matched as its INVITE would be. After the final response it is answered, and does nothing. */
  private cancel(request: Incoming): void {
    const invite = this.all.get(keyOf(request.message, request.fields, "INVITE")) as InviteServer | undefined;
    if (invite?.request?.onCancel) invite.request.onCancel(request);
    else {
      request.respond(invite ? 200 : 481, [], undefined, invite?.tag);
      this.user.unmatched(request.message);
    }
  }
}
