import { CallClock } from "../../base/clock.js";
import type { Environment } from "../../base/environment.js";
import type { Logger } from "../../base/logger.js";
import { invalidOption } from "../../base/settings.js";
import { identifiers, sessionIds } from "../../protocol/diameter/identifiers.js";
import { Peers } from "../../protocol/diameter/peers.js";
import type { Reply } from "../../protocol/diameter/result.js";
import type { ServerUser } from "../../protocol/diameter/server.js";
import { int32, type Message, VENDOR_3GPP } from "../../protocol/diameter/wire.js";
import { system } from "../../system/environment.js";
import { libraryLogger } from "../../system/winston.js";
import { CC, CREDIT_APPLICATION, CREDIT_COMMAND } from "./dictionary.js";
import { type CreditOptions, creditSection } from "./options.js";
import type { ClientContext } from "./requests.js";
import { CcrSender } from "./sender.js";
import { RoSession, type SessionRegistry } from "./session.js";
import type { CreditClient, CreditFacts, CreditHost, CreditSession, CreditStatus } from "./types.js";

const UNKNOWN_SESSION = 5002;
const CLOSED = "the credit-control client is closed";

class Client implements CreditClient, SessionRegistry {
  private readonly context: ClientContext;
  private readonly peers: Peers;
  private readonly sessions = new Map<string, RoSession>();
  private readonly nextSessionId: () => string;
  private closed: Promise<void> | undefined;
  private drained: (() => void) | undefined;

  constructor(options: CreditOptions, logger: Logger, environment: Environment) {
    const settings = creditSection(options, "");
    const { clock } = environment;
    const next = identifiers(environment);
    const user: ServerUser = {
      application: CREDIT_APPLICATION,
      applications: [
        int32(CC.supportedVendorId, VENDOR_3GPP),
        int32(CC.authApplicationId, CREDIT_APPLICATION),
      ],
      nextIdentifier: next,
      request: (request) => this.answer(request),
      opened: ({ name }) => {
        logger.info(`credit-control server ${name} is open`);
        this.context.sender.resume();
      },
      closed: ({ name }, reason) => logger.warn(`credit-control server ${name} is down: ${reason}`),
    };
    this.peers = new Peers({ ...settings, answerTimeoutMs: settings.txMs }, user, environment);
    const sender = new CcrSender(this.peers, clock, settings.txMs, next);
    this.context = {
      settings,
      clock,
      sender,
      logger,
      counts: { refused: 0, released: 0, failed: 0, uncontrolled: 0 },
    };
    this.nextSessionId = sessionIds(settings.originHost, environment);
  }

  get status(): CreditStatus {
    return { ...this.context.counts, connected: this.peers.isOpen, sessions: this.sessions.size };
  }

  newSession(facts: CreditFacts, host: CreditHost): CreditSession {
    if (typeof host?.release !== "function")
      throw invalidOption("host.release", undefined, "a function that ends the call");
    const context = { ...this.context, clock: new CallClock(this.context.clock, host.now?.()) };
    const session = new RoSession(`${this.nextSessionId()};ro`, facts, host, context, this);
    return {
      start: () => {
        if (this.closed) session.abort(CLOSED);
        return session.start();
      },
      ask: (message, marks) => session.ask(message, marks),
      apply: (event) => session.apply(event),
      outcome: (outcome) => session.outcome(outcome),
      get cause() {
        return session.cause;
      },
      answered: () => session.answered(),
      end: () => session.end(),
    };
  }

  enter(session: RoSession): void {
    this.sessions.set(session.requests.id, session);
  }

  leave(session: RoSession): void {
    this.sessions.delete(session.requests.id);
    if (this.sessions.size === 0) this.drained?.();
  }

  close(waitMs = 2000): Promise<void> {
    this.closed ??= this.shutDown(waitMs);
    return this.closed;
  }

  private async shutDown(waitMs: number): Promise<void> {
    const { clock, sender } = this.context;
    for (const session of [...this.sessions.values()]) {
      session.abort(CLOSED);
      session.end();
    }
    if (this.sessions.size > 0) {
      await new Promise<void>((resolve) => {
        const timer = clock.after(waitMs, resolve);
        this.drained = () => {
          clock.cancel(timer);
          resolve();
        };
      });
    }
    sender.failAll(CLOSED);
    await this.peers.close();
  }

  private answer({ command, avps }: Message): Reply | undefined {
    if (command !== CREDIT_COMMAND.reAuth && command !== CREDIT_COMMAND.abortSession) return undefined;
    const session = this.sessions.get(String(avps.get(CC.sessionId[0])));
    if (!session) return { resultCode: UNKNOWN_SESSION };
    if (command === CREDIT_COMMAND.reAuth) return { resultCode: session.reauthorize() };
    // The answer goes ahead of the TERMINATION.
    this.context.clock.soon(() => session.abort("the server has aborted the session"));
    return { resultCode: 2001 };
  }
}

/** `createCreditClient` on a given clock and network. */
export function openCreditClient(
  options: CreditOptions,
  logger: Logger,
  environment: Environment,
): CreditClient {
  return new Client(options, logger, environment);
}

/** Connects to the servers. */
export function createCreditClient(options: CreditOptions, logger?: Logger): CreditClient {
  return new Client(options, libraryLogger(logger), system);
}
