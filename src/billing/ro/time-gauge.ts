// The seconds since the answer.
import type { MeterEvent } from "../../tariff/meter/meter.js";
import { type Gauge, NEVER } from "./gauge.js";
import type { CreditSettings } from "./options.js";

export class TimeGauge implements Gauge {
  private readonly settings: CreditSettings;
  private answeredAt: number | undefined;
  private expectedAt: number | undefined;
  private releasedAt: number | undefined;

  constructor(settings: CreditSettings) {
    this.settings = settings;
  }

  get isAnswered(): boolean {
    return this.answeredAt !== undefined;
  }

  apply(event: MeterEvent): void {
    if (event.type === "answer") this.answeredAt ??= event.at;
    if (event.type === "release") this.releasedAt ??= event.at;
  }

  /** Whole seconds; at the end a begun one counts too. So the reports add up with one rounding. */
  usedAt(at: number): bigint {
    const { answeredAt, releasedAt } = this;
    if (answeredAt === undefined) return 0n;
    const isLast = releasedAt !== undefined && at >= releasedAt;
    const seconds = Math.max(0, (isLast ? releasedAt : at) - answeredAt) / 1000;
    return BigInt(isLast ? Math.ceil(seconds) : Math.floor(seconds));
  }

  expectAnswer(at: number): void {
    this.expectedAt ??= at;
  }

  wantedAt(): bigint {
    return BigInt(this.settings.requestSeconds);
  }

  paidUntil(limit: bigint): number {
    return (this.answeredAt ?? this.expectedAt ?? NEVER) + Number(limit) * 1000;
  }
}
