import { randomInt } from "node:crypto";
import { CallClock, type Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { invalidOption } from "../../base/settings.js";
import { systemClock } from "../../system/clock.js";
import { libraryLogger } from "../../system/winston.js";
import { createInterworking, type Interworking } from "../../tariff/call/call.js";
import type { CallOptions, InterworkingOptions } from "../../tariff/call/options.js";
import { optionsOf } from "../../tariff/call/saved/saved-call.js";
import { type CallHost, type LiveCall, TimedCall } from "./live-call.js";
import { Watch } from "./watch.js";

export { TCRGA_MS } from "../../tariff/call/options.js";

export interface LiveInterworking {
  /** The value for the Accept header of an INVITE, and of a 200 to OPTIONS. */
  readonly accept: string;
  newCall(options: CallOptions, host: CallHost): LiveCall;
  /** Continues a call from what its `save` gave, and restarts its timers with the time that they have left. */
  restoreCall(saved: unknown, host: CallHost): LiveCall;
}

/** Without `release`, a call whose tariff has no credit would go on free. */
function checkCreditHost(host: CallHost): void {
  if (typeof host.askCredit !== "function" || typeof host.release !== "function")
    throw invalidOption("host", undefined, "askCredit and release, for a call with credit");
}

/** From a random start, a restart is unlikely to hand out a referenceID that is still in use. */
export function interworkingFor(
  options: InterworkingOptions,
  random: (limit: number) => number,
): Interworking {
  return createInterworking({ ...options, firstReference: options?.firstReference ?? random(2 ** 31) });
}

/** The interworking function with real timers. Without a logger it logs JSON to standard error. */
export function createLiveInterworking(options: InterworkingOptions, logger?: Logger): LiveInterworking {
  return timedInterworking(options, libraryLogger(logger), systemClock, randomInt);
}

export function timedInterworking(
  options: InterworkingOptions,
  logger: Logger,
  clock: Clock,
  random: (limit: number) => number,
): LiveInterworking {
  const interworking = interworkingFor(options, random);
  const watch = new Watch(clock, logger);
  return {
    accept: interworking.accept,
    newCall(callOptions, host) {
      const call = new TimedCall(
        interworking.newCall(callOptions),
        host,
        logger,
        new CallClock(clock),
        watch,
      );
      if (callOptions.credit) checkCreditHost(host);
      return call;
    },
    restoreCall(saved, host) {
      const call = new TimedCall(interworking.restoreCall(saved), host, logger, new CallClock(clock), watch);
      if (optionsOf(saved).credit) checkCreditHost(host);
      call.restartTimers();
      return call;
    },
  };
}
