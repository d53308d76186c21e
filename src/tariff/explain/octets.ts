// A label for every octet of a BER message.

import { guarded } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import { readBerGeneral } from "../codec/ber/read.js";
import type { Tlv } from "../codec/ber/tree.js";
import { pulseIntervalMs } from "../meter/plan.js";
import type { ExtensionField, FactorScale } from "../model/messages.js";
import { amountOf, decimal } from "../model/money.js";
import { agreementOf, type Profile } from "../model/profile.js";
import type { Node } from "../model/schema.js";
import { switchoverText } from "../model/switchover.js";
import { secondsText } from "./words.js";

export interface OctetLabel {
  offset: number;
  hex: string;
  /** How deeply the field is nested, from 0. */
  depth: number;
  /** The field, in the model's names. */
  path: string;
  label: string;
}

function meaningOf(name: string, node: Node, value: unknown): string {
  const number = value as number;
  if (node.kind === "bits")
    return Object.entries(value as object)
      .map(([bit, set]) => `${bit} ${Number(set)}`)
      .join(", ");
  if (node.kind === "extension") {
    const { type, criticality } = value as ExtensionField;
    return `type ${type}, criticality ${criticality}, and its value`;
  }
  if (typeof value === "object")
    return "currencyFactor" in (value as object) ? decimal(amountOf(value as FactorScale)) : "";
  if (name === "tariffDuration") return number === 0 ? "0, unlimited" : `${number} s`;
  if (name === "tariffSwitchoverTime") return `${number}, ${switchoverText(number)}`;
  if (name !== "chargeUnitTimeInterval") return String(value);
  return `${number}, ${number === 0 ? "no periodic metering" : secondsText(pulseIntervalMs(number))}`;
}

/** The labels are in order, and cover each octet once. */
export function labelOctets(ber: Uint8Array, options?: Profile): OctetLabel[] {
  const labels: OctetLabel[] = [];
  const visit = (path: string, node: Node, { offset, contentStart, end }: Tlv, value: unknown): void => {
    const parts = path.split(/\.|(?=\[)/);
    const name = parts.at(-1) as string;
    const add = (from: number, to: number, label: string): void => {
      labels.push({ offset: from, hex: toHex(ber.subarray(from, to)), depth: parts.length - 1, path, label });
    };
    const isGroup = node.kind === "sequence" || node.kind === "choice" || node.kind === "list";
    const meaning = meaningOf(name, node, value);
    add(offset, isGroup ? contentStart : end, meaning ? `${name}: ${meaning}` : name);
    if (isGroup && ber[offset + 1] === 0x80) add(end - 2, end, `end of ${name}`);
  };
  guarded(() => readBerGeneral(ber, { agreement: agreementOf(options), notes: [], visit }));
  return labels.sort((a, b) => a.offset - b.offset);
}
