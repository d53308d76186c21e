import { createService } from "../../../src/host/serve/service.js";
import { aocrg, hex } from "../../support/build.js";
import { app, isup } from "../../support/wire.js";

export const network = "0.2.262.2.9";
export const request = (method, params, id = 1) => ({ jsonrpc: "2.0", id, method, params });
export const lineOf = (...given) => `${JSON.stringify(request(...given))}\n`;
export const linesIn = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
export const received = (type, message) => ({
  type: "isupReceived",
  message: hex(isup(type, message ? app(message) : "")),
});
export const addOn = (cents) => received("APM", aocrg(cents));

/** A server with the answered call "a", whose add-ons count at once. */
export function served(options = {}, settings = {}) {
  const service = createService({ network, ...settings }, options);
  const ask = (method, params) => service.request(request(method, params));
  ask("newCall", { call: "a", caller: "sip", generationPoint: true });
  ask("handle", { call: "a", events: [received("ANM"), { type: "answer" }], now: 0 });
  const total = (call = "a") => ask("totals", { call, now: 0 }).result.isup.total;
  return { service, ask, total };
}
