import { type Headers, splitOutside, withParameters } from "./headers.js";

const USUAL_URI = /^<((?:sips?|tel):[!#-;=?-~]{1,1024})>(?:;|$)/;

/** The URI of a From, To, Contact or Route value; undefined unless it could stand in a request line. */
export function uriOf(value: string | undefined): string | undefined {
  if (value === undefined) return undefined;
  const usual = USUAL_URI.exec(value);
  if (usual) return usual[1];
  const address = splitOutside(value, ";")[0] as string;
  const uri = address.endsWith(">") ? address.slice(address.lastIndexOf("<") + 1, -1) : address;
  return /^(?:sips?|tel):[!#-;=?-~]{1,1024}$/i.test(uri) ? uri : undefined;
}

/** Octet by octet, so that a broken escape stays as it is. */
const unescaped = (text: string): string =>
  !text.includes("%")
    ? text
    : text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));

/** Each `name=value` without its escapes, and with the name in lower case. */
function pairsOf(pieces: string[]): Headers {
  return pieces.map((piece) => {
    const equals = piece.indexOf("=");
    const name = equals < 0 ? piece : piece.slice(0, equals);
    return [unescaped(name).toLowerCase(), unescaped(piece.slice(name.length + 1))];
  });
}

/** An entry of History-Info or Diversion. Its text is as the peer sent it, and is not fit to be written. */
export interface Target {
  /** Without the headers that are escaped in it. */
  uri: string;
  uriParameters: Map<string, string>;
  headers: Headers;
  /** Those after the URI. */
  parameters: Map<string, string>;
}

/** More lenient than uriOf, since peers leave the spaces and quotes of a Reason unescaped. */
export function targetOf(entry: string): Target {
  const { value, parameters } = withParameters(entry);
  const whole = value.endsWith(">") ? value.slice(value.lastIndexOf("<") + 1, -1) : value;
  const [uri = "", ...headers] = whole.trim().split("?");
  return {
    uri,
    uriParameters: new Map(pairsOf(uri.split(";").slice(1))),
    headers: pairsOf(headers.flatMap((some) => some.split("&"))),
    parameters,
  };
}

export interface Subscriber {
  /** Digits, after a plus sign if it has one. A to E are digits too, as networks route by them. */
  number: string;
  /** Those of RFC 3966, by their names in lower case, and without escapes. */
  parameters: Map<string, string>;
}

/** Without its visual separators. Undefined for what is no number, such as a name spelt in A to E. */
export function digitsOf(text: string | undefined): string | undefined {
  const dialled = (text ?? "").replace(/[().-]/g, "").toUpperCase();
  return /^\+?(?=.*\d)[\dA-E]{1,32}$/.test(dialled) ? dialled : undefined;
}

/** Plain digits, and no parameter but `user=phone`. */
const USUAL_SUBSCRIBER = /^(?:tel:(\+?\d{1,32})|sips?:(\+?\d{1,32})@[^;?]*(;user=phone)?)$/;

/** The telephone number in a SIP or tel URI. */
export function subscriberOf(uri: string | undefined): Subscriber | undefined {
  if (uri === undefined) return undefined;
  const usual = USUAL_SUBSCRIBER.exec(uri);
  if (usual) {
    const parameters = new Map<string, string>();
    if (usual[3]) parameters.set("user", "phone");
    return { number: (usual[1] ?? usual[2]) as string, parameters };
  }
  const [, tel, user, after = ""] = /^(?:tel:(.+)|sips?:([^@:]+)(?::[^@]*)?@[^;?]*([^?]*))/i.exec(uri) ?? [];
  // A parameter belongs before the @ (RFC 3261, 19.1.6), but is often put after the host.
  const [dialled = "", ...rest] = (tel ?? `${user ?? ""}${after}`).split(";");
  const number = digitsOf(unescaped(dialled));
  return number === undefined ? undefined : { number, parameters: new Map(pairsOf(rest).reverse()) };
}

export function numberOf(uri: string | undefined): string | undefined {
  return subscriberOf(uri)?.number;
}
