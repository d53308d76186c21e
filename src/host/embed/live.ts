import { randomInt } from "node:crypto";
import { CallClock, type Clock } from "../../base/clock.js";
import type { Logger } from "../../base/logger.js";
import { invalidOption } from "../../base/settings.js";
import { systemClock } from "../../system/clock.js";
import { libraryLogger } from "../../system/winston.js";
import { createInterworking } from "../../tariff/call/call.js";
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

/** For a host that keeps each call's clock itself, as the gateway does. */
export interface TimedInterworking extends LiveInterworking {
  newCall(options: CallOptions, host: CallHost, clock?: CallClock): LiveCall;
}

/** The interworking function with real timers. Without a logger it logs JSON to standard error. */
export function createLiveInterworking(options: InterworkingOptions, logger?: Logger): LiveInterworking {
  const log = libraryLogger(logger);
  return timedInterworking(options, log, systemClock, randomInt);
}

/** Without `release`, a call whose tariff has no credit would go on free. */
function checkCreditHost(host: CallHost): void {
  if (typeof host.askCredit !== "function" || typeof host.release !== "function")
    throw invalidOption("host", undefined, "askCredit and release, for a call with credit");
}

export function timedInterworking(
  options: InterworkingOptions,
  logger: Logger,
  clock: Clock,
  random: (limit: number) => number,
): TimedInterworking {
  // From a random start, a restart is unlikely to hand out a referenceID that is still in use.
  const interworking = createInterworking({
    ...options,
    firstReference: options?.firstReference ?? random(2 ** 31),
  });
  const watch = new Watch(clock, logger);
  return {
    accept: interworking.accept,
    newCall(callOptions, host, callClock = new CallClock(clock)) {
      const call = new TimedCall(interworking.newCall(callOptions), host, logger, callClock, watch);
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
