// An Environment's disk, in memory. Each operation takes some milliseconds of its process's clock.
import { sleep } from "../../src/base/clock.js";

const failure = (code) => Object.assign(new Error(code), { code });

export class MemoryDisk {
  /** The contents, by path. */
  files = new Map();
  locked = new Set();
  /** While this is above 0, no file can be made. */
  fullSpells = 0;

  /** `latency` gives the milliseconds of one operation. */
  constructor(clock, latency) {
    this.later = (act) => sleep(clock, latency()).then(act);
  }

  open(path) {
    const { files, locked, later } = this;
    const at = (name) => `${path}/${name}`;
    const content = (name) => {
      if (!files.has(at(name))) throw failure("ENOENT");
      return files.get(at(name));
    };
    return {
      lock() {
        if (locked.has(path)) throw failure("EWOULDBLOCK");
        locked.add(path);
        return { byKernel: true, release: () => locked.delete(path) };
      },
      readText: (name) => String(files.get(at(name)) ?? "").trim(),
      writeText: (name, text) => files.set(at(name), Buffer.from(text)),
      list(folder) {
        const prefix = at(folder && `${folder}/`);
        const names = [...files.keys()].filter((one) => one.startsWith(prefix));
        return [...new Set(names.map((one) => one.slice(prefix.length).split("/")[0]))];
      },
      sizeOf: (name) => content(name).length,
      makeFolder: () => later(),
      create: (name, octets) =>
        later(() => {
          if (this.fullSpells > 0) throw failure("ENOSPC");
          if (files.has(at(name))) throw failure("EEXIST");
          files.set(at(name), octets);
        }),
      read: (name) => later(() => content(name)),
      rename: (from, to) =>
        later(() => {
          files.set(at(to), content(from));
          files.delete(at(from));
        }),
      remove: (name) => later(() => void files.delete(at(name))),
    };
  }
}
