import { joinPath, TariffError } from "../../base/error.js";
import {
  flag,
  invalidOption,
  maybe,
  oneOf,
  preset,
  type Setting,
  section,
  such,
  tableOf,
  text,
  whole,
} from "../../base/settings.js";
import { CURRENCIES, isCurrencyCode } from "./currency.js";
import { isNetwork, NETWORK_FORM } from "./oid.js";

export type OctetOrder = "low-first" | "high-first";

/** What two networks agree on where the standards are silent. See docs/decisions.md. */
export interface Profile {
  /** The bit that XML lacks, as written toward ISUP. Default false: advice only. */
  subscriberCharge?: boolean;
  /** Other spellings of networkIdentification in XML, each with its dotted identifier. */
  networkSpellings?: Record<string, string>;
  /** The order of chargeUnitTimeInterval's octets in BER. Default low-first. */
  isupIntervalOrder?: OctetOrder;
  /** The order of chargeUnitTimeInterval's octets in XML. Default low-first. */
  xmlIntervalOrder?: OctetOrder;
  /** ISO 4217 codes that ES 201 296 lacks, each with its agreed number from 28 up. */
  currencyNumbers?: Record<string, number>;
  /** The add-on's element, as written. Both are read. Default aocrg, the standard's. */
  addOnElement?: "aocrg" | "acrg";
  /** What answers a request that cannot be interworked (4.6.1). Default not-accepted. */
  onFailure?: "not-accepted" | "silent";
}

/** A profile that has been checked, with its tables ready in both directions. */
export interface Agreement {
  subscriberCharge: boolean;
  isupIntervalOrder: OctetOrder;
  xmlIntervalOrder: OctetOrder;
  addOnElement: "aocrg" | "acrg";
  onFailure: "not-accepted" | "silent";
  networkOfSpelling: ReadonlyMap<string, string>;
  spellingOfNetwork: ReadonlyMap<string, string>;
  numberOfCurrency: ReadonlyMap<string, number>;
  currencyOfNumber: ReadonlyMap<number, string>;
}

export const networkSetting: Setting<string> = such(isNetwork, NETWORK_FORM);

const order = preset(oneOf("low-first", "high-first"), "low-first");
const profileSection = section({
  subscriberCharge: preset(flag, false),
  networkSpellings: maybe(
    tableOf(text(/^[\w.-]{1,64}$/, "a spelling in letters, digits, dots and dashes"), networkSetting),
  ),
  isupIntervalOrder: order,
  xmlIntervalOrder: order,
  currencyNumbers: maybe(
    tableOf(such(isCurrencyCode, "three capital letters"), whole(CURRENCIES.length, 2 ** 31 - 1)),
  ),
  addOnElement: preset(oneOf("aocrg", "acrg"), "aocrg"),
  onFailure: preset(oneOf("not-accepted", "silent"), "not-accepted"),
});

const noSpellings = new Map<string, string>();
const standardNumbers = new Map(CURRENCIES.map(([, code], number) => [code, number]));
const standardCodes = invert(standardNumbers);

/** Where several keys share a value, the first wins. */
function invert<K, V>(table: ReadonlyMap<K, V>): Map<V, K> {
  return new Map([...table].reverse().map(([key, value]) => [value, key]));
}

function withAgreed(agreed: Map<string, number>, path: string): Map<string, number> {
  const numbers = new Map(standardNumbers);
  for (const [code, number] of agreed) {
    if (numbers.has(code) || [...numbers.values()].includes(number)) {
      const key = joinPath(path, `currencyNumbers.${code}`);
      throw invalidOption(key, number, "a code and a number that are both still free");
    }
    numbers.set(code, number);
  }
  return numbers;
}

function agree(value: unknown, path: string): Agreement {
  const given = profileSection(value, path);
  const numbers = given.currencyNumbers && withAgreed(given.currencyNumbers, path);
  return {
    subscriberCharge: given.subscriberCharge,
    isupIntervalOrder: given.isupIntervalOrder,
    xmlIntervalOrder: given.xmlIntervalOrder,
    addOnElement: given.addOnElement,
    onFailure: given.onFailure,
    networkOfSpelling: given.networkSpellings ?? noSpellings,
    spellingOfNetwork: given.networkSpellings ? invert(given.networkSpellings) : noSpellings,
    numberOfCurrency: numbers ?? standardNumbers,
    currencyOfNumber: numbers ? invert(numbers) : standardCodes,
  };
}

const defaults = agree({}, "");

export function agreementOf(profile: unknown, path = ""): Agreement {
  return profile === undefined ? defaults : agree(profile, path);
}

export function currencyNumber(code: string, agreement: Agreement): number {
  const number = agreement.numberOfCurrency.get(code);
  if (number !== undefined) return number;
  throw new TariffError("unknown-currency", "the currency has no number in ES 201 296", {
    value: code,
    expected: "one of its 28 currencies, or an entry in the profile's currencyNumbers",
  });
}
