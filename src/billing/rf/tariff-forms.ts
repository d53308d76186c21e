// Which form each tariff of a session takes. Tariff-Information names no operator and has no restart
// indicator (TS 32.299, 7.2.223), so it serves only while neither matters. Tariff-XML then takes over.
import { attempt, TariffError } from "../../base/error.js";
import { utf8 } from "../../protocol/diameter/wire.js";
import { writeXml } from "../../tariff/codec/xml/write.js";
import type { Standing } from "../../tariff/meter/account.js";
import type { Meter } from "../../tariff/meter/meter.js";
import { planOf } from "../../tariff/meter/plan.js";
import { withIndicators, withParts } from "../../tariff/model/compose.js";
import { partsOf } from "../../tariff/model/inspect.js";
import type { Crgt, TariffMessage } from "../../tariff/model/messages.js";
import { AVP } from "../dictionary.js";
import { tariffInformation } from "../rate-elements.js";
import type { RfSettings } from "./options.js";

export type FormSettings = Pick<RfSettings, "tariffAs" | "meter" | "profile">;
type Avp = Buffer | undefined;

const SEVERAL = "the call has tariffs of several operators, and no AVP says whose a tariff is";

/** All that is stored for one operator, as one CRGT. */
export function wholeTariff({ crgt, current, next }: Standing): Crgt {
  return withParts(crgt, { current, next: next?.format, switchoverTime: next?.switchoverTime });
}

export class TariffForms {
  private readonly settings: FormSettings;
  /** Holds what the earlier records have said. */
  private readonly reader: Meter;
  private readonly warn: (text: string) => void;
  /** Why every further CRGT goes as XML. */
  private obstacle: string | undefined;

  constructor(settings: FormSettings, reader: Meter, warn: (text: string) => void) {
    this.settings = settings;
    this.reader = reader;
    this.warn = warn;
  }

  expectSeveral(): void {
    this.obstacle = SEVERAL;
  }

  /** For a tariff that bears on no other: an add-on, or that of an EVENT. */
  alone(tariff: TariffMessage, at: number): Avp {
    if (this.settings.tariffAs === "xml") return this.xml(tariff);
    const elements = attempt(() => tariffInformation(tariff, at, this.settings.meter, false));
    return elements instanceof TariffError ? this.xml(tariff, elements.message) : elements;
  }

  /** One AVP for each record that the tariff needs. */
  inSession(tariff: TariffMessage, at: number): Avp[] {
    const { crgt } = tariff;
    if (!crgt || this.settings.tariffAs === "xml") return [this.alone(tariff, at)];
    if (this.obstacle) return [this.xml(tariff, this.obstacle)];
    const [running] = this.reader.standingsAt(at, undefined);
    if (running && !this.reader.standingAt(at, undefined, crgt.originationIdentification)) {
      this.obstacle = SEVERAL;
      // The first XML takes the place of the Rate-Elements, so it repeats them under their operator's name.
      const named = { crgt: withIndicators(wholeTariff(running), false, false) };
      return [this.xml(named), this.xml(tariff, SEVERAL)];
    }
    const elements =
      this.doubtAbout(crgt, at, running !== undefined) ??
      attempt(() => tariffInformation(tariff, at, this.settings.meter, running !== undefined));
    if (typeof elements !== "string" && !(elements instanceof TariffError)) return [elements];
    this.obstacle = "an earlier tariff of the call did, and no AVP says which one this replaces";
    return [this.xml(tariff, typeof elements === "string" ? elements : elements.message)];
  }

  /** What Rate-Elements could hold, but a reader could take in two ways. */
  private doubtAbout(crgt: Crgt, at: number, replaces: boolean): string | undefined {
    const { current, next } = partsOf(crgt);
    const [plan, later] = [current, next].map((one) => one && planOf(one, this.settings.meter.timeUnitMs));
    if (later?.steps.some(({ durationMs }) => Number.isFinite(durationMs)))
      return "no AVP says where a running call enters the next tariff";
    if (!replaces) return undefined;
    if (crgt.chargingControlIndicators.immediateChangeOfActuallyAppliedTariff)
      return "no AVP says that a tariff restarts";
    const [was, step] = [this.reader.ratesAt(at)[0]?.step, plan?.steps[0]];
    const same = step?.amount && step.amount === was?.amount && step.intervalMs === was.intervalMs;
    return same ? "the rate stays as it is, and no AVP says that its interval runs on" : undefined;
  }

  private xml(tariff: TariffMessage, why?: string): Avp {
    if (why) this.warn(`a tariff goes into the record as Tariff-XML: ${why}`);
    return utf8(AVP.tariffXml, writeXml(tariff, this.settings.profile));
  }
}
