import type { Writable } from "node:stream";
import { printable } from "../base/error.js";
import { type CountingLogger, guardedLogger, type Logger, lossText } from "../base/logger.js";
import { batched } from "./batched.js";

export interface LogOptions {
  level: "debug" | "info" | "warn" | "error";
  format: "json" | "text";
}

interface Entry {
  /** Milliseconds since 1970. */
  at: number;
  level: string;
  message: unknown;
  fields: object | undefined;
}

/** Where winston keeps an entry's finished line. */
const LINE = Symbol.for("message");

function lineOf(format: LogOptions["format"], { at, level, message, fields = {} }: Entry): string {
  const time = new Date(at).toISOString();
  if (format === "json")
    return printable(JSON.stringify(Object.assign({ time, level, message }, fields, { level, message })));
  let line = `${time} ${level.padEnd(5)} ${message}`;
  for (const key of Object.keys(fields)) {
    const value = fields[key as keyof object];
    if (value !== undefined) line += ` ${key}=${JSON.stringify(value)}`;
  }
  return printable(line);
}

/** For a part of the library: the host's logger, guarded, or JSON on standard error. */
export function libraryLogger(given: Logger | undefined): Logger {
  return given ? guardedLogger(given) : createLogger({ level: "info", format: "json" }, process.stderr);
}

/**
 * A winston logger that never throws. One entry is always one line, whatever a peer put in it.
 * An entry is dated at once, but winston gets it only when its batch leaves.
 */
export function createLogger({ level, format }: LogOptions, output: Writable): CountingLogger {
  const winston = require("winston") as typeof import("winston");
  // winston's types leave out the base class of its transports.
  const { Transport } = winston as unknown as {
    Transport: new (options: object) => import("winston").transport;
  };
  const lines = batched(
    output,
    (lost) =>
      `${lineOf(format, { at: Date.now(), level: "error", message: lossText(lost), fields: { lost } })}\n`,
  );
  const log = (entry: { [LINE]: string }, done: () => void): void => {
    lines.write(`${entry[LINE]}\n`);
    done();
  };
  const logger = winston.createLogger({
    level,
    format: winston.format.printf((entry) => lineOf(format, entry as unknown as Entry)),
    transports: [new Transport({ log })],
  });
  const write = (entry: Entry & { message: string }): void => {
    try {
      logger.log(entry);
    } catch {
      lines.lost++;
    }
  };
  // winston formats an entry before it looks at the level.
  const at = (severity: LogOptions["level"]): Logger["info"] => {
    if (!logger.isLevelEnabled(severity)) return () => {};
    // Whoever asks for the debug level is hunting a fault, and needs the last lines before a kill.
    const isUrgent = severity === "warn" || severity === "error" || level === "debug";
    return (message, fields) => {
      const entry = { at: Date.now(), level: severity, message, fields: Object.assign({}, fields) };
      lines.defer(() => write(entry), isUrgent);
    };
  };
  return {
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    get lost() {
      return lines.lost;
    },
  };
}
