import { withParameters } from "./headers.js";

/** The URI of a From, To, Contact or Route value; undefined unless it could stand in a request line. */
export function uriOf(value: string | undefined): string | undefined {
  const { value: address } = withParameters(value ?? "");
  const uri = address.endsWith(">") ? address.slice(address.lastIndexOf("<") + 1, -1) : address;
  return /^(?:sips?|tel):[!#-;=?-~]{1,1024}$/i.test(uri) ? uri : undefined;
}

/** The telephone number in a SIP or tel URI: digits, after a plus sign if it has one. */
export function numberOf(uri: string | undefined): string | undefined {
  const user = /^(?:tel:([^;]+)|sips?:([^;@:]+)(?:[;:][^@]*)?@)/i.exec(uri ?? "");
  const dialled = (user?.[1] ?? user?.[2] ?? "").replace(/^%2b/i, "+").replace(/[().-]/g, "");
  return /^\+?\d{1,32}$/.test(dialled) ? dialled : undefined;
}
