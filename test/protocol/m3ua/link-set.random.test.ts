// Associations are cut and routes fail at random, behind STPs that follow RFC 4666, 4.3.4.3, over slow paths.
import fc from "fast-check";
import { expect, test } from "vitest";
import { bytes, hex } from "../../support/build.js";
import { isup } from "../../support/wire.js";
import { ACTIVE_ACK, AS_PENDING, DAVA, DUNA, linkSet, TAKEN_OVER, UP_ACK } from "./peers.js";

function network(trafficMode, stpOf, delays, notifiesPending) {
  const { peers, set, clock, told } = linkSet({ trafficMode }, stpOf.length);
  const paths = peers.map((peer, index) => ({ peer, stp: stpOf[index], ms: delays[index], life: 0 }));
  const world = { set, clock, told, paths, reaches: [true, true], requests: 0, delivered: [] };
  const at = (stp, state) => paths.filter((path) => path.stp === stp && path.state === state);
  const later = (path, act) => {
    const { life } = path;
    clock.after(path.ms, () => life === path.life && act());
  };
  const tell = (path, octets) => later(path, () => path.peer.events.message(bytes(octets), 0));
  const receive = (path, octets) => {
    const kind = octets.slice(4, 8);
    if (kind === "0301") {
      path.state = "inactive";
      tell(path, UP_ACK);
    } else if (kind === "0401") {
      world.requests++;
      for (const other of trafficMode === "override" ? at(path.stp, "active") : []) {
        other.state = "inactive";
        if (other !== path) tell(other, TAKEN_OVER);
      }
      path.state = "active";
      if (!world.reaches[path.stp]) tell(path, DUNA);
      tell(path, ACTIVE_ACK);
    } else if (kind === "0203") tell(path, world.reaches[path.stp] ? DAVA : DUNA);
    else if (kind === "0101" && path.state === "active" && world.reaches[path.stp])
      world.delivered.push(octets);
  };
  for (const path of paths)
    path.peer.transport.send = (octets) => later(path, () => receive(path, hex(octets)));
  world.togglePath = (path) => {
    const { state, stp, peer } = path;
    path.life++;
    path.state = state ? undefined : "down";
    if (state) peer.down();
    else peer.events.up(5);
    if (notifiesPending && state === "active" && at(stp, "active").length === 0)
      for (const other of at(stp, "inactive")) tell(other, AS_PENDING);
  };
  world.toggleRoute = (stp) => {
    world.reaches[stp] = !world.reaches[stp];
    for (const path of at(stp, "active")) tell(path, world.reaches[stp] ? DAVA : DUNA);
  };
  for (const path of paths) world.togglePath(path);
  return world;
}

const steps = fc.array(fc.tuple(fc.nat(5), fc.constantFrom(0, 5, 30, 200, 3000)), {
  maxLength: 14,
  size: "max",
});
const delays = fc.array(fc.constantFrom(1, 20, 150), { minLength: 4, maxLength: 4 });
const layouts = fc.constantFrom([0, 0], [0, 1], [0, 0, 0], [0, 1, 0, 1]);

test.each(["loadshare", "override"])("%s settles, and carries every SLS if any way is left", (mode) =>
  fc.assert(
    fc.asyncProperty(layouts, delays, fc.boolean(), steps, async (stpOf, ms, notifies, faults) => {
      const world = network(mode, stpOf, ms, notifies);
      const { set, clock, paths, told } = world;
      for (const [what, wait] of faults) {
        await clock.run(wait);
        if (what < 4) world.togglePath(paths[what % paths.length]);
        else world.toggleRoute(what - 4);
      }
      await clock.run(8000);
      world.requests = 0;
      for (let cic = 0; cic < 16; cic++) set.sendIsup(isup("RLC", "", cic));
      await clock.run(4000);
      const hasWay = paths.some(({ state, stp }) => state && world.reaches[stp]);
      expect([set.isAvailable, world.delivered.length, world.requests]).toEqual([hasWay, hasWay ? 16 : 0, 0]);
      expect(told.join()).not.toMatch(/(\w+),\1|lost,paused|too soon/);
    }),
    { numRuns: 300, seed: 4666 },
  ),
);
