// Prometheus metrics and the health route.
import { createServer, type Server } from "node:http";
import { Counter, Gauge, Registry } from "prom-client";
import type { Endpoint } from "../../base/address.js";
import type { CreditStatus, RfStatus } from "../../billing/index.js";
import { listenTcp } from "../../system/network.js";
import type { CallLabel, Notice, Observer } from "../call/notices.js";

export interface GatewayStatus {
  /** A new call would be taken, and each side has a peer that is up. */
  ready: boolean;
  draining: boolean;
  linkAvailable: boolean;
  /** The sections of the configuration in which every peer is down. */
  sidesDown: ("sip" | "sipI")[];
  calls: number;
  circuits: { idle: number; busy: number; blocked: number; resetting: number };
  lostLogLines: number;
  billing?: RfStatus;
  prepaid?: CreditStatus;
}

/** Linux tells the resident size in a file, which cannot be opened when no descriptor is left. */
function memory(): Record<string, number> | undefined {
  try {
    return { ...process.memoryUsage() };
  } catch {
    return undefined;
  }
}

export class Metrics implements Observer {
  private readonly registry = new Registry();
  private readonly status: () => GatewayStatus;
  private server: Server | undefined;
  readonly calls = this.counter("calls_total", "Calls that have ended or were refused", ["caller", "result"]);
  readonly tariffs = this.counter("tariffs_total", "Tariffs by their outcome", ["from", "outcome", "reason"]);
  readonly discrepancies = this.counter(
    "discrepancies_total",
    "Calls whose two sides charge, or may charge, different amounts",
    ["certain"],
  );
  readonly dropped = this.counter("dropped_total", "Packets and messages that were not used", ["why"]);

  constructor(status: () => GatewayStatus) {
    this.status = status;
    this.read(Gauge, "ready", "1 while a new call would be taken", ({ ready }) => Number(ready));
    this.read(
      Gauge,
      "link_available",
      "1 while M3UA is active and the exchange reachable",
      ({ linkAvailable }) => Number(linkAvailable),
    );
    this.read(
      Gauge,
      "side_down",
      "1 while every SIP peer of a side is down",
      ({ sidesDown }) => ({
        sip: Number(sidesDown.includes("sip")),
        sipI: Number(sidesDown.includes("sipI")),
      }),
      "side",
    );
    this.read(Gauge, "calls", "Calls in progress", ({ calls }) => calls);
    this.read(Gauge, "circuits", "Circuits by state", ({ circuits }) => circuits, "state");
    this.read(Gauge, "memory_bytes", "Memory of the process", memory, "kind");
    this.read(
      Counter,
      "log_lines_lost_total",
      "Log lines that could not be written",
      (now) => now.lostLogLines,
    );
    this.read(
      Gauge,
      "rf_connected",
      "1 while a billing server is connected",
      ({ billing }) => billing && Number(billing.connected),
    );
    this.read(
      Gauge,
      "rf_alarm",
      "1 while billing records are not getting through, or the spool takes none",
      ({ billing }) => billing && Number(billing.alarm),
    );
    this.read(
      Gauge,
      "ro_connected",
      "1 while a credit-control server is connected",
      ({ prepaid }) => prepaid && Number(prepaid.connected),
    );
    this.read(Gauge, "ro_sessions", "Open credit-control sessions", ({ prepaid }) => prepaid?.sessions);
    this.read(
      Counter,
      "ro_events_total",
      "Calls refused, released or let go uncontrolled, and requests that failed",
      ({ prepaid }) => {
        if (!prepaid) return undefined;
        const { refused, released, failed, uncontrolled } = prepaid;
        return { refused, released, failed, uncontrolled };
      },
      "event",
    );
    this.read(Gauge, "rf_spool_bytes", "Size of the billing spool", ({ billing }) => billing?.spoolBytes);
    this.read(
      Counter,
      "rf_damaged_files_total",
      "Spool files that were damaged or missing",
      ({ billing }) => billing?.damagedFiles,
    );
    this.read(
      Counter,
      "rf_records_total",
      "Billing records by what happened to them",
      ({ billing }) => {
        if (!billing) return undefined;
        const { spooled, unspooled, answered, rejected, resent, lost } = billing;
        return { spooled, unspooled, answered, rejected, resent, lost };
      },
      "event",
    );
  }

  notice(notice: Notice, { facts: { caller } }: CallLabel): void {
    if (notice.type === "outcome") {
      const { from, outcome, reason } = notice.outcome;
      this.tariffs.inc({ from, outcome, reason });
    } else if (notice.type === "discrepancy")
      this.discrepancies.inc({ certain: String(notice.discrepancy.certain) });
    else if (notice.type === "ended")
      this.calls.inc({ caller, result: notice.answered ? "answered" : "unanswered" });
  }

  private counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `isup_sci_${name}`, help, labelNames, registers: [this.registry] });
  }

  /** A metric that is read from the status at each scrape. */
  private read(
    Kind: typeof Gauge | typeof Counter,
    name: string,
    help: string,
    pick: (status: GatewayStatus) => number | Record<string, number> | undefined,
    label?: string,
  ): void {
    const collect = (): void => {
      const value = pick(this.status());
      metric.reset();
      if (typeof value === "number") metric.inc(value);
      else
        for (const [key, count] of Object.entries(value ?? {})) metric.inc({ [label as string]: key }, count);
    };
    const metric = new Kind({
      name: `isup_sci_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [this.registry],
      collect,
    }) as Counter;
  }

  serve(local: Endpoint): Promise<void> {
    this.server = createServer(async (request, response) => {
      const path = request.url?.split("?")[0];
      if (request.method !== "GET" && request.method !== "HEAD")
        response.writeHead(405, { allow: "GET, HEAD" }).end();
      else if (path === "/metrics")
        response
          .writeHead(200, { "content-type": this.registry.contentType })
          .end(await this.registry.metrics());
      else if (path === "/health") {
        const status = this.status();
        response
          .writeHead(status.ready ? 200 : 503, { "content-type": "application/json" })
          .end(`${JSON.stringify(status)}\n`);
      } else
        response
          .writeHead(404, { "content-type": "text/plain" })
          .end("The routes are /health and /metrics.\n");
    });
    this.server.maxConnections = 64;
    return listenTcp(this.server, local, "http.port");
  }

  close(): void {
    this.server?.close();
    this.server?.closeAllConnections();
  }
}
