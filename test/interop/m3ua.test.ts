import { beforeAll, describe, expect, test } from "vitest";
import { ACTIVE_ACK, DUNA, EXCHANGE, linkSet, message } from "../protocol/m3ua/peers.js";
import { bytes } from "../support/build.js";
import { text2pcap, tshark } from "../support/capture.js";
import { file, tool } from "../support/run.js";
import { isup } from "../support/wire.js";

test("tshark finds the network appearance in a routing key, DATA, DAUD and ERR", async () => {
  const {
    peers: [peer],
    set,
    clock,
  } = linkSet({ networkAppearance: 70_000, register: true }, 1);
  const sent = peer.up();
  peer.say(message("0902", "0208001c 020a000800000001 0212000800000000 0006000800000009"), ACTIVE_ACK);
  set.sendIsup(isup("RLC"));
  sent.push(...peer.say(DUNA));
  await clock.run(2000);
  sent.push(...peer.say(message("0202", `0200000800000008 ${EXCHANGE}`)));
  const path = text2pcap(
    sent.map((one, ms) => [ms, bytes(one)]),
    ["-S", "2905,2905,3"],
  );
  const fields = [
    "m3ua.message_class",
    "m3ua.network_appearance",
    "m3ua.error_code",
    "isup.cic",
    "_ws.expert",
  ];
  expect(tshark(path, fields).map((frame) => frame.map(String))).toEqual([
    ["9", "70000", "", "", ""],
    ["1", "70000", "", "5", ""],
    ["2", "70000", "", "", ""],
    ["0", "8", "21", "", ""],
  ]);
});

/** An application server with an ASP on each of `ports`. Its routing context is its point code. */
const server = (pointCode, mode, ports) => [
  ...ports.flatMap((port) => [` asp asp-${port} ${port} 2905 m3ua`, "  remote-ip 192.0.2.1"]),
  ` as as-${pointCode} m3ua`,
  ...ports.map((port) => `  asp asp-${port}`),
  `  traffic-mode ${mode}`,
  `  routing-key ${pointCode} 0.0.${pointCode}`,
];

const STP = [
  "log stderr",
  " logging filter all 1",
  " logging level set-all notice",
  "cs7 instance 0",
  ...server(1, "loadshare", [3010, 3011]),
  ...server(2, "override", [3020]),
  ...server(3, "override", [3030, 3031]),
  ...server(4, "override", [3040]),
  " route-table system",
  ...[1, 2, 3, 4].map((pointCode) => `  update route 0.0.${pointCode} 7.255.7 linkset as-${pointCode}`),
  " listen m3ua 2905",
  "  local-ip 192.0.2.2",
  "",
].join("\n");

describe("a gateway with two associations to osmo-stp", () => {
  let run;

  beforeAll(() => {
    const env = { ...process.env, STP_CONFIG: file(STP) };
    const script = [process.execPath, "--import", "tsx", "test/interop/two-associations.ts"];
    run = JSON.parse(tool("bash", ["test/rigs/with-stp", ...script], { env }));
  });

  test.each([
    ["loadshare", 2],
    ["override", 1],
  ])("in %s, a call and its add-on survive the loss of the one that carried them", (mode, active) => {
    expect(run[mode]).toEqual({
      active,
      accepted: [true, true],
      atCaller: ["crgt", "aocrg"],
      movedToTheOther: true,
      releaseCause: 16,
    });
  });
});
