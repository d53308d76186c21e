import { Writable } from "node:stream";
import { printable } from "../base/error.js";
import { type CountingLogger, guardedLogger, type Logger, lossText } from "../base/logger.js";
import { batched } from "./batched.js";

export interface LogOptions {
  level: "debug" | "info" | "warn" | "error";
  format: "json" | "text";
}

function lineOf(format: LogOptions["format"], level: string, message: unknown, fields: object = {}): string {
  const time = new Date().toISOString();
  if (format === "json")
    return printable(JSON.stringify(Object.assign({ time, level, message }, fields, { level, message })));
  const pairs = Object.entries(fields).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${JSON.stringify(value)}`,
  );
  return printable([time, level.padEnd(5), message, ...pairs].join(" "));
}

/** For a part of the library: the host's logger, guarded, or JSON on standard error. */
export function libraryLogger(given: Logger | undefined): Logger {
  return given ? guardedLogger(given) : createLogger({ level: "info", format: "json" }, process.stderr);
}

/** A winston logger that never throws. One entry is always one line, whatever a peer put in it. */
export function createLogger({ level, format }: LogOptions, output: Writable): CountingLogger {
  const winston = require("winston") as typeof import("winston");
  const lines = batched(output, (lost) => `${lineOf(format, "error", lossText(lost), { lost })}\n`);
  const stream = new Writable({
    decodeStrings: false,
    write(line: string, _encoding, done): void {
      lines.write(line);
      done();
    },
  });
  const logger = winston.createLogger({
    level,
    format: winston.format.printf((entry) =>
      lineOf(format, entry.level, entry.message, entry.fields as object | undefined),
    ),
    transports: [new winston.transports.Stream({ stream, eol: "\n" })],
  });
  // winston formats an entry before it looks at the level.
  const at = (severity: LogOptions["level"]): Logger["info"] =>
    logger.isLevelEnabled(severity)
      ? (message, fields) => void logger.log({ level: severity, message, fields })
      : () => {};
  const guarded = guardedLogger({
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
  });
  return {
    ...guarded,
    get lost() {
      return guarded.lost + lines.lost;
    },
  };
}
