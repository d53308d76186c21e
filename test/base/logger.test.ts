import { expect, test } from "vitest";
import { guardedLogger } from "../../src/base/logger.js";

const fail = () => {
  throw new Error("no room");
};

test.each([
  ["throws", fail],
  ["rejects", async () => fail()],
])("a logger that %s loses those entries, and is told how many once it works", async (_, broken) => {
  const host = { info: broken, error: broken };
  const logger = guardedLogger(host);
  for (const message of ["a", "b"]) await logger.info(message);
  const heard = [];
  host.info = host.error = (message) => heard.push(message);
  for (const message of ["c", "d"]) logger.info(message);
  expect([heard, logger.lost]).toEqual([["2 log lines were lost", "c", "d"], 2]);
});
