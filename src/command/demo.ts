import { writeFileSync } from "node:fs";
import { summaryOf } from "../tariff/explain/words.js";
import { kindOf } from "../tariff/model/inspect.js";
import { auditCapture } from "../tools/audit/index.js";
import { ladderLines } from "../tools/audit/report/text.js";
import { costText, partiesText } from "../tools/audit/report/words.js";
import { startLab } from "../tools/demo/lab.js";
import { runCalls } from "../tools/demo/script.js";
import { startSipILab } from "../tools/demo/sip-i-lab.js";
import { type Command, EXIT, print, SWITCH, VALUE } from "./command.js";
import { fileError } from "./input/file.js";

export const command: Command = {
  help: `Usage: isup-sci demo [--sip-i] [--pcap FILE]

Starts the gateway, a simulated exchange and a simulated SIP peer on loopback, runs a premium-rate
call in each direction, and prints what crossed the sockets.

  --sip-i              The exchange sends its ISUP inside SIP, and not over M3UA
  --pcap FILE          Save the traffic, for Wireshark or for \`isup-sci audit\`

Examples:
  isup-sci demo --pcap demo.pcap
  isup-sci demo --sip-i`,
  flags: { "sip-i": SWITCH, pcap: VALUE },
  takesFile: false,
  async run(_file, flags) {
    const outcomes = new Map<string, string[]>();
    const start = flags["sip-i"] ? startSipILab : startLab;
    const lab = await start(undefined, {
      outcome({ message, outcome, detail }, { callId }) {
        const what = message ? `${kindOf(message).toUpperCase()} "${summaryOf(message, 1000)}"` : "A tariff";
        outcomes.set(callId, [...(outcomes.get(callId) ?? []), `${what} was ${outcome}: ${detail}.`]);
      },
    });
    await runCalls(lab, !flags["sip-i"]).finally(() => lab.stop());
    const { file } = lab.recorder;
    await auditCapture([file], (call) => {
      const callId = call.legs.find(({ protocol }) => protocol === "sip")?.name ?? "";
      const heading = `Call ${call.number}: ${partiesText(call)}`;
      print(
        [
          heading,
          "",
          ...ladderLines(call),
          "",
          ...(outcomes.get(callId) ?? []),
          `The call cost ${costText(call)}.`,
          "\n",
        ].join("\n"),
      );
    });
    if (typeof flags.pcap !== "string") return EXIT.done;
    try {
      writeFileSync(flags.pcap, file);
    } catch (error) {
      throw fileError("write", flags.pcap, error);
    }
    print(`The traffic is in ${flags.pcap}.`);
    return EXIT.done;
  },
};
