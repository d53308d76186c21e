/**
 * Loads what the codecs would load at the first unusual tariff. By then a service may have no file
 * descriptor left, and would refuse a valid tariff.
 */
export function preloadReaders(): void {
  require("asn1js");
  require("fast-xml-parser");
}
