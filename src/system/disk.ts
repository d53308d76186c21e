// The machine's file system, as an Environment's disk.
import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { mkdir, open, readFile, rename, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import type { Directory, Disk } from "../base/environment.js";
import { Lock, readOr } from "./lock.js";

async function createSynced(path: string, content: Buffer): Promise<void> {
  const file = await open(path, "wx", 0o600);
  try {
    await file.writeFile(content);
    await file.sync();
    // The file's name is on disk only once its directory is. Windows cannot open one.
    const directory = process.platform === "win32" ? undefined : await open(dirname(path), "r");
    await directory?.sync().finally(() => directory.close());
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await file.close();
  }
}

function openDirectory(path: string): Directory {
  const root = resolve(path);
  const at = (name: string): string => join(root, name);
  mkdirSync(root, { recursive: true, mode: 0o700 });
  return {
    lock: () => new Lock(root),
    readText: (name) => readOr(at(name), ""),
    writeText: (name, text) => writeFileSync(at(name), text),
    list: (folder) => (existsSync(at(folder)) ? readdirSync(at(folder)) : []),
    sizeOf: (name) => statSync(at(name)).size,
    makeFolder: async (name) => void (await mkdir(at(name), { recursive: true })),
    create: (name, content) => createSynced(at(name), content),
    read: (name) => readFile(at(name)),
    rename: (from, to) => rename(at(from), at(to)),
    remove: (name) => rm(at(name), { force: true }),
  };
}

export const systemDisk: Disk = { open: openDirectory };
