// SIPp on either side of a SIP-I gateway. The ISUP is written by hand from Q.763 and ES 201 296.
// SIPp cannot read a binary body, so it takes each one on trust: tshark is the judge of ours.
import { freePort, LOOPBACK } from "../../src/tools/demo/ports.js";
import {
  asCallee,
  asCaller,
  eitherOrder,
  isupBody,
  multipart,
  ok,
  pause,
  recv,
  SDP,
  scenario,
} from "./sipp-steps.js";
import { app, SCI } from "./wire.js";

export const [CALLING, CALLED] = ["+493012345678", "+499000012345"];

/** The gateway's referenceID in its first call. */
export const FIRST_REFERENCE = 7;

export const sipIPorts = async () => ({
  gatewaySip: await freePort(),
  peerSip: await freePort(),
  gatewaySipI: await freePort(),
  peerSipI: await freePort(),
});

export const sipIConfig = (ports, network = "0.2.262.2.9") => ({
  interworking: { network, firstReference: FIRST_REFERENCE, profile: { subscriberCharge: true } },
  isup: { countryCode: "49" },
  sip: { port: ports.gatewaySip, peers: [{ address: LOOPBACK, port: ports.peerSip }] },
  sipI: { port: ports.gatewaySipI, peers: [{ address: LOOPBACK, port: ports.peerSipI }] },
});

const withApp = (start, ber) => isupBody(`${start} ${app(ber.replaceAll(" ", ""))} 00`);
const apm = (ber) => withApp("41 01 380190 390278c0", ber);

/** EUR 0.50 once for 60 s, then 0.01 a second; from 0.2.262.1.1, reference 1. */
const CRGT = `a041 80020580 a12ca02aa028a022 300fa0068001328101fe81013c82020780 300fa0068001018101fe81010082020700 81020780 a30a80050282060101810101 850108`;
/** EUR 1.99, from the same to 0.2.262.2.9, reference 7. */
const AOCRG = "a12a 80020580 a109a007800200c78101fe a30a80050282060101810101 a40a80050282060209810107 850108";
/** EUR 1.99 from reference 2. As the first request of its instance, it has no destination. */
const FIRST_AOCRG = "a11e 80020580 a109a007800200c78101fe a30a80050282060101810102 850108";
/** Accepted; from 0.2.262.7.1, reference 77, to 0.2.262.3.1, reference 1. */
const CRGA = "a21c 80020780 a20a8005028206070181014d a30a80050282060301810101";

/** From national 3012345678 to national 9000012345. The category, 0a, is a line feed. */
const IAM = isupBody("01 00 6001 0a 00 02 09 07 0310 0900103254 0a07 0313 0321436587 00");
/** Charge, and no word of the called party's status. */
const ACM = withApp("06 1214 01", CRGT);
const ANM = isupBody("09 00");
/** Cause 31, which a BYE by itself would not give. */
const REL = isupBody("0c 02 00 02 829f");
const RLC = isupBody("10 00");

const sci = (kind, content) => ({
  headers: [`Content-Type: ${SCI}`],
  text: `<messageType xmlns="http://uri.etsi.org/ngn/params/xml/simservs/sci"><${kind}><chargingControlIndicators/>
${content}<originationIdentification><networkIdentification>0282060301</networkIdentification>
<referenceID>1</referenceID></originationIdentification><currency>EUR</currency></${kind}></messageType>`,
});

/** EUR 0.025 a second, from 0.2.262.3.1, reference 1. */
export const SCI_TARIFF = sci(
  "crgt",
  `<chargingTariff><tariffCurrency><currentTariffCurrency><communicationChargeSequenceCurrency>
<currencyFactorScale><currencyFactor>25</currencyFactor><currencyScale>-3</currencyScale></currencyFactorScale>
<tariffDuration>0</tariffDuration><subTariffControl>0</subTariffControl></communicationChargeSequenceCurrency>
<tariffControlIndicators>1</tariffControlIndicators></currentTariffCurrency></tariffCurrency></chargingTariff>`,
);

/** EUR 2.49. */
const SCI_ADD_ON = sci(
  "aocrg",
  `<addOnCharge><addOnChargeCurrency><currencyFactor>249</currencyFactor><currencyScale>-2</currencyScale>
</addOnChargeCurrency></addOnCharge>`,
);

/**
 * A service behind SIP-I, for the scenario "caller". It answers once its tariff has a CRGA, and
 * then sends an add-on. SIPp cannot learn our identifier from that CRGA, so the add-on names it
 * only if `paired`, which holds for a gateway's first call.
 */
export const sipIService = ({ paired }) =>
  scenario("sip-i-service", [
    asCallee.invited,
    asCallee.respond(183, "Session Progress", ACM),
    eitherOrder("tariff", ["PRACK", ok()], ["INFO", ok()]),
    asCallee.respond(200, "OK", multipart(SDP, ANM)),
    recv("ACK"),
    asCallee.request("INFO", 1, apm(paired ? AOCRG : FIRST_AOCRG)),
    eitherOrder("addOn", [200], ["INFO", ok()]),
    recv("BYE"),
    ok(RLC),
  ]);

/** A caller behind SIP-I, for `plainService`. A 503 ends the call without failing it. */
export function sipICaller() {
  const { invite, request, ack, ackRefusal } = asCaller(CALLING, CALLED);
  return scenario("sip-i-caller", [
    invite(multipart(SDP, IAM), ["Supported: 100rel", `P-Asserted-Identity: <tel:${CALLING}>`]),
    recv(100, { attributes: 'optional="true"' }),
    recv(503, { attributes: 'optional="true" next="refused"' }),
    recv(183, { kept: { rseq: "RSeq" }, attributes: 'rrs="true"' }),
    request("PRACK", 2, undefined, ["RAck: [$rseq] 1 INVITE"]),
    recv(200),
    request("INFO", 3, apm(CRGA)),
    // To the INFO and the INVITE, in either order.
    [recv(200), recv(200), ack],
    [recv("INFO"), ok(), request("INFO", 4, apm(CRGA)), recv(200)],
    pause(),
    request("BYE", 5, REL),
    recv(200, { attributes: 'next="end"' }),
    ['<label id="refused"/>', ackRefusal, '<label id="end"/><nop/>'],
  ]);
}

/** A service on plain SIP, which leaves it to the caller to hang up. */
export const plainService = () =>
  scenario("plain-service", [
    asCallee.invited,
    asCallee.respond(183, "Session Progress", SCI_TARIFF),
    [recv("PRACK"), ok()],
    asCallee.respond(200, "OK", SDP),
    recv("ACK"),
    // The caller's scenario expects the add-on only after its own ACK.
    pause(200),
    [asCallee.request("INFO", 1, SCI_ADD_ON), recv(200)],
    [recv("BYE"), ok()],
  ]);
