// IP between simulated hosts, and SCTP associations, with the weather that the caller chooses.
import { bytes } from "../support/build.js";
import { SimulatedClock } from "./clock.js";

const keyOf = ({ address, port }) => `${address}:${port}`;
export const CALM = { loss: 0, repeat: 0, slow: 0, isupLoss: 0 };

export class World {
  clock = new SimulatedClock();
  udp = new Map();
  listeners = new Map();
  connections = new Set();
  /** Hosts that are cut off. */
  isolated = new Set();
  /** The processes that can stand still, by host. */
  processes = new Map();
  /** The call of each SDP that a far end has made. */
  describers = [];
  ports = 40_000;
  /** Called with each message as it arrives or is lost: (from, to, protocol, octets, fate). */
  tap = () => {};

  constructor(random, weather = CALM) {
    this.random = random;
    this.weather = weather;
  }

  delay() {
    return this.random.chance(this.weather.slow) ? this.random.int(100, 4000) : this.random.int(1, 30);
  }

  /** Input for a host, which waits while its process stands still. */
  reach(host, act) {
    const process = this.processes.get(host);
    if (process) process.run(act);
    else act();
  }

  /** What a program on `host` is given. */
  environment(host) {
    const { clock, random } = this;
    const word = () =>
      random
        .int(0, 2 ** 20 - 1)
        .toString(16)
        .padStart(5, "0");
    return {
      clock,
      network: {
        udp: async (local, _key, receive) => this.bind(local, receive),
        listen: async (local, _key, accept) => this.listen(local, accept),
        connect: (to, _local, events) => this.connect({ address: host, port: ++this.ports }, to, events),
        // Nothing is encrypted, and every certificate passes.
        tls: () => ({
          listen: async (local, _key, _namesOf, accept) =>
            this.listen(local, (stream, from) => {
              const events = accept(stream, from);
              events?.opened();
              return events;
            }),
          connect: (to, _local, _names, events) =>
            this.connect({ address: host, port: ++this.ports }, to, events),
        }),
      },
      random: (limit) => random.int(0, limit - 1),
      token: () => word() + word() + word() + word(),
      threadTimes: () => ({ active: 0, idle: clock.now() }),
    };
  }

  listen(local, accept) {
    this.listeners.set(keyOf(local), accept);
    return { close: () => this.listeners.delete(keyOf(local)) };
  }

  joins(a, b) {
    return !this.isolated.has(a.address) && !this.isolated.has(b.address);
  }

  bind(local, receive) {
    const { clock, random } = this;
    this.udp.set(keyOf(local), receive);
    const send = (octets, to) => {
      const lost = !this.joins(local, to) || random.chance(this.weather.loss);
      const arrive = (isLost) => {
        const receiver = isLost ? undefined : this.udp.get(keyOf(to));
        this.tap(local.address, to.address, "sip", octets, receiver ? "arrives" : "lost");
        receiver?.(octets, local);
      };
      clock.after(this.delay(), () => {
        // The socket of a process that stands still overflows.
        if (lost || (this.processes.get(to.address)?.waiting && random.chance(0.2))) arrive(true);
        else this.reach(to.address, () => arrive(false));
      });
      if (random.chance(this.weather.repeat)) send(octets, to);
    };
    return { send, close: async () => void this.udp.delete(keyOf(local)) };
  }

  /** Runs what it is given at `host`, after a delay, and in order. */
  pipe(host) {
    let last = 0;
    return (act) => {
      last = Math.max(last, this.clock.now() + this.delay());
      this.clock.after(last - this.clock.now(), () => this.reach(host, act));
    };
  }

