import { messageOf, TariffError } from "../../base/error.js";
import { lineAt } from "./text.js";

const MAX_JSON = 256 * 1024;

/** JSON.parse keeps the last of two equal keys, which here would drop a charge without a word. */
export function parseJson(text: string): unknown {
  if (text.length > MAX_JSON)
    throw new TariffError("limit-exceeded", "the JSON is too long", {
      expected: "a length within the limit of 256 KiB",
    });
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const line = position === undefined ? undefined : lineAt(text, Number(position));
    throw new TariffError("malformed", messageOf(error), {
      expected: "JSON, with no comments and no trailing commas",
      line,
    });
  }
  const open: Set<string>[] = [];
  for (const { 0: token, 1: key, index } of text.matchAll(
    /[{}]|("[^"\\]*(?:\\.[^"\\]*)*")\s*:|"[^"\\]*(?:\\.[^"\\]*)*"/g,
  )) {
    if (token === "{") open.push(new Set());
    else if (token === "}") open.pop();
    else if (key !== undefined) {
      const name = JSON.parse(key) as string;
      if (open.at(-1)?.has(name))
        throw new TariffError("repeated-part", "the key is repeated", {
          value: name,
          expected: "it once",
          line: lineAt(text, index),
        });
      open.at(-1)?.add(name);
    }
  }
  return value;
}
