// The members of a message or of a grouped AVP, by name.
import { TariffError } from "../../base/error.js";
import { type AvpName, readAvps } from "../../protocol/diameter/wire.js";

const SECONDS_1900_TO_1970 = 2_208_988_800;
const MANDATORY = 0x40;

/** A member whose length is wrong throws, since what follows it might have been a limit. */
export class Group {
  private readonly data: Buffer;

  constructor(data: Buffer) {
    this.data = data;
  }

  octets(name: AvpName): Buffer | undefined {
    return this.all(name)[0];
  }

  groups(name: AvpName): Group[] {
    return this.all(name).map((data) => new Group(data));
  }

  group(name: AvpName): Group | undefined {
    return this.groups(name)[0];
  }

  number(name: AvpName): number | undefined {
    const data = this.octets(name);
    if (data && data.length !== 4)
      throw new TariffError("malformed", `AVP ${name[0]} has a wrong length`, { expected: "4 octets" });
    return data?.readUInt32BE();
  }

  /** The codes of the members that have the M bit, and are none of these. */
  mandatoryBesides(names: readonly AvpName[]): number[] {
    return readAvps(this.data)
      .avps.filter(({ whole }) => (whole[4] as number) & MANDATORY)
      .filter((one) => !names.some(([code, vendor]) => one.code === code && one.vendor === vendor))
      .map(({ code }) => code);
  }

  /** In milliseconds since 1970. The count from 1900 wraps round in 2036. */
  time(name: AvpName): number | undefined {
    const seconds = this.number(name);
    return seconds === undefined ? undefined : ((seconds - SECONDS_1900_TO_1970) >>> 0) * 1000;
  }

  private all([code, vendor]: AvpName): Buffer[] {
    const { avps, brokenAt } = readAvps(this.data);
    if (brokenAt !== undefined)
      throw new TariffError("malformed", "an AVP has a wrong length", { expected: "one within its group" });
    return avps.filter((one) => one.code === code && one.vendor === vendor).map(({ data }) => data);
  }
}
