import { expect, onTestFinished, test } from "vitest";
import { checkSctp, sctpSetting, transportsOf } from "../../../src/gateway/config/sctp.js";
import { system } from "../../../src/system/environment.js";
import { until } from "../../../src/tools/demo/lab.js";
import { freePort } from "../../../src/tools/demo/ports.js";
import { recordingLogger } from "../../support/log.js";

function made(config, dropped = () => {}, given = undefined) {
  const settings = sctpSetting(config, "sctp");
  checkSctp(settings);
  return transportsOf(settings, given, dropped, recordingLogger(), system);
}

async function started(config, dropped) {
  const ends = made(config, dropped).map((member) => ({ ...member, ups: 0, received: [] }));
  for (const end of ends) {
    onTestFinished(() => end.transport.close());
    await end.transport.start({
      up: () => end.ups++,
      down() {},
      message: (message) => end.received.push(String(message)),
    });
  }
  return ends;
}

const [A, B, C] = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];
const to = (address, more) => ({ remote: { address, ...more } });

test.each([
  ["sctp.remote.address", to([A, B])],
  ["sctp.local.address", { mode: "native", local: { address: [A, B] } }],
  ["sctp.remote.address", { mode: "kernel", ...to([]) }],
  ["sctp.remote.address[1]", { mode: "kernel", ...to([A, A]) }],
  ["sctp.remote.address[1]", { mode: "kernel", ...to([A, "stp"]) }],
  ["sctp.remote.address[1]", { mode: "kernel", ...to([A, "::1"]) }],
  ["sctp.local.address[0]", { mode: "kernel", local: { address: ["0.0.0.0", B] }, ...to(A) }],
  ["sctp.remote.port", { mode: "kernel", ...to([A, "127.0.0.1"]) }],
  ["sctp.associations", { associations: [] }],
  ["sctp.associations[0].mode", { associations: [{ mode: "udp" }] }],
  ["sctp.associations[1].remote.port", { associations: [to(A), to(B, { port: 0 })] }],
  ["sctp.associations[1].remote.address", { associations: [to(A), to([B, C])] }],
  ["sctp.associations[2]", { associations: [to(A), to(B), { listen: true, ...to(A) }] }],
  ["sctp.associations[1]", { mode: "native", associations: [to(A), to(A, { udpPort: 1 })] }],
  ["sctp.associations[1]", { mode: "kernel", associations: [to([A, B]), to([C, B])] }],
  [
    "sctp.associations[1].local.address",
    { mode: "kernel", associations: [to(A), { local: { address: ["127.0.0.1", C] }, ...to(B) }] },
  ],
])("a wrong %s is named", (path, config) => {
  expect(() => made(config)).toThrow(expect.objectContaining({ code: "invalid-option", path }));
});

test("an entry takes from the section what it leaves out", () => {
  const members = made({
    listen: true,
    remote: { address: [A], port: 3000 },
    associations: [{}, { listen: false, ...to(B) }, { local: { port: 1 } }],
  });
  expect(members.map(({ name, listens }) => [name, listens])).toEqual([
    [`${A}:3000 [0]`, true],
    [`${B}:3000`, false],
    [`${A}:3000 [2]`, true],
  ]);
});

test("the host's own transports are used as they are", () => {
  const given = [{}, {}];
  expect(
    made({ listen: true }, undefined, given).map(({ transport, listens }) => [
      given.indexOf(transport),
      listens,
    ]),
  ).toEqual([
    [0, true],
    [1, true],
  ]);
});

test.each([
  ["addresses", [false, false], [{ address: A }, { address: B }]],
  ["addresses", [true, true], [{ address: A }, { address: B }]],
  [
    "SCTP ports",
    [true, false],
    [
      { address: A, port: 1 },
      { address: A, port: 2 },
    ],
  ],
  ["UDP ports", [true, true], [{ address: A }, { address: A }]],
])("one local end serves two peers that differ in their %s, listening %j", async (_, listens, peers) => {
  const local = { udpPort: await freePort() };
  const remotes = [];
  for (const peer of peers) remotes.push({ ...peer, udpPort: await freePort() });
  const dropped = [];
  const ours = await started(
    { local, associations: remotes.map((remote, n) => ({ listen: listens[n], remote })) },
    (why) => dropped.push(why),
  );
  const theirs = [];
  for (const [n, remote] of remotes.entries())
    theirs.push(...(await started({ listen: !listens[n], local: remote, remote: local })));
  const all = [...ours, ...theirs];
  await until("the associations", () => all.every(({ ups }) => ups === 1), 10_000);
  for (const [n, { transport }] of all.entries()) transport.send(Buffer.from(`from ${n}`), 1);
  await until("the messages", () => all.every(({ received }) => received.length > 0));
  expect([all.map(({ received }) => received), dropped]).toEqual([
    [2, 3, 0, 1].map((n) => [`from ${n}`]),
    [],
  ]);

  await ours[0].transport.close();
  theirs[1].transport.send(Buffer.from("still"), 1);
  await until("the other association", () => ours[1].received.includes("still"));
  await started({ local: { address: C, udpPort: await freePort() }, remote: local });
  await until("the stranger", () => dropped.includes("sctp-stranger"));
});

test("a port that is taken is named with its index", async () => {
  const [free, taken] = [{ udpPort: await freePort() }, { udpPort: await freePort() }];
  await started({ listen: true, local: taken });
  await expect(
    started({ listen: true, associations: [{ local: free }, { local: taken }] }),
  ).rejects.toMatchObject({ path: "sctp.associations[1].local.udpPort" });
});
