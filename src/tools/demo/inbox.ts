/** What a simulated party has received, for a script to wait on. */
export class Inbox<T> {
  /** Everything, in order. */
  readonly all: T[] = [];
  private readonly unread: T[] = [];
  private readonly waiting = new Set<() => void>();

  put(item: T): void {
    this.all.push(item);
    this.unread.push(item);
    for (const look of this.waiting) look();
  }

  /** The first item that fits and was not taken before. */
  take(what: string, fits: (item: T) => boolean = () => true, timeoutMs = 5000): Promise<T> {
    return new Promise((resolve, reject) => {
      const look = (): void => {
        const index = this.unread.findIndex(fits);
        if (index < 0) return;
        this.waiting.delete(look);
        clearTimeout(timer);
        resolve(this.unread.splice(index, 1)[0] as T);
      };
      const timer = setTimeout(() => {
        this.waiting.delete(look);
        reject(new Error(`no ${what} came within ${timeoutMs} ms`));
      }, timeoutMs);
      this.waiting.add(look);
      look();
    });
  }
}
