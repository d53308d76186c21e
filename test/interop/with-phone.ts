// One call with a softphone, for phones.test.ts. Runs in a network namespace, and prints what happened as JSON.
import { setTimeout as sleep } from "node:timers/promises";
import { iam } from "../../src/protocol/isup/wire/parameters.js";
import { complete } from "../../src/protocol/isup/wire/progress.js";
import { until } from "../../src/tools/demo/lab.js";
import { addOn, premiumTariff } from "../../src/tools/demo/tariffs.js";
import { report } from "../support/namespace.js";
import { PHONE_NUMBER, phoneLab } from "../support/phone-lab.js";

const [name, caller, story] = process.argv.slice(2);
const WAIT_MS = 15_000;
const seen = { crgas: [] };

/** The CRGA may come long after, so nothing waits for it. */
function charge(call, request, carrier) {
  const index = seen.crgas.push(null) - 1;
  call.charge(request, carrier, 60_000).then(
    (accepted) => seen.crgas.splice(index, 1, accepted),
    () => {},
  );
}

function send(call, message) {
  if (story === "tariff") charge(call, premiumTariff(call.own), message);
  else call.send(message);
}

async function fromPhone({ phone, exchange, uri, sent }) {
  phone.dial(uri("+499000012345"));
  const call = await exchange.calls.take("IAM", undefined, WAIT_MS);
  send(call, complete(call.circuit.cic, "ACM", true));
  await sleep(1000);
  call.answer();
  await sent("gateway", 200, "INVITE");
  await sent("phone", "ACK");
  return call;
}

async function toPhone({ phone, exchange, sent }) {
  const call = exchange.seize();
  const called = { nature: "national", digits: PHONE_NUMBER.replace("+49", "") };
  const calling = { nature: "national", digits: "4012345678", restricted: false, verified: true };
  send(call, iam(call.circuit.cic, { called, calling }));
  await sent("phone", 180, "INVITE");
  await sleep(1000);
  phone.answer();
  await call.expect("ANM", WAIT_MS);
  await sent("gateway", "ACK");
  return call;
}

/** The direction of the phone's offer, and of our answer. */
async function reInvite({ phone, sent }, verb) {
  phone[verb]();
  const messages = [await sent("phone", "INVITE"), await sent("gateway", 200, "INVITE")];
  await sent("phone", "ACK");
  // Linphone takes no command until it has started its streams again.
  await sleep(1000);
  return messages.map(({ text }) => /^a=(sendonly|recvonly|inactive)/m.exec(text)?.[1] ?? "sendrecv");
}

async function run(lab) {
  const { phone, sent, busy } = lab;
  const call = await (caller === "phone" ? fromPhone(lab) : toPhone(lab));
  if (caller === "phone") await sent("phone", "INVITE");
  await sleep(3000);
  seen.talking = busy();
  if (call.ended.all.length > 0) throw new Error("the call ended by itself");
  seen.hold = await reInvite(lab, "hold");
  seen.resume = await reInvite(lab, "resume");
  if (story === "tariff") {
    charge(call, addOn(199, call.own, call.peer));
    await until("both outcomes", () => lab.outcomes.length >= 2, WAIT_MS);
    await sleep(1000);
  }
  seen.atEnd = busy();

  const start = performance.now();
  if (story === "killed") await phone.stop("SIGKILL");
  else if (caller === "phone") {
    phone.hangUp();
    await sent("gateway", 200, "BYE");
  } else {
    call.hangUp();
    await sent("phone", 200, "BYE");
  }
  await until(
    "a free circuit",
    () => busy().every((count) => count === 0),
    story === "killed" ? 40_000 : WAIT_MS,
  );
  seen.freedMs = performance.now() - start;
  seen.causes = call.ended.all;
}

async function main() {
  const lab = await phoneLab(name, {
    peer: { multipart: false },
    sip: story === "killed" ? { probeMs: 1000 } : {},
  });
  await run(lab).catch((error) => {
    const ladder = lab.messages.all.map(
      ({ from, what, cseq, type = "" }) => `${from}: ${what} (${cseq}) ${type}`,
    );
    const log = lab.log.filter(({ level }) => level !== "debug").map((entry) => JSON.stringify(entry));
    throw new Error([error.message, ...ladder, ...log, lab.phone.output.slice(-1000)].join("\n"));
  });
  await lab.stop();
  return { ...seen, messages: lab.messages.all, outcomes: lab.outcomes };
}

report(main());
