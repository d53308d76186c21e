// What the search box finds.
import type { Row } from "./data.js";

/** Fewer digits than these are no whole number, so they do not match the end of a longer one. */
const WHOLE_DIGITS = 6;

/** Without the signs, and without the zeros of a national or international prefix. */
const digitsOf = (number: string): string => number.replace(/\(0\)|\D/g, "").replace(/^0+/, "");

export interface Searchable {
  numbers: string[];
  text: string;
}

export function searchable(row: Row): Searchable {
  const { calling, called, otherNumbers = [], time, release, cost, findings, legs } = row;
  return {
    numbers: [calling, called, ...otherNumbers].map(digitsOf),
    text: [calling, called, ...otherNumbers, time, release, cost, ...findings, ...legs]
      .join("\n")
      .toLowerCase(),
  };
}

function termMatcher(term: string): (call: Searchable) => boolean {
  const digits = /^(?:tel:)?[\d\s+()./\p{Pd}]+$/u.test(term) ? digitsOf(term) : "";
  // "0.50" and "2026-03" are more likely an amount and a date than part of a number.
  const isNumber = digits !== "" && !/^\d+\.\d+$|^\d{4}-\d\d(?:-\d\d)?$/.test(term);
  const fits = (number: string): boolean =>
    number.includes(digits) || (number.length >= WHOLE_DIGITS && digits.endsWith(number));
  return ({ numbers, text }) => text.includes(term) || (isNumber && numbers.some(fits));
}

/** Every word must be found. Groups of digits that follow each other are one number. */
export function matcher(query: string): (call: Searchable) => boolean {
  const words = query
    .replace(/\p{Cf}/gu, "")
    .toLowerCase()
    .split(/\s+/)
    .filter(Boolean);
  const isGroup = (word = ""): boolean => /^[\d+()/\p{Pd}]+$/u.test(word) && !/^\d{4}-\d\d-\d\d$/.test(word);
  const terms: string[] = [];
  for (const [index, word] of words.entries())
    terms.push(isGroup(word) && isGroup(words[index - 1]) ? `${terms.pop()} ${word}` : word);
  const tests = terms.map(termMatcher);
  return (call) => tests.every((test) => test(call));
}
