// The scenarios of mapping/vectors, and `serve` in this process as a product to play them against.
import { createService } from "../../src/host/serve/service.js";
import { vectors } from "./build.js";

export const scenarios = vectors("calls");
export const scenario = (name) => scenarios.find((one) => one.name === name);
export const effectsOf = ({ steps }) => steps.flatMap(({ effects }) => effects);

export function served(options) {
  const service = createService(options);
  return (method, params) => {
    const { result, error } = service.request({ jsonrpc: "2.0", id: 1, method, params });
    if (error) throw new Error(error.message);
    return result;
  };
}
