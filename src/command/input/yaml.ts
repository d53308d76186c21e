import { parseDocument } from "yaml";
import { messageOf, TariffError } from "../../base/error.js";
import { checkSize, textOf } from "../../tools/paste/text.js";
import { readInput } from "./file.js";

/** A configuration file, in YAML or JSON. An empty one has no keys. */
export function readYaml(path: string): unknown {
  const octets = readInput(path);
  try {
    checkSize(octets);
    const document = parseDocument(textOf(octets));
    if (document.errors[0]) throw document.errors[0];
    return document.toJS() ?? {};
  } catch (error) {
    throw new TariffError("invalid-option", `${path}: ${messageOf(error).split(/:?\n/)[0]}`, {
      expected: "YAML or JSON",
    });
  }
}
