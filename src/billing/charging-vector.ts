// P-Charging-Vector (RFC 7315, 4.6), which ties one call's records together across nodes.
import type { Environment } from "../base/environment.js";
import { type Headers, header, withParameters } from "../protocol/sip/wire/headers.js";

export interface ChargingVector {
  icid: string;
  origIoi?: string;
  termIoi?: string;
}

function newIcid(environment: Environment): string {
  return (environment.token() + environment.token()).slice(0, 32);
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

/**
 * The vector of one call, on the dialog that it came in on and on the one that it goes out on. Both have
 * one ICID. We name our own network on each (TS 24.229, 5.5.3.1), and without an IOI pass on the peers'.
 */
export class CallVector {
  /** Empty where neither the caller nor we keep records. */
  readonly icid: string;
  readonly callerIoi: string | undefined;
  readonly forInvite: Headers = [];
  /** For every response to the caller. Its field changes in place once the callee has named its network. */
  readonly forResponses: [name: string, value: string][] = [];
  private readonly ioi: string | undefined;

  /** `headers` are those of the caller's INVITE, if there is one. */
  constructor(headers: Headers, ioi: string | undefined, environment: Environment) {
    const { icid = ioi === undefined ? "" : newIcid(environment), origIoi } = readVector(headers);
    this.icid = icid;
    this.callerIoi = origIoi;
    this.ioi = ioi;
    if (icid === "") return;
    this.forInvite.push(vectorHeader({ icid, origIoi: ioi ?? origIoi }));
    this.forResponses.push([...vectorHeader({ icid, origIoi, termIoi: ioi })]);
  }

  /** Takes the headers of a response from the callee, and gives the IOI that they name. */
  respondedWith(headers: Headers): string | undefined {
    const [field] = this.forResponses;
    const termIoi = field && readVector(headers).termIoi;
    if (field && termIoi && this.ioi === undefined)
      field[1] = vectorHeader({ icid: this.icid, origIoi: this.callerIoi, termIoi })[1];
    return termIoi;
  }
}
