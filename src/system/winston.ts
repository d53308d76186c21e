import type { Writable } from "node:stream";
import { printable } from "../base/error.js";
import type { Logger } from "../base/logger.js";

export interface LogOptions {
  level: "debug" | "info" | "warn" | "error";
  format: "json" | "text";
}

/** A winston logger. One entry is always one line, whatever a peer put in it. */
export function createLogger({ level, format }: LogOptions, stream: Writable): Logger {
  const winston = require("winston") as typeof import("winston");
  const line = winston.format.printf((entry) => {
    const { level: severity, message, fields = {} } = entry as typeof entry & { fields?: object };
    const time = new Date().toISOString();
    if (format === "json")
      return printable(
        JSON.stringify(
          Object.assign({ time, level: severity, message }, fields, { level: severity, message }),
        ),
      );
    const pairs = Object.entries(fields).flatMap(([key, value]) =>
      value === undefined ? [] : `${key}=${JSON.stringify(value)}`,
    );
    return printable([time, severity.padEnd(5), message, ...pairs].join(" "));
  });
  const logger = winston.createLogger({
    level,
    format: line,
    transports: [new winston.transports.Stream({ stream, eol: "\n" })],
  });
  // winston formats an entry before it looks at the level.
  const at = (severity: LogOptions["level"]): Logger["info"] =>
    logger.isLevelEnabled(severity)
      ? (message, fields) => void logger.log({ level: severity, message, fields })
      : () => {};
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
