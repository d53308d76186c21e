// The configuration's `m3ua` section.
import { flag, type Given, maybe, oneOf, preset, type Setting, section, whole } from "../../base/settings.js";
import type { M3uaSettings } from "../../protocol/m3ua/asp.js";
import { demand, duration } from "./keys.js";

export interface M3uaConfig extends Given<typeof m3uaKeys> {}

const pointCode = whole(0, 16_383);

const m3uaKeys = {
  /** Use `asp` toward a signalling transfer point (STP), and `ipsp` straight to the exchange. */
  role: preset(oneOf("asp", "ipsp"), "asp"),
  /** Our own point code, its 14 bits written as one number. */
  localPointCode: pointCode,
  /** The exchange's point code. Messages from any other are dropped. */
  remotePointCode: pointCode,
  /** The kind of signalling network: 0 is international, and 2 is national. */
  networkIndicator: preset(whole(0, 3), 2),
  /**
   * The number by which the peer knows our traffic. A pair of STPs must use the same one, unless `register`
   * is set.
   */
  routingContext: maybe(whole(0, 0xffff_ffff)),
  /** It is sent in DATA, DAUD and the routing key. A message with any other is refused. */
  networkAppearance: maybe(whole(0, 0xffff_ffff)),
  /** Whether we register our point code with the STP as a routing key. It needs the role `asp`. */
  register: preset(flag, false),
  /** The number by which we name ourselves to the peer. Leave it out when two associations go to one STP. */
  aspIdentifier: maybe(whole(0, 0xffff_ffff)),
  /**
   * With `loadshare` all associations carry traffic, and with `override` one at a time does. Without it, the
   * load is shared too.
   */
  trafficMode: maybe(oneOf("override", "loadshare")),
  /** T(ack): how long we wait for the peer to acknowledge an M3UA request. */
  ackMs: duration(2000),
  /** The time between heartbeats. Two that go unanswered end the association. */
  heartbeatMs: duration(5000),
};

export const m3uaSetting: Setting<M3uaSettings, M3uaConfig> = section(m3uaKeys);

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
