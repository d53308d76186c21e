// Loaded into the gateway before it starts. One SIGURG begins a CPU profile, and the next writes it.
const { renameSync, writeFileSync } = require("node:fs");
const { Session } = require("node:inspector");

const session = new Session();
const file = process.env.RACE_PROFILE;
session.connect();
process.once("SIGURG", () => {
  process.once("SIGURG", () =>
    session.post("Profiler.stop", (_, { profile }) => {
      writeFileSync(`${file}.part`, JSON.stringify(profile));
      renameSync(`${file}.part`, file);
    }),
  );
  session.post("Profiler.enable");
  session.post("Profiler.setSamplingInterval", { interval: 250 });
  session.post("Profiler.start");
});
