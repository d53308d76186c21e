// From the messages of a capture to the calls that were asked for.
import { flag, maybe, moment, preset, section } from "../../base/settings.js";
import { interworkingKeys } from "../../tariff/call/options.js";
import { judgeCall } from "./call.js";
import { describe } from "./describe.js";
import { Joiner } from "./join.js";
import type { Leg } from "./leg.js";
import { pathOf } from "./path.js";
import { Redirections } from "./redirection.js";
import { isSelected, numberSetting } from "./selection.js";
import { Topology } from "./topology.js";
import { Tracker } from "./tracker.js";
import type { AuditedCall, AuditOptions } from "./types.js";

const { profile, meter, caps, agreedNetworks, disabledRules, tcrgaMs } = interworkingKeys;
const auditSection = section({
  profile,
  meter,
  caps,
  agreedNetworks,
  disabledRules,
  tcrgaMs,
  plot: preset(flag, false),
  number: maybe(numberSetting),
  since: maybe(moment),
  until: maybe(moment),
  onlyFindings: preset(flag, false),
});

export class Judge {
  readonly tracker: Tracker;
  private readonly settings: ReturnType<typeof auditSection>;
  private readonly onCall: (call: AuditedCall) => void;
  private readonly joiner = new Joiner((calls) => this.judge(calls));
  private readonly topology = new Topology();
  private readonly redirections = new Redirections();
  private readonly counts = { calls: 0, callsSeen: 0, findings: 0 };
  private overflowed = 0;

  constructor(options: AuditOptions, onCall: (call: AuditedCall) => void) {
    this.settings = auditSection(options, "");
    this.onCall = onCall;
    this.tracker = new Tracker(this.settings, (leg) => this.joiner.add(leg));
  }

  /** Between two frames. */
  relieve(): void {
    this.joiner.relieve();
  }

  end(): { calls: number; callsSeen: number; findings: number; warnings: string[] } {
    this.tracker.end();
    this.joiner.flush(0);
    const limits = [
      [this.tracker.evicted, "leg(s) were judged before their end, since too many calls were open at once"],
      [this.overflowed, "call(s) have more tariffs than the limit, and the rest were not looked at"],
    ] as const;
    return {
      ...this.counts,
      warnings: limits.flatMap(([count, what]) => (count > 0 ? `${count} ${what}` : [])),
    };
  }

  private judge(calls: Leg[][]): void {
    const { settings, counts, tracker, topology } = this;
    this.redirections.link(calls.flat());
    const paths = calls.map(pathOf);
    for (const path of paths) topology.learn(path);
    const end = Math.max(tracker.spans.isup.to || 0, tracker.spans.sip.to || 0);
    counts.callsSeen += calls.length;
    for (const [index, path] of paths.entries()) {
      const legs = calls[index] as Leg[];
      if (!isSelected(settings, legs, end)) continue;
      if (legs.some((leg) => leg.overflowed)) this.overflowed++;
      const verdict = judgeCall(
        path,
        counts.calls + 1,
        settings,
        tracker.spans,
        topology.missing(path, tracker),
      );
      if (settings.onlyFindings && verdict.findings.length === 0) continue;
      counts.findings += verdict.findings.length;
      this.onCall(describe(verdict, ++counts.calls, settings));
    }
  }
}
