// Checks the events that a host gives to the public `handle`. The rest of the call trusts their types.
import { isOctets } from "../../base/octets.js";
import { flag, maybe, moment, oneOf, text, whole } from "../../base/settings.js";
import { givenContent, givenMessage, givenOctets, givenResult } from "../carrier/sip/given.js";
import type { CallEvent } from "./events.js";

const id = whole(0, Number.MAX_SAFE_INTEGER);
const optionalFlag = maybe(flag);
const carrier = oneOf("invite", "200");
const side = oneOf("isup", "sip");
const timerName = text(/./, "the name of a timer");

/** The event with only the fields of its type. An unknown type passes, and the call refuses it. */
export function checkedEvent(event: CallEvent): CallEvent {
  switch (event?.type) {
    case "isupReceived":
    case "isupUnconfirmed":
      return { type: event.type, message: givenOctets(event.message, "message") };
    case "isupSending":
      // The host may reuse its buffer while the call holds the message.
      return {
        type: event.type,
        message: Uint8Array.prototype.slice.call(givenOctets(event.message, "message")),
      };
    case "isupLost":
      return {
        type: event.type,
        message: givenOctets(event.message, "message"),
        forGood: optionalFlag(event.forGood, "forGood"),
      };
    case "sipReceived":
    case "sipIgnored": {
      const { type, message } = event;
      return typeof message === "string" || isOctets(message)
        ? event
        : { type, message: givenMessage(message, "message") };
    }
    case "sipSending":
      return {
        type: event.type,
        content: event.content ? givenContent(event.content, "content") : undefined,
        carrier: carrier(event.carrier, "carrier"),
        multipart: optionalFlag(event.multipart, "multipart"),
      };
    case "sipResult":
      return event.id === null ? event : { type: event.type, id: id(event.id, "id"), ...givenResult(event) };
    case "cleared":
      return { type: event.type, side: side(event.side, "side") };
    case "creditResult":
      return { type: event.type, id: id(event.id, "id"), granted: flag(event.granted, "granted") };
    case "standstill":
      return { type: event.type, from: moment(event.from, "from"), to: moment(event.to, "to") };
    case "clockSet":
      return { type: event.type, ms: moment(event.ms, "ms") };
    case "timeout":
      return { type: event.type, timer: timerName(event.timer, "timer") };
    default:
      return event;
  }
}
