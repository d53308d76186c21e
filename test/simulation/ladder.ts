// The messages of one call, and the faults around it, as text.
import { header } from "../../src/protocol/sip/wire/headers.js";
import { parseSip, tagOf } from "../../src/protocol/sip/wire/message.js";
import { sdpOf } from "../../src/protocol/sip/wire/sdp.js";
import { appsIn, asesIn, isSegment, isupOf } from "./exchange.js";
import { portIn } from "./offers.js";
import { markOf } from "./party.js";
import { isupsIn } from "./sip-i-exchange.js";
import { tariffsIn } from "./sip-peer.js";

const WIDTH = 44;
const named = (message) =>
  message.crga
    ? `CRGA ${message.crga.acknowledgementIndicators.accepted ? "yes" : "no"}`
    : `${Object.keys(message)[0].toUpperCase()} ${markOf(message)}`;

const tariffsOf = (message) => [
  ...asesIn(message).map(named),
  ...appsIn(message)
    .filter(isSegment)
    .map(({ remaining }) => `segment, ${remaining} more`),
];

function labelOf({ protocol, octets, call }) {
  if (protocol === "isup") {
    const message = isupOf(octets);
    return [`${message.type} ${message.cic}`, ...tariffsOf(message)].join(" ");
  }
  const message = parseSip(octets);
  const inside = isupsIn(message).flatMap((one) => [one.type, ...tariffsOf(one)]);
  const tags = [tagOf(message, "from"), tagOf(message, "to")];
  const fork = call?.parties.findIndex(({ forks, leg }) => forks && tags.includes(leg.data.tag));
  const sdp = sdpOf(message);
  return [
    fork >= 0 && `#${fork}`,
    message.status,
    header(message.headers, "cseq"),
    sdp && `:${portIn(sdp)}`,
    ...inside,
    ...tariffsIn(message).map(named),
  ]
    .filter(Boolean)
    .join(" ")
    .trim();
}

/** `steps` have `text`, or are messages with `protocol`, `side`, `octets`, `inward` and `fate`. */
export function ladder(steps, start) {
  const lines = steps.map((step) => {
    const time = ((step.at - start) / 1000).toFixed(3).padStart(9);
    if (step.text) return `${time}  ${step.text}`;
    const { side, inward, fate } = step;
    const label = ` ${labelOf(step)} `;
    const rightward = inward === (side === "isup");
    const head = fate === "lost" ? "x" : rightward ? ">" : "<";
    const arrow = rightward
      ? `--${label}`.padEnd(WIDTH - 1, "-") + head
      : `${head}-${label}`.padEnd(WIDTH, "-");
    const gap = " ".repeat(WIDTH);
    return `${time} |${side === "isup" ? arrow : gap}|${side === "sip" ? arrow : gap}|`;
  });
  return [`  seconds ${"exchange".padEnd(WIDTH - 2)}${"gateway".padEnd(WIDTH - 3)}SIP peer`, ...lines].join(
    "\n",
  );
}
