import type { Clock } from "../base/clock.js";
import type { Logger } from "../base/logger.js";

const PER_SECOND = 20;

/** For what a peer can cause at will. The metrics count all of it, and tariffs never go through here. */
export function throttled(logger: Logger, clock: Clock): Logger {
  let second = 0;
  let count = 0;
  const warn: Logger["warn"] = (message, fields) => {
    const now = Math.floor(clock.now() / 1000);
    if (now !== second && count > PER_SECOND)
      logger.warn(`${count - PER_SECOND} more warnings about peers were not logged`);
    count = now === second ? count + 1 : 1;
    second = now;
    if (count <= PER_SECOND) logger.warn(message, fields);
  };
  return {
    debug: (message, fields) => logger.debug(message, fields),
    info: (message, fields) => logger.info(message, fields),
    warn,
    error: (message, fields) => logger.error(message, fields),
  };
}
