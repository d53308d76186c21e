// A session's next record goes to the server that took its last one, since that server may keep session state.
import type { Server } from "../../protocol/diameter/server.js";
import { numberIn, parseMessage } from "../../protocol/diameter/wire.js";
import { AVP } from "../dictionary.js";

/** START and INTERIM. */
const MORE_FOLLOW = [2, 3];
/** A session that a crash has left without its STOP is forgotten in the end. */
const MOST_SESSIONS = 200_000;

export class SessionAffinity {
  private readonly servers = new Map<string, Server>();

  get(sessionId: string): Server | undefined {
    return this.servers.get(sessionId);
  }

  /** A record is done with. `server` is the one that took it, if any did. */
  note(sessionId: string, record: Buffer, server: Server | undefined): void {
    const type = numberIn(parseMessage(record), AVP.accountingRecordType) ?? 0;
    if (!MORE_FOLLOW.includes(type)) this.servers.delete(sessionId);
    else if (server) this.servers.set(sessionId, server);
    if (this.servers.size > MOST_SESSIONS) this.servers.delete(this.servers.keys().next().value as string);
  }
}
