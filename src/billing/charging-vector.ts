// P-Charging-Vector (RFC 7315, 4.6), which ties one call's records together across nodes.
import { randomUUID } from "node:crypto";
import { type Headers, header, withParameters } from "../wire/sip/headers.js";

export interface ChargingVector {
  icid: string;
  origIoi?: string;
  termIoi?: string;
}

export function newIcid(): string {
  return randomUUID().replaceAll("-", "");
}

export function readVector(headers: Headers): Partial<ChargingVector> {
  const { parameters } = withParameters(`;${header(headers, "p-charging-vector") ?? ""}`);
  const value = (name: string): string | undefined => {
    const text = parameters.get(name);
    return text && /^[\x20-\x7e]{1,512}$/.test(text) ? text : undefined;
  };
  return { icid: value("icid-value"), origIoi: value("orig-ioi"), termIoi: value("term-ioi") };
}

export function vectorHeader({ icid, origIoi, termIoi }: ChargingVector): Headers[number] {
  const parameter = (name: string, value: string | undefined): string[] =>
    value === undefined
      ? []
      : [`${name}=${/^[\w.!%*+`'~-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, "\\$&")}"`}`];
  return [
    "P-Charging-Vector",
    [
      ...parameter("icid-value", icid),
      ...parameter("orig-ioi", origIoi),
      ...parameter("term-ioi", termIoi),
    ].join(";"),
  ];
}
