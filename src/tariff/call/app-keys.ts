// How the call knows its own BER again, in a message that the host reports as lost.
import { attempt, TariffError } from "../../base/error.js";
import { parseIsup } from "../../protocol/isup/wire/message.js";
import { appValues, CHARGING_CONTEXT, readApp } from "../carrier/isup/app.js";

/** Segments are known by their shared reference, since the loss of one is the loss of all. */
export function appKey(ber: Uint8Array, reference?: number): string {
  return reference === undefined ? Buffer.from(ber).toString("base64") : `#${reference}`;
}

export function appKeysIn(octets: Uint8Array): string[] {
  const message = attempt(() => parseIsup(octets));
  // What cannot be taken apart passed through as it was, so nothing of ours is in it.
  if (!message || message instanceof TariffError) return [];
  return appValues(message).flatMap((value) => {
    const app = attempt(() => readApp(value));
    return app instanceof TariffError || app.context !== CHARGING_CONTEXT
      ? []
      : appKey(app.data, app.reference);
  });
}
