import type { Environment } from "../../base/environment.js";
import { messageOf, TariffError } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import { sessionIds } from "../../protocol/diameter/identifiers.js";
import { systemDisk } from "../../system/disk.js";
import { system } from "../../system/environment.js";
import { libraryLogger } from "../../system/winston.js";
import type { CallFacts } from "../facts.js";
import type { RfCounts } from "./backlog.js";
import { type RfOptions, rfSection } from "./options.js";
import { AcrSender } from "./sender.js";
import { AccountingSession, type RfSession } from "./session.js";
import { Spool } from "./spool.js";

export interface RfStatus extends RfCounts {
  connected: boolean;
  /** Records are not getting through, or the spool or its disk is full. */
  alarm: boolean;
  spoolBytes: number;
}

export interface RfClient {
  newSession(facts: CallFacts): RfSession;
  readonly status: RfStatus;
  /** Waits up to `waitMs` for answers, then disconnects. What is unanswered stays in the spool. */
  close(waitMs?: number): Promise<void>;
}

function openSpool(directory: string, limit: number, { disk = systemDisk, clock }: Environment): Spool {
  try {
    return new Spool(disk.open(directory), limit, clock.wall());
  } catch (error) {
    if (error instanceof TariffError) throw error;
    const detail = { path: "spool", expected: "a directory that can be written" };
    throw new TariffError("invalid-option", `the spool cannot be opened: ${messageOf(error)}`, detail);
  }
}

/** Opens the spool, connects, and sends what an earlier run left. */
export function createRfClient(options: RfOptions, logger?: Logger): RfClient {
  return openRfClient(options, libraryLogger(logger), system);
}

/** `createRfClient` on a given clock, network and disk. */
export function openRfClient(options: RfOptions, log: Logger, environment: Environment): RfClient {
  const settings = rfSection(options, "");
  const spool = openSpool(settings.spool, settings.spoolLimitBytes, environment);
  if (!spool.lock.byKernel)
    log.warn("flock is not to be had here, so the spool's lock does not hold between containers");
  const sender = new AcrSender(settings, spool, log, environment);
  const nextSessionId = sessionIds(settings.originHost, environment);
  return {
    newSession: (facts) => new AccountingSession(nextSessionId(), facts, settings, sender, log),
    get status() {
      const { counts, alarm } = sender.backlog;
      return {
        ...counts,
        alarm: alarm || sender.alarm.isRaised,
        connected: sender.connected,
        spoolBytes: spool.bytes,
      };
    },
    close: (waitMs = 2000) => sender.close(waitMs),
  };
}
