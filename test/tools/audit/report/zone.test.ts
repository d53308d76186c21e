import { expect, test, vi } from "vitest";
import { zoneNamed } from "../../../../src/tools/audit/report/zone.js";

test.each([
  ["UTC", "2026-03-02T09:00:00.5Z", "2026-03-02T09:00:00.500+00:00"],
  ["-0530", "2026-03-02T01:00Z", "2026-03-01T19:30:00.000-05:30"],
  ["UTC+2", "2026-03-02T23:00Z", "2026-03-03T01:00:00.000+02:00"],
  ["Asia/Kathmandu", "2026-03-02T09:00Z", "2026-03-02T14:45:00.000+05:45"],
  // Summer time begins at 01:00 UTC on the last Sunday of March.
  ["Europe/Berlin", "2026-03-29T00:59:59.999Z", "2026-03-29T01:59:59.999+01:00"],
  ["Europe/Berlin", "2026-03-29T01:00Z", "2026-03-29T03:00:00.000+02:00"],
  // In Adelaide it begins half-way through an hour of UTC.
  ["Australia/Adelaide", "2026-10-03T16:29Z", "2026-10-04T01:59:00.000+09:30"],
  ["Australia/Adelaide", "2026-10-03T16:30Z", "2026-10-04T03:00:00.000+10:30"],
  ["America/New_York", "1970-01-01T00:00Z", "1969-12-31T19:00:00.000-05:00"],
])("in %s, %s is %s", (name, time, shown) => expect(zoneNamed(name).iso(Date.parse(time))).toBe(shown));

test.each(["", "Mars/Olympus", "+25:00", "BST", "ist", "2"])("%j is no zone", (name) =>
  expect(zoneNamed(name)).toBeUndefined(),
);

test("Intl is asked for each hour, not for each call", () => {
  const zone = zoneNamed("Europe/Berlin");
  const asked = vi.spyOn(Intl.DateTimeFormat.prototype, "format", "get");
  for (let call = 0; call < 100_000; call++) zone.text(Date.UTC(2026, 2, 2) + call * 50);
  expect(asked).toHaveBeenCalledTimes(4);
  asked.mockRestore();
});
