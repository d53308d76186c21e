/** The unit of a tariff in pulse format, in place of a currency's code. */
export const PULSES = "pulses";

/** The ENUMERATED of ES 201 296 in order: ASN.1 name, ISO 4217 code, ISO 4217 number. */
export const CURRENCIES: readonly (readonly [name: string, code: string, number: number])[] = [
  ["noIndication", "XXX", 999],
  ["australianDollar", "AUD", 36],
  ["austrianSchilling", "ATS", 40],
  ["belgianFranc", "BEF", 56],
  ["britishPound", "GBP", 826],
  ["czechKoruna", "CZK", 203],
  ["danishKrone", "DKK", 208],
  ["dutchGuilder", "NLG", 528],
  ["euro", "EUR", 978],
  ["finnishMarkka", "FIM", 246],
  ["frenchFranc", "FRF", 250],
  ["germanMark", "DEM", 276],
  ["greekDrachma", "GRD", 300],
  ["hungarianForint", "HUF", 348],
  ["irishPunt", "IEP", 372],
  ["italianLira", "ITL", 380],
  ["japaneseYen", "JPY", 392],
  ["luxembourgian-Franc", "LUF", 442],
  ["norwegianKrone", "NOK", 578],
  ["polishZloty", "PLN", 985],
  ["portugeseEscudo", "PTE", 620],
  ["russianRouble", "RUB", 643],
  ["slovakKoruna", "SKK", 703],
  ["spanishPeseta", "ESP", 724],
  ["swedishKrone", "SEK", 752],
  ["swissFranc", "CHF", 756],
  ["turkishLira", "TRY", 949],
  ["uSDollar", "USD", 840],
];

export const NO_CURRENCY = "XXX";

/** The unit of a call that had `was`, after a message in `now`. noIndication gives way to a currency. */
export function firmer(was: string | undefined, now: string): string {
  return was === undefined || (was === NO_CURRENCY && now !== PULSES) ? now : was;
}

/** TS 29.658, B.3.2.2: noIndication names no currency, so it is no change of currency. */
export function sameUnit(a: string, b: string): boolean {
  return firmer(a, b) === firmer(b, a);
}

export const CURRENCY_CODE = /^[A-Z]{3}$/;

export function isCurrencyCode(value: unknown): value is string {
  return typeof value === "string" && CURRENCY_CODE.test(value);
}
