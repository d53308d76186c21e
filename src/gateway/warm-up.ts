// Node compiles a function well only after many runs, so a gateway's first calls cost twice as much as later ones.
// This plays charged calls through gateways of its own, in memory. They share only code with the real one.
import { Writable } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import type { Environment } from "../base/environment.js";
import { ListClock } from "../system/clock.js";
import { system } from "../system/environment.js";
import { preloadReaders } from "../system/preload.js";
import { compileEagerly } from "../system/v8.js";
import { createLogger, type LogOptions } from "../system/winston.js";
import type { GatewayConfig, SipIGatewayConfig } from "./config/config.js";
import { openGateway } from "./gateway.js";
import { ADDRESS, CircuitEnd, type End, POINT_CODES, SipEnd } from "./warm-up-ends.js";

/** The calls of each gateway. After the short first one, V8 no longer ties its code to one gateway's objects. */
const CALLS = [16, 400];
const LONGEST_MS = 3000;

const hex = (text: string): string => Buffer.from(text.replaceAll(" ", ""), "hex").toString("latin1");
const tlv = (tag: number, value: string): string => String.fromCharCode(tag, value.length) + value;
const app = (ber: string): string => `${tlv(0x78, hex("8380c0") + ber)}\0`;
const apm = (ber: string): string => hex("41 01 380190 390278c0") + app(ber);
const sci = (kind: string, content: string): string =>
  `<messageType xmlns="http://uri.etsi.org/ngn/params/xml/simservs/sci"><${kind}><chargingControlIndicators/>${content}<originationIdentification><networkIdentification>0282060301</networkIdentification><referenceID>1</referenceID></originationIdentification><currency>EUR</currency></${kind}></messageType>`;

// Every tariff is from network 0.2.262.3.1, with reference 1: 1001e-6 EUR a second, and then 1001e-4 EUR once.
const ORIGIN = hex("8005 0282060301 810101");
const OWN_NETWORK = hex("8005 0282060209");
const amount = (scale: number): string =>
  `<currencyFactor>1001</currencyFactor><currencyScale>${scale}</currencyScale>`;
const XML = {
  tariff: sci(
    "crgt",
    `<chargingTariff><tariffCurrency><currentTariffCurrency><communicationChargeSequenceCurrency><currencyFactorScale>${amount(-6)}</currencyFactorScale><tariffDuration>0</tariffDuration><subTariffControl>0</subTariffControl></communicationChargeSequenceCurrency><tariffControlIndicators>1</tariffControlIndicators></currentTariffCurrency></tariffCurrency></chargingTariff>`,
  ),
  addOn: sci("aocrg", `<addOnCharge><addOnChargeCurrency>${amount(-4)}</addOnChargeCurrency></addOnCharge>`),
};
const request = (tag: number, charge: string, destination = ""): string =>
  tlv(tag, hex("80020580") + tlv(0xa1, hex(charge)) + tlv(0xa3, ORIGIN) + destination + hex("850108"));
const ISUP = {
  iam: hex("01 00 6001 0a 00 02 09 07 0310 0900000010 0a07 0313 0321436587 00"),
  acm: hex("06 1614 00"),
  tariff:
    hex("09 01") + app(request(0xa0, "a01a a018 a012 3010 a007 800203e9 8101fa 810100 82020700 81020780")),
  /** A later request names the gateway, whose identifier is in its CRGA. */
  addOn(crga: string): string {
    const at = crga.indexOf(OWN_NETWORK);
    const identifier = crga.slice(at, at + crga.charCodeAt(at - 1));
    return apm(request(0xa1, "a007 800203e9 8101fc", tlv(0xa4, identifier)));
  },
  crga: apm(tlv(0xa2, hex("80020780 a20a 8005 0282060701 81014d") + tlv(0xa3, ORIGIN))),
  rel: hex("0c 02 00 02 8290"),
};

async function callFromIsup(exchange: End, service: End, id: number): Promise<void> {
  exchange.dial(id, ISUP.iam);
  await service.hear("setup");
  service.ring();
  service.answer(XML.tariff);
  await exchange.hear("answer");
  exchange.inform(ISUP.crga);
  service.inform(XML.addOn);
  await exchange.hear("info");
  await turn();
  exchange.inform(ISUP.crga);
  await turn();
  exchange.hangUp(ISUP.rel);
  await service.hear("release");
}

