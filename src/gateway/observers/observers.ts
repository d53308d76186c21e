// Those who listen to the calls: the log, the metrics, the host's hooks and Rf.
import { messageOf } from "../../base/error.js";
import type { Logger } from "../../base/logger.js";
import type { RfClient, RfSession } from "../../billing/index.js";
import { logEffect } from "../../host/embed/log.js";
import type { Admission } from "../admission.js";
import type { CallLabel, Notice, Observer } from "../call/notices.js";
import type { GatewayHooks } from "../hooks.js";

/** One observer's failure keeps nothing from the others, or from the call. */
export class Observers implements Observer {
  private readonly all: Observer[];

  constructor(all: Observer[]) {
    this.all = all;
  }

  notice(notice: Notice, call: CallLabel): void {
    for (const observer of this.all) {
      try {
        const done = observer.notice(notice, call) as PromiseLike<unknown> | undefined;
        done?.then?.(undefined, (error) => this.failed(notice, call, error));
      } catch (error) {
        this.failed(notice, call, error);
      }
    }
  }

  private failed({ type }: Notice, call: CallLabel, error: unknown): void {
    if (type !== "fault") this.notice({ type: "fault", at: type, error }, call);
  }
}

/** `billed`: entries name the call's records too. */
export function callLog(logger: Logger, billed: boolean): Observer {
  const fieldsOf = ({ cic, sipICallId, facts }: CallLabel): Record<string, unknown> => {
    const { callId, icid, origIoi, termIoi } = facts;
    const fields = sipICallId === undefined ? { cic, callId } : { cic, callId, sipICallId };
    return billed && icid !== "" ? Object.assign(fields, { icid, origIoi, termIoi }) : fields;
  };
  return {
    notice(notice, call) {
      if (notice.type === "billable") return;
      const fields = fieldsOf(call);
      if (notice.type === "ended") {
        const { answered, cause, total } = notice;
        fields.caller = call.facts.caller;
        fields.answered = answered;
        fields.cause = cause;
        if (total && total.unit !== null) {
          fields.total = total.total;
          fields.unit = total.unit;
        }
        logger.info("call ended", fields);
      } else if (notice.type === "remark") logger.warn(notice.text, { ...fields, ...notice.fields });
      else if (notice.type === "fault")
        logger.error(`the host failed at ${notice.at}: ${messageOf(notice.error)}`, fields);
      else logEffect(logger, notice, fields);
    },
  };
}

export function hostHooks(hooks: GatewayHooks, admission: Admission): Observer {
  return {
    notice(notice, { cic, facts: { callId } }) {
      if (notice.type === "discrepancy") return hooks.discrepancy?.(notice.discrepancy, { cic, callId });
      if (notice.type !== "outcome" || !hooks.outcome) return undefined;
      return admission.timed(() => hooks.outcome?.(notice.outcome, { cic, callId }));
    },
  };
}

/** Offline charging. The client is made once the gateway starts. */
export function rfRecords(node: { readonly rf: RfClient | undefined }): Observer {
  const sessions = new WeakMap<CallLabel, RfSession>();
  return {
    notice(notice, call) {
      if (notice.type !== "billable" || !node.rf) return;
      const session = sessions.get(call) ?? node.rf.newSession(call.facts);
      sessions.set(call, session);
      session.apply(notice.event);
    },
  };
}
