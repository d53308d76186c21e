// Checks a message that a program or a person made. The writers run after this or after a reader.

import { TariffError, within } from "../../base/error.js";
import { isRecord } from "../../base/settings.js";
import {
  type ChargingMessage,
  ChargingMessageType,
  ChargingReferenceIdentification,
  type Identifier,
} from "./messages.js";
import { isOid } from "./oid.js";
import type { GroupNode, Node } from "./schema.js";
import {
  checkBoolean,
  checkCurrencyCode,
  checkList,
  checkNetwork,
  checkRange,
  missingPart,
  notOneAlternative,
  unknownPart,
} from "./values.js";

export function checkMessage(value: unknown): ChargingMessage {
  check(ChargingMessageType, value);
  return value as ChargingMessage;
}

export function checkIdentifier(value: unknown): Identifier {
  check(ChargingReferenceIdentification, value);
  return value as Identifier;
}

function check(node: Node, value: unknown): void {
  switch (node.kind) {
    case "integer":
    case "octets":
      checkRange(node, value);
      return;
    case "network":
      checkNetwork(value);
      return;
    case "currency":
      checkCurrencyCode(value);
      return;
    case "bits": {
      const names = node.bits.map((bit) => bit.name);
      const record = checkKeys(value, names);
      for (const name of names) checkBoolean(record[name], name);
      return;
    }
    case "list":
      for (const [index, item] of checkList(node, value).entries()) checkPart(index, node.item, item);
      return;
    case "extension":
      checkExtension(value);
      return;
    default:
      checkGroup(node, value);
  }
}

function checkPart(part: string | number, node: Node, value: unknown): void {
  try {
    check(node, value);
  } catch (error) {
    throw within(part, error);
  }
}

/** A misspelt key would otherwise drop a charge. */
function checkKeys(value: unknown, names: readonly string[]): Record<string, unknown> {
  const expected = `an object with ${names.join(", ")}`;
  if (!isRecord(value)) throw new TariffError("invalid-value", "not an object", { value, expected });
  const stray = Object.keys(value).find((key) => !names.includes(key));
  if (stray !== undefined) throw unknownPart(stray, `one of ${names.join(", ")}`);
  return value;
}

function checkGroup(node: GroupNode, value: unknown): void {
  const names = node.fields.map((field) => field.name);
  const record = checkKeys(value, names);
  const count = names.filter((name) => record[name] !== undefined).length;
  if (node.kind === "choice" && count !== 1) throw notOneAlternative(count, names);
  for (const { name, type, optional } of node.fields) {
    if (record[name] !== undefined) checkPart(name, type, record[name]);
    else if (node.kind === "sequence" && !optional) throw missingPart(name, `the key ${name}`);
  }
}

function checkExtension(extension: unknown): void {
  const { type, criticality, value } = checkKeys(extension, ["type", "criticality", "value"]);
  const wrong = (path: string, found: unknown, expected: string): TariffError =>
    new TariffError("invalid-value", "invalid extension", { path, value: found, expected });
  if (!Number.isSafeInteger(type) && !isOid(type)) {
    throw wrong("type", type, "an integer or a dotted object identifier");
  }
  if (criticality !== "ignore" && criticality !== "abort") {
    throw wrong("criticality", criticality, "ignore or abort");
  }
  if (typeof value !== "string" || value.length % 2 === 1 || !/^[0-9a-f]+$/.test(value)) {
    throw wrong("value", value, "the BER of one value, as lower-case hex");
  }
}
