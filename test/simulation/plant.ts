// Plants a fault around a gateway, with no knowledge of its classes. A fault has any of these:
//   config(config), hooks(hooks), clock(clock), disk(disk): what the gateway is given in their place
//   hears(), says(): each gives a function from a message's octets and "sip" or "isup" to what takes its
//     place, or to undefined for nothing. Both see all SIP, and `hears` also the M3UA that carries ISUP.
//   diameter(octets): what takes the place of a Diameter message that the gateway sends

const same = (given) => given;
/** Diameter has the lower ports. */
const isSip = (port) => port >= 5060;

export function planted(fault, given, hooks, environment) {
  const [hears, says] = [fault.hears?.() ?? same, fault.says?.() ?? same];
  const through =
    (change, protocol, pass) =>
    (octets, ...more) => {
      const changed = change(octets, protocol);
      if (changed) pass(changed, ...more);
    };
  const { network, clock, disk } = environment;
  const udp = async (local, key, receive) => {
    const socket = await network.udp(local, key, through(hears, "sip", receive));
    return { ...socket, send: through(says, "sip", socket.send) };
  };
  // Each write to a simulated stream is one message.
  const hearing = (events, port) =>
    events && isSip(port)
      ? {
          opened: () => events.opened?.(),
          data: through(hears, "sip", (octets) => events.data(octets)),
          closed: (error) => events.closed(error),
        }
      : events;
  const saying = (stream, port) => ({
    ...stream,
    write: through(isSip(port) ? says : (fault.diameter ?? same), "sip", stream.write),
  });
  const listen = (local, key, accept) =>
    network.listen(local, key, (stream, from) =>
      hearing(accept(saying(stream, local.port), from), local.port),
    );
  const connect = (to, local, events) =>
    saying(network.connect(to, local, hearing(events, to.port)), to.port);
  const transport = hooks.transport && {
    ...hooks.transport,
    start: (events) =>
      hooks.transport.start({
        up: (streams) => events.up(streams),
        down: (why) => events.down(why),
        message: through(hears, "isup", (...message) => events.message(...message)),
      }),
  };
  return [
    (fault.config ?? same)(given),
    (fault.hooks ?? same)({ ...hooks, transport }),
    {
      ...environment,
      network: { ...network, udp, listen, connect },
      clock: (fault.clock ?? same)(clock),
      disk: disk && (fault.disk ?? same)(disk),
    },
  ];
}
