import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createCreditClient } from "isup-sci/billing";
import { createLiveInterworking } from "isup-sci/embed";

// Once for the MGCF.
const interworking = createLiveInterworking({ network: "0.2.262.2.9", agreedNetworks: ["0.2.262.1"] });
const credit = createCreditClient({
  originHost: "mgcf.example.net",
  originRealm: "example.net",
  destinationRealm: "example.net",
  servers: [{ address: "127.0.0.1", port: Number(process.argv[2] ?? 3868) }],
  mode: "money",
  currency: "EUR",
});

// Once for each call.
const release = (cause, why) => console.log(`release the call, cause ${cause}: ${why}`);
const session = credit.newSession(
  {
    caller: "sip",
    callId: "a84b4c76e66710",
    icid: "1234bc9876e",
    callingParty: "tel:+493012345678",
    calledParty: "tel:+499000012345",
    requestedAt: Date.now(),
  },
  { release },
);

const { granted, why } = await session.start();
if (granted) {
  const call = interworking.newCall(
    { caller: "sip", cic: 1, credit: true, creditStartAndStop: true },
    {
      sendIsup: (message) => console.log("ISUP out:", Buffer.from(message).toString("hex")),
      sendSip: async () => 200,
      askCredit: (message, marks) => session.ask(message, marks),
      metered: (event) => session.apply(event),
      outcome: (outcome) => session.outcome(outcome),
      release,
    },
  );
  call.sipReceived("INVITE tel:+499000012345 SIP/2.0\r\nCSeq: 1 INVITE\r\nSupported: 100rel\r\n\r\n");
  call.sendIsup(Buffer.from("0100010060010a0002000703100900103254", "hex")); // IAM
  const acm = readFileSync(new URL("acm.hex", import.meta.url), "utf8").trim();
  call.isupReceived(Buffer.from(acm, "hex")); // an ACM with a CRGT
  await sleep(500); // it rings
  call.isupReceived(Buffer.from("01000900", "hex")); // ANM
  session.answered();
  call.sendSip("200");
  await sleep(300); // they talk
  call.release();
  console.log("total:", call.total().total, call.total().unit);
} else console.log("refuse the call:", why);
session.end();
await credit.close();
