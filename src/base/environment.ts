// All that a stack takes from outside. `system` has the real ones, and the simulation its own.
import type { Endpoint } from "./address.js";
import type { Clock } from "./clock.js";

export interface Datagrams {
  send(octets: Buffer, to: Endpoint): void;
  /** What has been sent still leaves. */
  close(): Promise<void>;
}

export type Receive = (octets: Buffer, from: Endpoint) => void;

/** A TCP connection. It may be written to before it is open. */
export interface Stream {
  readonly localAddress: string | undefined;
  readonly unsentOctets: number;
  write(octets: Buffer): void;
  /** Closes once all is written. */
  end(): void;
  destroy(): void;
}

export interface StreamEvents {
  opened?(): void;
  data(octets: Buffer): void;
  /**
   * Once, and never from inside a call to the stream. `isRefusal`: the peer turned down a TLS
   * handshake that seemed complete, and so has read nothing.
   */
  closed(error: string | undefined, isRefusal?: boolean): void;
}

/** Undefined turns the connection away. */
export type Accept = (stream: Stream, from: Endpoint) => StreamEvents | undefined;

/** Paths of PEM files. */
export interface TlsFiles {
  certificate: string;
  key: string;
  ca: string;
}

/** In both roles, `opened` comes once the peer's certificate is trusted and bears one of the names. */
export interface Tls {
  listen(
    local: Endpoint,
    key: string,
    namesOf: (from: Endpoint) => string[],
    accept: Accept,
  ): Promise<{ close(): void }>;
  connect(to: Endpoint, localAddress: string | undefined, names: string[], events: StreamEvents): Stream;
}

/** One end of an SCTP association, which may be multi-homed. */
export interface SctpAddresses {
  addresses: string[];
  port: number;
}

/** One association of the kernel's SCTP. */
export interface SctpSocket {
  /** All that the peer says it has, heard or not. */
  peerAddresses(): string[];
  /** False if there is no room, and then `writable` follows. */
  send(message: Uint8Array, stream: number, protocol: number): boolean;
  /** No event follows. */
  abort(): void;
}

/** None comes from inside a call to the socket. */
export interface SctpSocketEvents {
  /** Comes again if the peer restarts. `streams` is how many we may send on. */
  up(streams: number): void;
  message(message: Uint8Array, stream: number): void;
  path(address: string, isReachable: boolean): void;
  writable(): void;
  closed(reason: string): void;
}

/** Calling `take` accepts the association, which then hears only `addresses`. Otherwise it is aborted. */
export type SctpAccept = (
  from: Endpoint,
  take: (addresses: string[], events: SctpSocketEvents) => SctpSocket,
) => void;

/** A bound port of the kernel's SCTP, for any number of associations. */
export interface SctpPort {
  /** The association hears only the addresses of `to`. */
  connect(to: SctpAddresses, events: SctpSocketEvents): SctpSocket;
  listen(accept: SctpAccept): void;
  close(): void;
}

/** `key` is the configuration key that an error names. */
export interface Network {
  udp(local: Endpoint, key: string, receive: Receive): Promise<Datagrams>;
  /** SCTP directly in IP, where an endpoint's port means nothing. */
  rawSctp(address: string, receive: Receive): Datagrams;
  /** `key` is the section that holds `address` and `port`. */
  kernelSctp(local: SctpAddresses, streams: number, key: string): SctpPort;
  listen(local: Endpoint, key: string, accept: Accept): Promise<{ close(): void }>;
  connect(to: Endpoint, localAddress: string | undefined, events: StreamEvents): Stream;
  /** `key` is the section that holds the files. */
  tls(files: TlsFiles, key: string): Tls;
}

export interface DirectoryLock {
  /** False where only the process id guards the directory. */
  readonly byKernel: boolean;
  release(): void;
}

/**
 * Names are relative to the directory, with "/" after a folder. A failure is an Error with a `code` such as
 * ENOENT. The methods that give no promise block the thread, so they are for start-up.
 */
export interface Directory {
  /** Throws while another user holds the lock. */
  lock(): DirectoryLock;
  /** Trimmed, and empty for a file that is not there. */
  readText(name: string): string;
  writeText(name: string, text: string): void;
  /** The names within a folder, or with "" within the directory. Empty for a folder that is not there. */
  list(folder: string): string[];
  sizeOf(name: string): number;
  makeFolder(name: string): Promise<void>;
  /** Resolves once the new file would survive a power cut. A failure leaves no file. */
  create(name: string, content: Buffer): Promise<void>;
  read(name: string): Promise<Buffer>;
  rename(from: string, to: string): Promise<void>;
  /** A file that is not there is no error. */
  remove(name: string): Promise<void>;
}

export interface Disk {
  /** Makes the directory if it is not there. */
  open(path: string): Directory;
}

export interface Environment {
  readonly clock: Clock;
  readonly network: Network;
  /** Default: the machine's. */
  readonly disk?: Disk;
  /** A whole number from 0 up to, and not including, `limit`. */
  random(limit: number): number;
  /** Twenty hex digits that nobody can guess. */
  token(): string;
  /** How many milliseconds the thread has worked and slept so far. */
  threadTimes(): { active: number; idle: number };
}
