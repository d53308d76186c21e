// All that the simulation reads of a gateway beyond its status, its hooks, its log and the wire.

/** The Call-IDs of the dialogs, and the number of transactions. */
export const heldByAgent = ({ usages, stack }) => ({
  dialogs: [...usages.values()].map(({ callId }) => callId),
  transactions: stack.transactions,
});

export const busyOn = ({ circuits }) =>
  [...circuits.values()].filter(({ state }) => state !== "idle").map(({ cic }) => cic);

/** What each of its SIP agents holds, and the circuits that are not idle. */
export function insidesOf({ sip, isup }) {
  return {
    agents: [sip.agent, isup.agent].filter(Boolean).map(heldByAgent),
    busy: isup.group ? busyOn(isup.group) : [],
  };
}
