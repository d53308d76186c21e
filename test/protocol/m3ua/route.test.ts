// Network management messages, and the network appearance.
import { expect, test } from "vitest";
import { isup } from "../../support/wire.js";
import { DATA, DUNA, EXCHANGE, linkSet, message, RLC, running } from "./peers.js";

const APPEARANCE = "0200000800000007";
const CONTEXT = "0006000800000001";
const BOTH = { networkAppearance: 7, routingContext: 1 };
const error = (code, more = "") => message("0000", `000c0008000000${code} ${more}`);

test.each([
  ["SCON without a level", message("0204", EXCHANGE), ["congested"], []],
  ["SCON at level 2", message("0204", `${EXCHANGE} 0205000800000002`), ["congested"], []],
  ["SCON at level 0", message("0204", `${EXCHANGE} 0205000800000000`), [], []],
  ["SCON for another point", message("0204", "0012000800000003"), [], []],
  ["DUPU, unequipped", message("0205", `${EXCHANGE} 0204000800010005`), ["unequipped"], []],
  ["DUPU, inaccessible", message("0205", `${EXCHANGE} 0204000800020005`), ["inaccessible"], []],
  ["DUPU, cause unknown", message("0205", `${EXCHANGE} 0204000800000005`), ["inaccessible"], []],
  ["DUPU for SCCP", message("0205", `${EXCHANGE} 0204000800010003`), [], []],
  ["DUPU for no user", message("0205", EXCHANGE), [], [error("16")]],
  ["DUNA for no point", message("0201"), [], [error("16")]],
  ["DUNA with neither parameter", DUNA, ["paused"], []],
  ["DUNA with both", message("0201", APPEARANCE + CONTEXT + EXCHANGE), ["paused"], []],
  ["DUNA for two contexts", message("0201", `0006000c0000000900000001 ${EXCHANGE}`), ["paused"], []],
  [
    "DUNA for another context",
    message("0201", `0006000800000009 ${EXCHANGE}`),
    [],
    [error("19", "0006000800000009")],
  ],
  [
    "DUNA for another network",
    message("0201", `0200000800000000 ${EXCHANGE}`),
    [],
    [error("15", "0200000800000000")],
  ],
  ["DATA for our network", message("0101", APPEARANCE + DATA.slice(16)), [RLC], []],
  ["DATA that names no network", DATA, [RLC], []],
  [
    "DATA for another network",
    message("0101", `0200000800000008 ${DATA.slice(16)}`),
    [],
    [error("15", "0200000800000008")],
  ],
  ["a take-over in another context", message("0001", "000d000800020002 0006000800000009"), [], []],
  ["DAUD to an ASP", message("0203", "0012000800000001"), [], [error("06")]],
  ["an unknown type", message("0207", EXCHANGE), [], [error("04", `00070014 ${message("0207", EXCHANGE)}`)]],
])("%s", (_, octets, primitives, answers) => {
  const { peers, told } = running(BOTH, 1);
  expect([peers[0].say(octets), told]).toEqual([answers, primitives]);
});

test("with no network appearance set, any is taken", () => {
  const { peers, told } = running({}, 1);
  expect([peers[0].say(message("0101", APPEARANCE + DATA.slice(16))), told]).toEqual([[], [RLC]]);
});

test("an IPSP answers DAUD with DAVA for itself, and DUNA for any other", () => {
  const { peers } = running({ ...BOTH, role: "ipsp" }, 1);
  expect(peers[0].say(message("0203", "0012000c 00000009 00000001"))).toEqual([
    message("0202", `${APPEARANCE} ${CONTEXT} 0012000800000001`),
    message("0201", `${APPEARANCE} ${CONTEXT} 0012000800000009`),
  ]);
});

test("the network appearance comes first in DATA and DAUD", async () => {
  const {
    peers: [peer],
    set,
    clock,
  } = running(BOTH, 1);
  set.sendIsup(isup("RLC"));
  expect(peer.say(DUNA)).toEqual([
    message("0101", `${APPEARANCE} ${CONTEXT} 02100014 00000001 00000002 05020005 ${RLC}`),
  ]);
  await clock.run(2000);
  expect(peer.take()).toEqual([message("0203", APPEARANCE + CONTEXT + EXCHANGE)]);
});

test("in a routing key it follows the point code, and may be 0", () => {
  expect(linkSet({ networkAppearance: 0, register: true }, 1).peers[0].up()).toEqual([
    message("0901", "0207001c 020a000800000001 020b000800000001 0200000800000000"),
  ]);
});
