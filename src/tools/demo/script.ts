// The demo's two calls.

import { addTariffs } from "../../host/embed/index.js";
import { complete } from "../../protocol/isup/wire/progress.js";
import { encodeXml } from "../../tariff/convert/api.js";
import type { TariffMessage } from "../../tariff/model/messages.js";
import type { Lab } from "./lab.js";
import { until } from "./lab.js";
import { resultOf } from "./results.js";
import type { SipILab } from "./sip-i-lab.js";
import { PEER_SDP } from "./sip-peer.js";
import { addOn, premiumTariff } from "./tariffs.js";

const xml = (message: TariffMessage): string[] => [encodeXml(message).xml];

/** The service is behind the exchange. */
async function fromSip({ exchange, peer, sip }: Lab | SipILab, withRefusal: boolean): Promise<void> {
  const caller = peer.call(sip, "+493012345678", "+499001234567");
  const service = await exchange.calls.take("IAM");
  await service.charge(premiumTariff(service.own), complete(service.cic, "ACM", false));
  await caller.expect(200);
  service.answer();
  await caller.expect(200);
  await service.charge(addOn(199, service.own, service.peer));
  await caller.expect("INFO");
  if (withRefusal) await service.charge(addOn({ addOnChargePulse: 5 }, service.own, service.peer));
  caller.hangUp();
  await service.ended.take("REL");
}

/** The service is in the IMS. */
async function fromIsup({ exchange, peer }: Lab | SipILab): Promise<void> {
  const own = { networkIdentification: "0.2.262.3.1", referenceID: 42 };
  const caller = exchange.call({
    called: { nature: "national", digits: "9007654321" },
    calling: { nature: "national", digits: "4012345678", restricted: false, verified: true },
  });
  const service = await peer.calls.take("INVITE");
  const tariff = addTariffs(xml(premiumTariff(own)), PEER_SDP);
  await resultOf((ref) => service.leg.progressReliably(183, tariff, [], ref));
  await caller.tariffs.take("CRGT");
  await resultOf((ref) => service.leg.answer(PEER_SDP, ref));
  await caller.expect("ANM");
  await resultOf((ref) => service.leg.inform(addTariffs(xml(addOn(99, own))), ref));
  await caller.tariffs.take("AOCRG");
  caller.hangUp();
  await service.ended.take("BYE");
}

/** `withRefusal` adds an add-on in pulses, which does not fit its call. */
export async function runCalls(lab: Lab | SipILab, withRefusal = true): Promise<void> {
  const { gateway, exchange, peer } = lab;
  for (const call of [fromSip, fromIsup]) {
    await call(lab, withRefusal);
    await until(
      "the release",
      () =>
        gateway.status.calls + gateway.status.circuits.busy + exchange.busy + peer.agent.usages.size === 0,
    );
  }
}
