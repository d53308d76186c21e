import { asTariffError, type ErrorDetail, TariffError } from "../../base/error.js";

/** The first five are those of JSON-RPC 2.0, 5.1. The rest are from the range that it leaves to a server. */
export const RPC = {
  parse: -32700,
  request: -32600,
  method: -32601,
  params: -32602,
  internal: -32603,
  refused: -32000,
  unknownCall: -32001,
  nameInUse: -32002,
  full: -32003,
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
