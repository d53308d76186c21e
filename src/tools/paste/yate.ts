// Yate's ISUP log. Each message has a heading such as "ACM [cic=1 label=0-0-2:0-0-1:1]", then its octets
// after the message type, where extended-debug is on, and at the highest level its parameters by name.
import { attempt, TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import { codeOf, type IsupType, takesApp, typeOf } from "../../protocol/isup/wire/message.js";
import { CHARGING_CONTEXT, contextOf } from "../../tariff/carrier/isup/app.js";
import { mayHoldTariff, type Signal, showsBer } from "./found.js";
import { diagnosis, isupUnit } from "./layers.js";
import { runs } from "./spellings.js";

const HEADING = /(?<![A-Z])([A-Z]{3,4})\s+\[cic=(\d{1,5})\s+label=([\d-]{1,12}):([\d-]{1,12}):\d{1,3}\]/g;
/** The parameter with its context, as Yate decodes it; or whole, where it could not. */
const PARAMETER = /\b(?:ApplicationTransport(\.3)?|Param_120)(?:\.\d+)?='([^']*)('?)/g;
const TYPES = new Map<string, IsupType>([
  ...Array.from({ length: 256 }, (_, code) => typeOf(Uint8Array.of(0, 0, code)) ?? [])
    .flat()
    .map((type) => [type, type] as const),
  ["CPR", "CPG"],
]);

type Part = Pick<Signal, "apps" | "ber">;

export const isYate = (text: string): boolean => text.search(HEADING) >= 0;

/** ITU's 3-8-3 form. */
function pointCode(text: string): number {
  const [member = 0, area = 0, zone = 0] = text.split("-").map(Number).reverse();
  return zone * 2048 + area * 8 + member;
}

/** The octets after a heading. They may be wrapped, by a terminal even in the middle of one. */
function shownIn(rest: string): string {
  const [first = "", ...others] = rest.replace(/#015|\^M|\\r/g, "").split("\n");
  const end = others.findIndex((line) => /[^\da-f\s]/i.test(line));
  // A remark may follow the 00 that ends the parameters.
  return [
    first.replace(/(?<= 00) (?!.{0,40} [\da-f]{2} [\da-f]{2}\b)(?=\S{0,9}[^\da-f\s]).*/is, ""),
    ...others.slice(0, end < 0 ? undefined : end),
  ].join(" ");
}

function octetsOf(text: string): Buffer {
  const digits = text.replace(/\s/g, "");
  if (/^[\da-f]*$/i.test(digits) && digits.length % 2 === 0) return Buffer.from(digits, "hex");
  throw new TariffError("malformed", "the octets of Yate's message are damaged", {
    value: text.trim(),
    expected: "pairs of hex digits",
  });
}

function fromOctets(type: IsupType | undefined, octets: Buffer): Part[] {
  const message = Buffer.concat([Buffer.of(0, 0, type ? codeOf(type) : 0), octets]);
  const unit = attempt(() => isupUnit(message));
  const apps = unit instanceof TariffError ? [] : (unit.signal?.apps ?? []);
  if (apps.length === 0 && mayHoldTariff(octets)) throw diagnosis(message);
  if (unit instanceof TariffError && type && takesApp(type)) throw unit;
  return [{ apps }];
}

function fromParameters(text: string): Part[] {
  const parts = [...text.matchAll(PARAMETER)].flatMap(([, context, value = ""]): Part | [] => {
    // The name alone has the context's number as its value.
    if (!context && /^\d{1,3}$/.test(value)) return [];
    const octets = octetsOf(value);
    if (context) return { apps: [], ber: octets };
    return contextOf(octets) === CHARGING_CONTEXT ? { apps: [octets] } : [];
  });
  return parts.length > 0 ? parts : [{ apps: [] }];
}

/** `alone` says that the log has nothing else which could hold a tariff. */
export function signalsOfYate(text: string, alone: boolean): Signal[] {
  const headings = [...text.matchAll(HEADING)];
  let [line, from] = [1, 0];
  let bare: Signal | undefined;
  const signals = headings.flatMap(
    ({ 0: heading, 1: name = "", 2: cic, 3: opc = "", 4: dpc = "", index }, at) => {
      line += text.slice(from, index).split("\n").length - 1;
      from = index;
      const rest = text.slice(index + heading.length, headings[at + 1]?.index).split("-----", 1)[0] as string;
      const type = TYPES.get(name);
      const shown = shownIn(rest);
      const parts = attempt(() => (shown.trim() ? fromOctets(type, octetsOf(shown)) : fromParameters(rest)));
      if (parts instanceof TariffError) throw parts.at({ line });
      const route: [number, number] = [pointCode(opc), pointCode(dpc)];
      const all = parts.map((part) => ({ ...part, type: type ?? name, cic: Number(cic), route, line }));
      if (type && takesApp(type) && !shown.trim() && !rest.includes("='") && bare?.type !== "APM")
        bare = all[0];
      return all;
    },
  );
  const known = signals.flatMap(({ apps, ber }) => [...apps, ...(ber ? [ber] : [])].map(toHex));
  if (alone && bare && (known.length === 0 || bare.type === "APM"))
    throw new TariffError(
      "incomplete",
      `Yate's log shows neither the octets nor the parameters of the ${bare.type}`,
      {
        expected: "a log made with extended-debug=yes, or at debug level 10",
        line: bare.line,
      },
    );
  // A lower layer may have printed the same octets again.
  const distinct = [...new Set(known)];
  const outside = text.replace(/\[cic=\d+\s+label=[\s\S]*?(?:-----|$)/g, (block) => block.replace(/.+/g, ""));
  const stray = runs(outside).find(
    ({ digits }) =>
      digits.length > 40 && showsBer(digits) && !distinct.some((one) => digits.toLowerCase().includes(one)),
  );
  if (stray && alone)
    throw new TariffError("incomplete", "a tariff stands outside the messages of Yate's log", {
      expected: "each message with its heading, such as ACM [cic=1 label=…]",
      line: stray.line,
    });
  return signals;
}
