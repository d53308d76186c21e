// A receiver without START and STOP that is told everything at once: the billing records, and what
// the audit expects of a gateway.

import type { Note } from "../../base/note.js";
import type { TariffMessage } from "../model/messages.js";
import { adapt } from "./adapt.js";
import { Meter, type MeterEvent } from "./meter.js";
import type { Metering } from "./options.js";

export class Relay {
  private readonly near: Meter;
  private readonly far: Meter;

  constructor(options: Metering) {
    this.near = new Meter(options);
    this.far = new Meter(options);
  }

  /** The tariffs that say to the receiver what this event says to the sender. */
  pass(event: MeterEvent, notes: Note[]): TariffMessage[] {
    const { near, far } = this;
    if (event.type === "message") {
      const { message, side = "isup", at } = event;
      return adapt(message, { side, near, far, heldAt: at, now: at, notes }) as TariffMessage[];
    }
    near.apply(event);
    far.apply(event);
    return [];
  }
}
