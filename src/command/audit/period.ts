// --zone, --since and --until.
import type { AuditedCall } from "../../tools/audit/index.js";
import { startOf } from "../../tools/audit/report/words.js";
import { DAY, offsetText, UTC, type Zone, zoneNamed } from "../../tools/audit/report/zone.js";
import { type Flags, UsageError } from "../command.js";
import { instant } from "../metering.js";

export interface Period {
  since?: number;
  until?: number;
  /** For times of day alone. No date is guessed: they hold on every day of the capture. */
  daily?: (call: AuditedCall) => boolean;
}

export function zoneOf(flags: Flags): Zone {
  const zone = flags.zone === undefined ? UTC : zoneNamed(String(flags.zone).trim());
  if (zone) return zone;
  throw new UsageError(
    `--zone takes an IANA name such as Europe/Berlin, an offset such as +02:00, or local, not "${flags.zone}"`,
  );
}

/** `wall` is what the zone's clocks show, as if in UTC. */
function placed(flag: string, wall: number, zone: Zone): number {
  const found = zone.instantsOf(wall);
  if (found.length === 1) return found[0] as number;
  const shown = `--${flag} ${UTC.text(wall).slice(0, -7)}`;
  throw new UsageError(
    found.length === 0
      ? `${shown} does not exist in ${zone.name}, whose clocks skip it`
      : `${shown} comes twice in ${zone.name}; add ${found.map((at) => offsetText(wall - at)).join(" or ")}`,
  );
}

function timeOf(flag: "since" | "until", flags: Flags, zone: Zone): { at?: number; ofDay?: number } {
  if (flags[flag] === undefined) return {};
  const given = String(flags[flag]).trim();
  const read = (text: string): number | undefined => {
    try {
      return instant(flag, text);
    } catch {
      return undefined;
    }
  };
  const at = read(given);
  if (at !== undefined) return { at };
  const wall = read(`${given}Z`) ?? read(`${given}T${flag === "since" ? "00:00" : "23:59:59.999"}Z`);
  if (wall !== undefined) return { at: placed(flag, wall, zone) };
  const ofDay = read(`1970-01-01T${given.replace(/^\d:/, "0$&")}Z`);
  if (ofDay !== undefined) return { ofDay };
  throw new UsageError(
    `--${flag} takes a time such as 2026-03-01T16:30:00Z, or in --zone 2026-03-01T16:30, 2026-03-01 or 16:30, not "${given}"`,
  );
}

const intoDay = (ms: number): number => ((ms % DAY) + DAY) % DAY;

export function periodOf(flags: Flags, zone: Zone): Period {
  const [from, to] = [timeOf("since", flags, zone), timeOf("until", flags, zone)];
  const wallOf = (at: number): number => at + zone.offsetAt(at);
  let [since, until] = [from.at, to.at];
  // Beside a dated time, a time of day is the nearest one on its own side.
  if (since !== undefined && to.ofDay !== undefined)
    until = placed("until", wallOf(since) + intoDay(to.ofDay - wallOf(since)), zone);
  else if (until !== undefined && from.ofDay !== undefined)
    since = placed("since", wallOf(until) - intoDay(wallOf(until) - from.ofDay), zone);
  else if (from.ofDay !== undefined || to.ofDay !== undefined) {
    const [opens, closes] = [from.ofDay ?? 0, to.ofDay ?? DAY - 1];
    const length = closes < opens ? closes + DAY - opens : closes - opens;
    const daily = (call: AuditedCall): boolean => {
      const start = startOf(call);
      // A call whose release is not captured lasts to its last message.
      const end = Date.parse(call.released ?? call.steps.at(-1)?.time ?? "");
      // Where the clocks change during the call, each of the two offsets has its say.
      return [start, end].some((at) => {
        const late = intoDay(start + zone.offsetAt(at) - opens);
        return late <= length || late + end - start >= DAY;
      });
    };
    return { daily };
  }
  if (since !== undefined && until !== undefined && until < since)
    throw new UsageError("--until is before --since");
  return { since, until };
}
