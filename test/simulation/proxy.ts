// A forking proxy in front of a far end's callees (RFC 3261, 16.7).

/**
 * Gives each of `count` callees its own view of the INVITE. `take` makes the party for one.
 * Every 1xx and 2xx goes upstream, and a failure only if it is the last and nobody has answered.
 */
export function fork(invite, count, world, take) {
  const branches = Array.from({ length: count }, () => Object.create(invite));
  const open = new Set(branches);
  let isAnswered = false;
  for (const branch of branches)
    branch.respond = (status, ...more) => {
      if (status >= 200) open.delete(branch);
      if (status < 300 || (open.size === 0 && !isAnswered)) invite.respond(status, ...more);
      if (status !== 200 || isAnswered) return;
      isAnswered = true;
      // Until the proxy's CANCEL reaches it, another callee may answer too.
      world.clock.after(world.random.pick([0, 30, 3000]), () => {
        for (const party of parties) if (!party.isAnswered && !party.isOver) party.giveUp();
      });
    };
  const parties = branches.map(take);
  for (const party of parties) party.forks = parties;
  invite.onCancel = (cancel) => {
    cancel.respond(200);
    for (const branch of [...open]) branch.onCancel({ message: cancel.message, respond() {} });
  };
  return parties;
}
