// The expected codes are those of the JSON-RPC 2.0 specification, clauses 4 to 7.
import { expect, test } from "vitest";
import { request, served } from "./support.js";

const totals = '"jsonrpc":"2.0","method":"totals","params":{"call":"a","now":0}';

test.each(["0", "-1", "1.5", '""', '"9\\"1"', "null", "18446744073709551615", "1e999"])(
  "the id %s comes back as it went",
  (id) => {
    const { service } = served();
    expect(service.line(`{${totals},"id":${id}}`)).toContain(`"id":${id},"result"`);
    expect(service.line(`[1,{${totals},"id":${id}}]`)).toContain(`"id":${id},"result"`);
  },
);

test.each([
  ['{"jsonrpc":"2.0","method":"totals', -32700, null, ""],
  ["[]", -32600, null, ""],
  ["null", -32600, null, ""],
  [`[${"1,".repeat(1000)}1]`, -32600, null, ""],
  ['{"jsonrpc":"2.0","method":1,"params":"bar"}', -32600, null, "method"],
  ['{"method":"totals","id":3}', -32600, 3, "jsonrpc"],
  [`{${totals},"id":{}}`, -32600, null, "id"],
  ['{"jsonrpc":"2.0","method":"totals","params":"a","id":3}', -32600, 3, "params"],
  ['{"jsonrpc":"2.0","method":"constructor","id":"1"}', -32601, "1", "method"],
  ['{"jsonrpc":"2.0","method":"totals","params":["a",0],"id":3}', -32602, 3, "params"],
  ['{"jsonrpc":"2.0","method":"forget","params":{"call":"a","cal":1},"id":3}', -32602, 3, "cal"],
  ['{"jsonrpc":"2.0","method":"forget","id":3}', -32602, 3, "call"],
])("%# is refused", (line, code, id, path) => {
  expect(JSON.parse(served().service.line(line))).toEqual({
    jsonrpc: "2.0",
    id,
    error: { code, message: expect.any(String), data: expect.objectContaining({ path }) },
  });
});

test("a batch answers all but its notifications, in order", () => {
  const warnings = [];
  const { service } = served({ warn: (message) => warnings.push(message) });
  const notification = { jsonrpc: "2.0", method: "newCall", params: { call: "b", caller: "isup" } };
  const responses = service.request([
    notification,
    request("forget", { call: "b" }, 5),
    1,
    request("x", {}, 6),
  ]);
  expect(responses.map(({ id, error }) => [id, error?.code])).toEqual([
    [5, undefined],
    [null, -32600],
    [6, -32601],
  ]);
  expect(service.request([notification, notification])).toBeUndefined();
  expect(warnings).toEqual([expect.stringContaining("the name is in use")]);
});

test.each([
  ["<a>\0</a>", "\\u0000"],
  [`${"x".repeat(59)}😀`, `${"x".repeat(59)}\\ud83d…`],
  ["\\u0000", "\\u0000"],
])("an error about %j has no NUL and no half of a surrogate pair", (xml, value) => {
  expect(served().ask("toIsup", { xml }).error.data.value).toBe(value);
});
