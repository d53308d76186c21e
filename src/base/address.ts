// IP addresses between text and octets.

/** The caller has checked that the text is an IPv4 or IPv6 address. */
export function addressOctets(ip: string): number[] {
  if (!ip.includes(":")) return ip.split(".").map(Number);
  const [head = [], tail = []] = (ip.split("%")[0] as string).split("::").map((half) =>
    half
      .split(":")
      .filter(Boolean)
      .flatMap((group) => {
        const value = Number.parseInt(group, 16);
        return group.includes(".") ? addressOctets(group) : [value >> 8, value & 0xff];
      }),
  );
  return [...head, ...new Array<number>(16 - head.length - tail.length).fill(0), ...tail];
}

export function addressText(octets: Uint8Array): string {
  if (octets.length === 4) return `${octets[0]}.${octets[1]}.${octets[2]}.${octets[3]}`;
  const groups = Array.from({ length: 8 }, (_, at) =>
    (((octets[at * 2] ?? 0) << 8) | (octets[at * 2 + 1] ?? 0)).toString(16),
  );
  return groups.join(":").replace(/(?:^|:)0(?::0)+(?::|$)/, "::");
}

/** As a URI or a log writes it. */
export function hostText(ip: string): string {
  return ip.includes(":") ? `[${ip}]` : ip;
}

export interface Endpoint {
  address: string;
  port: number;
}

export function endpointText({ address, port }: Endpoint): string {
  return `${hostText(address)}:${port}`;
}
