import { readFileSync } from "node:fs";
import { createLiveInterworking } from "isup-sci/embed";

// Once for the MGCF. A winston logger of your own may follow the options.
const interworking = createLiveInterworking({ network: "0.2.262.2.9", agreedNetworks: ["0.2.262.1"] });

// Once for each call. These callbacks are where your ISUP and SIP stacks go.
const call = interworking.newCall(
  { caller: "sip", cic: 1 },
  {
    sendIsup: (message) => console.log("ISUP out:", Buffer.from(message).toString("hex")),
    async sendSip({ carrier, content }) {
      console.log(`SIP out (${carrier}):`, content.headers[0]?.join(": ") ?? "no body");
      return 200; // the final status; for a reliable 1xx or a 200, once its PRACK or ACK has come
    },
    release: (cause) => console.log("release the call, cause", cause),
    outcome: ({ id, outcome, detail }) => console.log(`tariff ${id} ${outcome}: ${detail}`),
    discrepancy: ({ isup, sip }) => console.log(`ISUP bills ${isup.total}, but SIP ${sip.total}`),
  },
);

// Tell it what arrives, and let what you send pass through it.
call.sipReceived("INVITE tel:+499000012345 SIP/2.0\r\nCSeq: 1 INVITE\r\nSupported: 100rel\r\n\r\n");
call.sendIsup(Buffer.from("0100010060010a0002000703100900103254", "hex")); // IAM
const acm = readFileSync(new URL("acm.hex", import.meta.url), "utf8").trim();
call.isupReceived(Buffer.from(acm, "hex")); // an ACM with a CRGT
await new Promise(setImmediate); // the PRACK comes
call.isupReceived(Buffer.from("01000900", "hex")); // ANM
call.sendSip("200");
await new Promise((resolve) => setTimeout(resolve, 100));
call.release();
console.log("total:", call.total().total, call.total().unit);
