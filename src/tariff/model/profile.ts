import { joinPath, TariffError } from "../../base/error.js";
import {
  declared,
  flag,
  type Given,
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
import { CURRENCIES, CURRENCY_CODE } from "./currency.js";
import { isNetwork, NETWORK, NETWORK_FORM } from "./oid.js";

export type OctetOrder = "low-first" | "high-first";

/** What two networks agree on where the standards are silent. See docs/decisions.md. */
export interface Profile extends Given<typeof profileKeys> {}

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

export const networkSetting: Setting<string, string> = such(isNetwork, NETWORK_FORM, {
  type: "string",
  pattern: NETWORK,
});

const order = preset(oneOf("low-first", "high-first"), "low-first");
const profileKeys = {
  /**
   * Whether the exchange is to bill the tariffs that come from SIP, which XML cannot say. With false, each
   * reaches the exchange marked as advice only.
   */
  subscriberCharge: preset(flag, false),
  /**
   * Other spellings of networkIdentification in XML, each with its dotted identifier, as in `{ "0226211":
   * "0.2.262.1.1" }`. All are read, and the first for each network is written.
   */
  networkSpellings: maybe(
    tableOf(text(/^[\w.-]{1,64}$/, "a spelling in letters, digits, dots and dashes"), networkSetting),
  ),
  /** Which of the two octets of chargeUnitTimeInterval, the time between pulses, comes first in ISUP. */
  isupIntervalOrder: order,
  /** Which of the two octets of chargeUnitTimeInterval comes first in XML. */
  xmlIntervalOrder: order,
  /**
   * ISO 4217 codes that ES 201 296 has no number for, each with the number that the networks have agreed, as
   * in `{ "CNY": 28 }`.
   */
  currencyNumbers: maybe(
    tableOf(text(CURRENCY_CODE, "three capital letters"), whole(CURRENCIES.length, 2 ** 31 - 1)),
  ),
  /** The XML element in which we write an add-on charge. The standard's is `aocrg`, and both are read. */
  addOnElement: preset(oneOf("aocrg", "acrg"), "aocrg"),
  /**
   * What answers a request from ISUP that cannot be converted. With `silent`, no acknowledgement (CRGA) is
   * sent.
   */
  onFailure: preset(oneOf("not-accepted", "silent"), "not-accepted"),
};
const profileSection = section(profileKeys);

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

export const profileSetting: Setting<Agreement, Profile | undefined> = declared(
  preset(profileSection, {}).form,
  agreementOf,
);

export function currencyNumber(code: string, agreement: Agreement): number {
  const number = agreement.numberOfCurrency.get(code);
  if (number !== undefined) return number;
  throw new TariffError("unknown-currency", "the currency has no number in ES 201 296", {
    value: code,
    expected: "one of its 28 currencies, or an entry in the profile's currencyNumbers",
  });
}
