// What the sections of the configuration share.
import { addressSetting } from "../../base/endpoint.js";
import { invalidOption, preset, whole } from "../../base/settings.js";

export const address = preset(addressSetting, "127.0.0.1");
export const duration = (ms: number) => preset(whole(10, 3_600_000), ms);
export const isIpv6 = (ip: string): boolean => ip.includes(":");
export const isWild = (ip: string): boolean => ip === "0.0.0.0" || ip === "::";

export function demand(holds: boolean, path: string, value: unknown, expected: string): void {
  if (!holds) throw invalidOption(path, value, expected);
}
