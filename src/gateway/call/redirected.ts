// A call that a 3xx may send to another number. Its records follow it there, and so does its credit.
import type { Pending } from "../../base/pending.js";
import type { CreditSession, CreditVerdict } from "../../billing/index.js";
import { CAUSE } from "../../protocol/isup/wire/causes.js";
import { subscriberOf } from "../../protocol/sip/wire/uri.js";
import { isSameNumber } from "../numbers/e164.js";
import { numberIn } from "../numbers/number-uri.js";
import { Call } from "./bridge.js";
import { type Marks, type Message, Prepaid } from "./prepaid.js";

export abstract class RedirectableCall<Backward> extends Call<Backward> {
  declare protected prepaid: Prepaid | undefined;
  /** These two are there only on a prepaid call. */
  declare private credit: CreditSession | undefined;
  declare private hasTariff: true | undefined;

  override newCreditSession(): CreditSession {
    this.credit = super.newCreditSession();
    return this.credit;
  }

  override askCredit(message: Message, marks: Marks): Promise<CreditVerdict> {
    this.hasTariff = true;
    return super.askCredit(message, marks);
  }

  /**
   * Settles once the INVITE may go to `uri`, and never for a call that may not. The server rates by the
   * called number, so a prepaid call gives back the old number's credit and asks for the new one's.
   */
  redirected(uri: string): Pending<void> {
    const { countryCode } = this.node.settings.isup;
    const { facts } = this;
    const [before, after] = [facts.calledParty, uri].map((one) => numberIn(subscriberOf(one), countryCode));
    const needsCredit =
      this.prepaid && uri !== facts.calledParty && !isSameNumber(before, after, countryCode);
    if (needsCredit && this.hasTariff) {
      this.drop(
        "it is redirected, and its tariff has credit only for the number that was dialled",
        CAUSE.interworking,
      );
      return new Promise(() => {});
    }
    if (needsCredit) this.credit?.end();
    facts.calledParty = uri;
    if (!needsCredit) return undefined;
    this.prepaid = new Prepaid(this, this.clock);
    return this.prepaid.begin();
  }
}
