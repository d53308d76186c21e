// A socket that several associations share, as when one local address and port face two STPs.

export class LocalEnd<Member, Socket extends { close(): unknown }> {
  /** All that are configured, started or not, so that none is given another's peer. */
  readonly members: Member[] = [];
  private readonly users = new Set<Member>();
  private socket: Promise<Socket> | undefined;

  /** The first to ask opens it. */
  acquire(member: Member, open: () => Promise<Socket>): Promise<Socket> {
    this.users.add(member);
    this.socket ??= open().catch((error) => {
      this.socket = undefined;
      throw error;
    });
    return this.socket;
  }

  /** The last to leave closes it. */
  async release(member: Member): Promise<void> {
    const { socket, users } = this;
    if (!users.delete(member) || users.size > 0) return;
    this.socket = undefined;
    await (await socket?.catch(() => undefined))?.close();
  }
}

/**
 * Which of those that have the sender's address is meant. A peer that connects may do so from any
 * port, so the tests of ports count only where they tell two apart.
 */
export function narrowed<Member>(
  members: Member[],
  ...tests: ((one: Member) => boolean)[]
): Member | undefined {
  let left = members;
  for (const test of tests) if (left.length > 1 && left.some(test)) left = left.filter(test);
  return left.length === 1 ? left[0] : undefined;
}
