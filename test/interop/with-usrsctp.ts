// Runs in a network namespace for usrsctp.test.ts, and prints what happened as JSON.

import { SctpTransport } from "../../src/protocol/sctp/transport.js";
import { system } from "../../src/system/environment.js";
import { until } from "../../src/tools/demo/lab.js";
import { background, cleanUp } from "../support/run.js";

/** As many as usrsctp can answer on. */
const ITS_STREAMS = 10;
const listen = process.argv[2] === "listen";
const end = (port, udpPort) => ({ address: "127.0.0.1", port, udpPort });

async function main() {
  const transport = new SctpTransport(
    {
      mode: "udp",
      listen,
      local: end(2905, 9899),
      remote: end(7, 9900),
      reconnectMs: 200,
    },
    system,
  );
  const received = [];
  let streams = 0;
  await transport.start({
    up(count) {
      streams = count;
    },
    down() {},
    message: (message, stream) => received.push([stream, message.toString()]),
  });
  const peer = listen
    ? background("/usr/lib/usrsctp/client", ["127.0.0.1", "2905", "0", "9900", "9899"], { stdio: "pipe" })
    : background("/usr/lib/usrsctp/echo_server", ["9900", "9899"]);
  await until("the association", () => streams > 0, 20_000);
  const sent = listen
    ? [[0, "from isup-sci"]]
    : Array.from({ length: 500 }, (_, index) => [
        index % ITS_STREAMS,
        `message ${index} ${"x".repeat(index * 4)}`,
      ]);
  for (const [stream, text] of sent) transport.send(Buffer.from(text), stream);
  peer.child.stdin?.write("from usrsctp\n");
  await until(
    "the answers",
    () => received.length >= sent.length && (!listen || peer.output.includes("from isup-sci")),
    30_000,
  );
  console.log(JSON.stringify({ sent, received, output: listen ? peer.output.slice(-2000) : "" }));
  await transport.close();
}

main()
  .catch((error) => {
    console.error(error);
    cleanUp();
    process.exit(1);
  })
  .finally(cleanUp);
