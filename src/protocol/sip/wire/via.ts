// What a stack needs of the top Via (RFC 3261, 18.2.2 and 20.42; RFC 3581).
import { withParameters } from "./headers.js";
import { sentByOf } from "./message.js";

export interface Via {
  /** Host and port, in one spelling. */
  sentBy: string | undefined;
  /** As it is written, and so perhaps out of range. */
  port: number | undefined;
  /** Empty where it has none. */
  branch: string;
  hasRport: boolean;
  hasReceived: boolean;
}

const USUAL_VIA =
  /^SIP\/2\.0\/[A-Z]+ ([a-z\d.-]+(?::(\d{1,5}))?)(;rport)?;branch=([\w.-]+)(;rport(?:=\d+)?)?(;received=[\d.]+)?$/;

export function viaOf(text: string): Via {
  const usual = USUAL_VIA.exec(text);
  if (usual)
    return {
      sentBy: usual[1],
      port: usual[2] === undefined ? undefined : Number(usual[2]),
      branch: usual[4] as string,
      hasRport: (usual[3] ?? usual[5]) !== undefined,
      hasReceived: usual[6] !== undefined,
    };
  const { value, parameters } = withParameters(text);
  const port = /:\s*(\d{1,5})$/.exec(value)?.[1];
  return {
    sentBy: sentByOf(text),
    port: port === undefined ? undefined : Number(port),
    branch: parameters.get("branch") ?? "",
    hasRport: parameters.has("rport"),
    hasReceived: parameters.has("received"),
  };
}
