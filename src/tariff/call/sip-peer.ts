// What the SIP peer is known to take, and which of its early dialogs are alive.

import { NONE, plus } from "../../base/lists.js";
import { header, headerList } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import { acceptsMultipart, acceptsType } from "../../protocol/sip/wire/mime.js";
import { acceptsVersion1, SCI_TYPE } from "../carrier/sip/tariff-body.js";

const MAX_DIALOGS = 64;

export class SipPeer {
  has100rel = false;
  /** 4.3.2.0: version 1 is assumed until the peer's Accept says otherwise. */
  takesVersion1 = true;
  /** The host's word, which no Accept overrules. */
  multipartAllowed: boolean;
  /** Their tags. */
  earlyDialogs: readonly string[] = NONE;
  private multipartAccepted = true;
  private tariffAccepted = false;

  constructor(multipartAllowed: boolean) {
    this.multipartAllowed = multipartAllowed;
  }

  get takesMultipart(): boolean {
    return this.multipartAllowed && this.multipartAccepted;
  }

  /**
   * Whether a tariff may be the body of an INVITE, a 183 or a 200. Twinkle, which sends no Accept, ends
   * the call at any body there but SDP. So a peer that the host has marked must ask for tariffs.
   */
  get takesTariffInSetUp(): boolean {
    return this.multipartAllowed || this.tariffAccepted;
  }

  /** `status` is that of a response to an INVITE, or 0. */
  learn({ method, headers }: SipMessage, status: number, settingUp: boolean): void {
    if (method === "INVITE" && settingUp) {
      const options = [...headerList(headers, "supported"), ...headerList(headers, "require")];
      this.has100rel = options.some((option) => option.toLowerCase() === "100rel");
    }
    // After any other failure the next INVITE may go to someone else.
    if ((status >= 300 && status !== 415) || header(headers, "accept") === undefined) return;
    this.takesVersion1 = acceptsVersion1(headers) ?? this.takesVersion1;
    const accept = headerList(headers, "accept");
    this.multipartAccepted = acceptsMultipart(accept);
    this.tariffAccepted = acceptsType(accept, SCI_TYPE) === true;
  }

  responded(status: number, tag: string | undefined): void {
    if (status >= 300) this.earlyDialogs = NONE;
    else if (status > 100 && tag !== undefined && !this.earlyDialogs.includes(tag))
      this.earlyDialogs = plus(this.earlyDialogs.slice(0, MAX_DIALOGS), tag);
  }
}
