import { asTariffError, type ErrorDetail, TariffError } from "../../base/error.js";

/** The first five are those of JSON-RPC 2.0, 5.1. The rest are from the range that it leaves to a server. */
export const RPC = {
  /** The line is not JSON, or not UTF-8. A BOM, a CRLF and a blank line are fine. */
  parse: -32700,
  /** The line is not a request, or the line or the batch is too long. */
  request: -32600,
  /** There is no such method. */
  method: -32601,
  /** A parameter is missing, unknown or wrong. */
  params: -32602,
  /** The fault is ours; please report it. This one may have changed the call. */
  internal: -32603,
  /** The library refused the tariff or the saved call, and `data.code` says why. */
  refused: -32000,
  /** There is no such call. */
  unknownCall: -32001,
  /** The call's name is in use. */
  nameInUse: -32002,
  /** There are too many calls, or too many connections. */
  full: -32003,
  /** Effects of notifications are waiting. Fetch them with a `handle` that has an `id` and no events. */
  effectsWaiting: -32004,
} as const;

export interface RpcFault {
  code: number;
  message: string;
  data: ErrorDetail & { code: string; message: string };
}

/** A refusal by the server itself, worded as the library's are. */
export class RpcError extends Error {
  readonly fault: RpcFault;

  constructor(number: number, code: string, problem: string, detail: ErrorDetail) {
    const data = { ...new TariffError("not-allowed", problem, detail).toJSON(), code };
    super(data.message);
    this.fault = { code: number, message: data.message, data };
  }
}

export function faultOf(error: unknown): RpcFault {
  if (error instanceof RpcError) return error.fault;
  const data = asTariffError(error).toJSON();
  const code =
    data.code === "invalid-option" ? RPC.params : data.code === "internal" ? RPC.internal : RPC.refused;
  return { code, message: data.message, data };
}
