/** The part of a winston logger that we use. `console` fits too. */
export interface Logger {
  debug(message: string, fields?: object): void;
  info(message: string, fields?: object): void;
  warn(message: string, fields?: object): void;
  error(message: string, fields?: object): void;
}

export interface CountingLogger extends Logger {
  /** How many entries could not be written. */
  readonly lost: number;
}

export const lossText = (count: number): string =>
  `${count} log ${count === 1 ? "line was" : "lines were"} lost`;

/** A logger that throws or rejects loses that entry and no more, and is told so once it works again. */
export function guardedLogger(logger: Logger): CountingLogger {
  let [lost, unreported] = [0, 0];
  const tried = (level: keyof Logger, message: string, fields: object | undefined, failed: () => void) => {
    try {
      const result: unknown = fields ? logger[level](message, fields) : logger[level](message);
      if (result instanceof Promise) result.catch(failed);
    } catch {
      failed();
    }
  };
  const count = (): void => {
    lost++;
    unreported++;
  };
  const at =
    (level: keyof Logger): Logger["info"] =>
    (message, fields) => {
      if (unreported > 0) {
        const lines = unreported;
        unreported = 0;
        tried("error", lossText(lines), { lost: lines }, () => {
          unreported += lines;
        });
      }
      tried(level, message, fields, count);
    };
  return {
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    get lost() {
      return lost;
    },
  };
}