  connect(local, remote, events) {
    const ends = [local, remote].map((endpoint, index) => ({
      endpoint,
      pipe: this.pipe([remote, local][index].address),
      isOpen: true,
    }));
    const connection = { ends };
    const close = (end, error) => {
      if (!end.isOpen) return;
      end.isOpen = false;
      this.clock.soon(() => this.reach(end.endpoint.address, () => end.events?.closed(error)));
      if (ends.every(({ isOpen }) => !isOpen)) this.connections.delete(connection);
    };
    const streamOf = (near, far) => {
      const finish = () => {
        if (!near.isOpen) return;
        close(near);
        near.pipe(() => close(far));
      };
      const write = (octets) =>
        near.isOpen &&
        near.pipe(() => {
          this.tap(
            near.endpoint.address,
            far.endpoint.address,
            "sip",
            octets,
            far.isOpen ? "arrives" : "lost",
          );
          if (far.isOpen) far.events.data(octets);
        });
      return { localAddress: near.endpoint.address, unsentOctets: 0, write, end: finish, destroy: finish };
    };
    const [client, server] = ends;
    connection.reset = () => {
      for (const end of ends) close(end, "reset");
    };
    client.events = events;
    this.connections.add(connection);
    client.pipe(() => {
      const accept = server.isOpen && this.joins(local, remote) && this.listeners.get(keyOf(remote));
      server.events = accept ? accept(streamOf(server, client), local) : undefined;
      if (server.events) server.pipe(() => client.isOpen && events.opened?.());
      else connection.reset();
    });
    return streamOf(client, server);
  }

  resetConnections(host) {
    for (const { ends, reset } of this.connections)
      if (ends.some(({ endpoint }) => endpoint.address === host)) reset();
  }

  isolate(host, ms) {
    this.isolated.add(host);
    this.resetConnections(host);
    this.clock.after(ms, () => this.isolated.delete(host));
  }
}

/** Two SignallingTransports. Messages keep their order, but an STP between them may drop DATA. */
export class Association {
  /** Counts the handshakes and cuts. What was sent under an earlier count is lost. */
  epoch = 0;
  /** While any lasts, the STP drops all DATA. */
  outages = 0;

  constructor(world, hosts) {
    this.world = world;
    this.ends = hosts.map((host, index) => ({ host, pipe: world.pipe(hosts[1 - index]), isUp: false }));
    this.transports = this.ends.map((near, index) => ({
      start: async (events) => {
        near.events = events;
        this.cut(100);
      },
      send: (octets, stream) => this.send(near, this.ends[1 - index], octets, stream),
      abort: () => this.cut(1000),
      close: async () => {
        Object.assign(near, { events: undefined, isUp: false });
        this.cut(100);
      },
    }));
  }

  send(near, far, octets, stream) {
    const { world, epoch } = this;
    const isData = octets[2] === 1;
    const dropped =
      near.epoch !== epoch || (isData && (this.outages > 0 || world.random.chance(world.weather.isupLoss)));
    near.pipe(() => {
      const arrives = !dropped && epoch === this.epoch && far.isUp;
      if (isData)
        world.tap(
          near.host,
          far.host,
          "isup",
          octets.subarray(24, 8 + octets.readUInt16BE(10)),
          arrives ? "arrives" : "lost",
        );
      if (arrives) far.events.message(octets, stream);
    });
  }

  /** An SSNM message of this type, about the other end. The first end is point code 1. */
  tell(index, type, more = "") {
    const end = this.ends[index];
    const message = Buffer.from(bytes(`010002${type} 00000000 00120008 0000000${2 - index} ${more}`));
    message.writeUInt32BE(message.length, 4);
    this.ends[1 - index].pipe(() => end.isUp && end.events.message(message, 0));
  }

  outage(ms) {
    this.outages++;
    for (const index of [0, 1]) this.tell(index, "01");
    this.world.clock.after(ms, () => {
      if (--this.outages === 0) for (const index of [0, 1]) this.tell(index, "02");
    });
  }

  /** Each end notices by itself, and in time both find the association up again. */
  cut(ms) {
    const { clock, random } = this.world;
    const epoch = ++this.epoch;
    for (const end of this.ends) {
      const notice = () => {
        if (end.isUp && end.epoch < epoch) {
          end.isUp = false;
          this.world.reach(end.host, () => end.events?.down("the link is cut"));
        }
      };
      clock.after(random.int(0, Math.min(ms, 3000) - 1), notice);
    }
    clock.after(ms, () => {
      if (epoch !== this.epoch || !this.ends.every(({ events }) => events)) return;
      for (const end of this.ends) {
        const { host, events, isUp } = end;
        if (isUp) this.world.reach(host, () => events.down("the peer restarted"));
        Object.assign(end, { epoch, isUp: true });
        this.world.reach(host, () => events.up(17));
      }
    });
  }
}
