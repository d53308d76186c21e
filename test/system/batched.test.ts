import { expect, test } from "vitest";
import { batched } from "../../src/system/batched.js";
import { tool } from "../support/run.js";

test("the lines of one turn leave in one write", async () => {
  const writes = [];
  const stream = batched({ write: (text) => writes.push(text) });
  for (const lines of [["a\n", "b\n"], ["c\n"]]) {
    for (const line of lines) stream.write(line);
    await new Promise(setImmediate);
  }
  expect(writes).toEqual(["a\nb\n", "c\n"]);
});

test("and none is lost when the process ends in that turn", () => {
  const script = 'require("./dist/system/batched.js").batched(process.stdout).write("last"); process.exit()';
  expect(tool(process.execPath, ["-e", script])).toBe("last");
});