async function callFromSip(exchange: End, caller: End, id: number): Promise<void> {
  caller.dial(id);
  await exchange.hear("setup");
  exchange.ring(ISUP.acm);
  exchange.answer(ISUP.tariff);
  await caller.hear("answer");
  exchange.inform(ISUP.addOn(await exchange.hear("info")));
  await caller.hear("info");
  await exchange.hear("info");
  caller.hangUp();
  await exchange.hear("release");
}

/** The thread never sleeps while calls are played, which admission would take for an overload. */
function nearlyIdle(): ReturnType<Environment["threadTimes"]> {
  const { active, idle } = system.threadTimes();
  return { active: active / 1000, idle: active + idle };
}

function noSocket(): never {
  throw new Error("a gateway that warms up has no sockets");
}

/** Gives how many calls were played to their end, which is fewer than `calls` if `ms` run out. */
async function play(
  kind: "sipI" | "circuits",
  log: LogOptions,
  output: Writable,
  calls: number,
  ms: number,
): Promise<number> {
  const plain = new SipEnd(1, "application/vnd.etsi.sci+xml");
  const exchange = kind === "sipI" ? new SipEnd(2, "application/ISUP;version=itu-t92+") : new CircuitEnd();
  const side = ({ port }: SipEnd): GatewayConfig["sip"] => ({
    port: 10 + port,
    peers: [{ address: ADDRESS, port }],
  });
  const common = {
    interworking: { network: "0.2.262.2.9", profile: { subscriberCharge: true } },
    sip: side(plain),
  };
  const config: GatewayConfig | SipIGatewayConfig =
    exchange instanceof SipEnd
      ? { ...common, isup: { countryCode: "49" }, sipI: side(exchange) }
      : {
          ...common,
          isup: { countryCode: "49", circuits: ["1-30"], resetAtStart: false },
          sctp: { listen: true },
          m3ua: { role: "ipsp", ...POINT_CODES },
          media: [{ circuits: "1-30", address: ADDRESS, port: 20_000 }],
        };
  const clock = new ListClock();
  const environment: Environment = {
    ...system,
    clock,
    network: {
      udp: async ({ port }, _key, receive) =>
        (port === common.sip.port ? plain : (exchange as SipEnd)).socket(receive),
      listen: async () => ({ close() {} }),
      rawSctp: noSocket,
      kernelSctp: noSocket,
      connect: noSocket,
      tls: noSocket,
    },
    threadTimes: nearlyIdle.bind(undefined),
  };
  const logger = createLogger(log, output);
  const hooks = exchange instanceof CircuitEnd ? { logger, transport: exchange } : { logger };
  const gateway = await openGateway(config, hooks, environment);
  let played = 0;
  const end = clock.now() + ms;
  const playing = async (): Promise<void> => {
    for (; played < calls && clock.now() < end; played++) {
      await (played % 4 === 3 ? callFromSip : callFromIsup)(exchange, plain, played);
      await turn();
    }
  };
  await new Promise<void>((done, failed) => {
    // A call that stalls must not hold up the start.
    const guard = clock.after(ms + 100, done);
    playing()
      .then(done, failed)
      .finally(() => clock.cancel(guard));
  });
  await gateway.stop(0);
  return played;
}

function nowhere(): Writable {
  return new Writable({ write: (_lines, _encoding, done) => done() });
}

/** Gives how many calls were played. `output` takes their log. */
export async function warmUp(
  kind: "sipI" | "circuits",
  log: LogOptions,
  { output = nowhere(), calls = CALLS, longestMs = LONGEST_MS } = {},
): Promise<number> {
  // Loaded later, they would make V8 discard some of what it has compiled.
  preloadReaders();
  const end = performance.now() + longestMs;
  const restore = compileEagerly();
  let played = 0;
  try {
    for (const count of calls) played += await play(kind, log, output, count, end - performance.now());
  } finally {
    restore();
  }
  return played;
}
