import { TariffError } from "../../base/error.js";

/** Q.765 reassembles no more than this. */
export const MAX_BER_OCTETS = 2048;
export const MAX_XML_OCTETS = 64 * 1024;
export const MAX_DEPTH = 32;

export function tooDeep(where: { offset: number } | { line: number }): TariffError {
  return new TariffError("limit-exceeded", "nested too deeply", {
    expected: `nesting within the limit of ${MAX_DEPTH} levels`,
    ...where,
  });
}
