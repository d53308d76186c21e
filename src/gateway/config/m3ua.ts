// The configuration's `m3ua` section.
import { flag, maybe, oneOf, preset, type Setting, section, whole } from "../../base/settings.js";
import type { M3uaSettings } from "../../protocol/m3ua/asp.js";
import { demand, duration } from "./keys.js";

export interface M3uaConfig {
  role?: "asp" | "ipsp";
  localPointCode: number;
  remotePointCode: number;
  networkIndicator?: number;
  routingContext?: number;
  networkAppearance?: number;
  register?: boolean;
  aspIdentifier?: number;
  trafficMode?: "override" | "loadshare";
  ackMs?: number;
  heartbeatMs?: number;
}

const pointCode = whole(0, 16_383);

export const m3uaSetting: Setting<M3uaSettings> = section({
  role: preset(oneOf("asp", "ipsp"), "asp"),
  localPointCode: pointCode,
  remotePointCode: pointCode,
  networkIndicator: preset(whole(0, 3), 2),
  routingContext: maybe(whole(0, 0xffff_ffff)),
  networkAppearance: maybe(whole(0, 0xffff_ffff)),
  register: preset(flag, false),
  aspIdentifier: maybe(whole(0, 0xffff_ffff)),
  trafficMode: maybe(oneOf("override", "loadshare")),
  ackMs: duration(2000),
  heartbeatMs: duration(5000),
});

export function checkM3ua({ localPointCode, remotePointCode, register, role }: M3uaSettings): void {
  demand(
    localPointCode !== remotePointCode,
    "m3ua.remotePointCode",
    remotePointCode,
    "another point code than our own",
  );
  demand(
    !register || role === "asp",
    "m3ua.register",
    true,
    "role asp, since only an STP registers routing keys",
  );
}
