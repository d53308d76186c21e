// A tariff that no call takes gets its outcome all the same, from a call that has ended already.
import { CallClock } from "../../base/clock.js";
import { isOctets } from "../../base/octets.js";
import { Runner, type RunnerUser } from "../../host/embed/runner.js";
import { cicOf } from "../../protocol/isup/wire/message.js";
import { header } from "../../protocol/sip/wire/headers.js";
import type { SipMessage } from "../../protocol/sip/wire/message.js";
import type { Switch } from "./bridge.js";
import { newLabel } from "./notices.js";

export function reportUnmatched(node: Switch, message: Uint8Array | SipMessage): void {
  const clock = new CallClock(node.clock);
  const label = newLabel("sip", clock.now());
  const user: RunnerUser = {
    handle: (call, events, now) => call.handle(events, now),
    perform: (effect) =>
      (effect.type === "outcome" || effect.type === "warning" || effect.type === "discrepancy") &&
      node.observers.notice(effect, label),
    failedAt: ({ type }, error) => node.observers.notice({ type: "fault", at: type, error }, label),
  };
  // The sender counts as the callee, so that an answer with a tariff is reported as a discrepancy.
  const caller = isOctets(message) || message.method ? "sip" : "isup";
  const runner = new Runner(node.interworking.newCall({ caller }), user, clock, node.watch);
  label.cic = isOctets(message) ? cicOf(message) : -1;
  label.facts.callId = isOctets(message) ? "" : (header(message.headers, "call-id") ?? "");
  runner.release();
  runner.run(isOctets(message) ? { type: "isupReceived", message } : { type: "sipReceived", message });
}
