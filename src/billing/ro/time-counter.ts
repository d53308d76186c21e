// The seconds since the answer.
import type { MeterEvent } from "../../tariff/meter/meter.js";
import { NEVER, type UsedUnitCounter } from "./counter.js";
import type { CreditSettings } from "./options.js";

/** On the call's clock. */
interface CallTimes {
  answeredAt: number | undefined;
  expectedAt: number | undefined;
  releasedAt: number | undefined;
}

export class TimeCounter implements UsedUnitCounter {
  readonly data: CallTimes = { answeredAt: undefined, expectedAt: undefined, releasedAt: undefined };
  private readonly settings: CreditSettings;

  constructor(settings: CreditSettings) {
    this.settings = settings;
  }

  get isAnswered(): boolean {
    return this.data.answeredAt !== undefined;
  }

  apply(event: MeterEvent): void {
    if (event.type === "answer") this.data.answeredAt ??= event.at;
    if (event.type === "release") this.data.releasedAt ??= event.at;
  }

  /** Whole seconds; at the end a begun one counts too. So the reports add up with one rounding. */
  usedAt(at: number): bigint {
    const { answeredAt, releasedAt } = this.data;
    if (answeredAt === undefined) return 0n;
    const isLast = releasedAt !== undefined && at >= releasedAt;
    const seconds = Math.max(0, (isLast ? releasedAt : at) - answeredAt) / 1000;
    return BigInt(isLast ? Math.ceil(seconds) : Math.floor(seconds));
  }

  expectAnswer(at: number): void {
    this.data.expectedAt ??= at;
  }

  wantedAt(): bigint {
    return BigInt(this.settings.requestSeconds);
  }

  paidUntil(limit: bigint): number {
    return (this.data.answeredAt ?? this.data.expectedAt ?? NEVER) + Number(limit) * 1000;
  }
}
