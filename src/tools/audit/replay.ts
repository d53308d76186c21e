// Plays one leg's tariffs through the rules and the meter that the interworking function uses.

import { TariffError } from "../../base/error.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import { Relay } from "../../tariff/meter/relay.js";
import { withIndicators } from "../../tariff/model/compose.js";
import { isTariff, originationOf, unitOf } from "../../tariff/model/inspect.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import { judge } from "../../tariff/rules/judge.js";
import { admit, emptyLedger, instanceOf, type Ledger } from "../../tariff/rules/ledger.js";
import type { RuleName } from "../../tariff/rules/reasons.js";
import type { AuditSettings } from "./case.js";
import type { Leg, Sighting } from "./leg.js";

export interface Replay {
  events: MeterEvent[];
  sources: Map<MeterEvent, Sighting>;
  /** The release, or the end of the capture. */
  end: number;
  /** The tariffs that a gateway of ours would make of this leg's STARTs and STOPs, and of what follows them. */
  derived: TariffMessage[];
}

/** What only the part of a call before the capture could settle. */
const NEED_HISTORY: RuleName[] = ["no-current-tariff", "wrong-destination", "missing-destination"];

function ruleBroken(
  ledger: Ledger,
  leg: Leg,
  { content: message }: Sighting,
  settings: AuditSettings,
): RuleName | undefined {
  if (message instanceof TariffError) return undefined;
  const known = instanceOf(ledger, leg.protocol, originationOf(message));
  const unsure = leg.begun ? [] : known ? NEED_HISTORY.slice(0, 1) : NEED_HISTORY;
  return judge(
    ledger,
    { side: leg.protocol, message },
    unsure.length > 0 ? { ...settings, disabledRules: [...settings.disabledRules, ...unsure] } : settings,
  );
}

export function replay(leg: Leg, settings: AuditSettings, end: number): Replay {
  const { protocol: side, begun, answer, release, first } = leg;
  const events: MeterEvent[] = [];
  const sources = new Map<MeterEvent, Sighting>();
  const derived: TariffMessage[] = [];
  let ledger = emptyLedger(settings.meter);
  const signals = leg.sightings.some(
    ({ content }) => !(content instanceof TariffError) && (content.start || content.stop),
  );
  const relay = signals ? new Relay(settings.meter) : undefined;
  const answerAt = (at: number): void => {
    if (ledger.answered) return;
    events.push({ type: "answer", at });
    relay?.pass({ type: "answer", at }, []);
    ledger = { ...ledger, answered: true };
  };
  // A call that the capture joins is taken as answered, unless it shows otherwise.
  const ringing = (): boolean =>
    !leg.sightings.some(({ content }) => !(content instanceof TariffError) && content.aocrg) &&
    leg.steps.some(({ label }) => /^(?:ACM|CPG|CANCEL|[13-6]\d\d \(INVITE)/.test(label));
  if (!begun && !answer && !ringing()) answerAt(first.time);
  for (const sighting of leg.sightings) {
    const { content: message, reply, time } = sighting;
    if (answer && !sighting.early) answerAt(answer.time);
    if (message instanceof TariffError || message.crga || sighting.idle) continue;
    sighting.broke = ruleBroken(ledger, leg, sighting, settings);
    const addsUp = !isTariff(message) || unitOf(message) === (ledger.unit ?? unitOf(message));
    // What a receiver accepted was charged, rightly or not. Without its word, the rules decide.
    const taken = reply?.receiver ? reply.accepted : !sighting.broke && reply?.accepted !== false;
    sighting.counted = addsUp && taken && !(release && sighting.frame > release.frame);
    if (!addsUp || !taken) continue;
    ledger = admit(ledger, { side, message, destination: reply?.receiver });
    const told = relay ? relay.pass({ type: "message", at: time, message, side }, []) : [message];
    sighting.retold = !told.includes(message as TariffMessage);
    // For a STOP, a free tariff that waits is as good as one that runs.
    const running = told.flatMap(({ crgt }) =>
      message.stop && crgt?.chargingControlIndicators.delayUntilStart
        ? { crgt: withIndicators(crgt, true, false) }
        : [],
    );
    if (sighting.retold) derived.push(...(told as TariffMessage[]), ...running);
    if (!sighting.counted) continue;
    const event: MeterEvent = {
      type: "message",
      at: time,
      message,
      adviceOnly: side === "sip" ? false : undefined,
    };
    events.push(event);
    sources.set(event, sighting);
  }
  if (answer) answerAt(answer.time);
  if (release) events.push({ type: "release", at: release.time });
  return { events, sources, end, derived };
}
