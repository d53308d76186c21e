// A link set whose peers are played by the test. The octets are worked from RFC 4666, clause 3.
import { LinkSet } from "../../../src/protocol/m3ua/link-set.js";
import { SimulatedClock } from "../../simulation/clock.js";
import { bytes, hex } from "../../support/build.js";
import { recordingLogger } from "../../support/log.js";
import { isup, m3ua } from "../../support/wire.js";

export function message(kind, parameters = "") {
  const body = parameters.replaceAll(" ", "");
  return `0100${kind}${(8 + body.length / 2).toString(16).padStart(8, "0")}${body}`;
}

export const EXCHANGE = "0012000800000002";
export const UP_ACK = message("0304");
export const ACTIVE_ACK = message("0403");
export const OVERRIDE = message("0401", "000b000800000001");
export const DUNA = message("0201", EXCHANGE);
export const DAVA = message("0202", EXCHANGE);
export const DAUD = message("0203", EXCHANGE);
export const DRST = message("0206", EXCHANGE);
export const TAKEN_OVER = message("0001", "000d000800020002");
export const AS_PENDING = message("0001", "000d000800010004");
/** An RLC on circuit 5, from the exchange. */
export const DATA = hex(m3ua(isup("RLC"), 2, 1));
export const RLC = "05001000";

function playedPeer() {
  const peer = {
    sent: [],
    closed: 0,
    transport: {
      async start(events) {
        peer.events = events;
      },
      send: (octets) => peer.sent.push(hex(octets)),
      abort: (reason) => peer.events.down(reason),
      async close() {
        peer.closed++;
      },
    },
    take: () => peer.sent.splice(0),
    /** Gives what the set has sent here since the last look. */
    say(...messages) {
      for (const one of messages) peer.events.message(bytes(one), 0);
      return peer.take();
    },
    up() {
      peer.events.up(5);
      peer.take();
      return peer.say(UP_ACK);
    },
    down: () => peer.events.down("cut"),
  };
  return peer;
}

export function linkSet(settings = {}, count = 2, adjust = () => {}) {
  const clock = new SimulatedClock();
  const logger = recordingLogger();
  const told = [];
  const peers = Array.from({ length: count }, playedPeer);
  const members = peers.map(({ transport }) => ({ transport, listens: false }));
  adjust(members);
  const user = {
    available: () => told.push(set.isAvailable ? "available" : "available too soon"),
    paused: () => told.push(set.isAvailable ? "paused too soon" : "paused"),
    lost: () => told.push("lost"),
    congested: () => told.push("congested"),
    userPartUnavailable: (unequipped) => told.push(unequipped ? "unequipped" : "inaccessible"),
    isup: (octets) => told.push(hex(octets)),
  };
  const base = { role: "asp", localPointCode: 1, remotePointCode: 2, networkIndicator: 2 };
  const set = new LinkSet(
    { ...base, ackMs: 2000, heartbeatMs: 600_000, ...settings },
    members,
    user,
    logger,
    clock,
  );
  const started = set.start();
  /** Sends on one circuit, and gives the position of the peer that got it at once, or -1. */
  const carrier = (cic = 0) => {
    for (const peer of peers) peer.take();
    set.sendIsup(isup("RLC", "", cic));
    return peers.findIndex((peer) => peer.take().length > 0);
  };
  const spread = () => Array.from({ length: 16 }, (_, cic) => carrier(cic));
  return { set, peers, told, clock, log: logger.entries, started, carrier, spread };
}

/** Every association is up, and each ASPAC has been acknowledged. */
export function running(settings, count, adjust) {
  const rig = linkSet(settings, count, adjust);
  for (const peer of rig.peers) if (peer.up().length > 0) peer.say(ACTIVE_ACK);
  rig.told.length = 0;
  return rig;
}
