// The audit's reports, from captures that text2pcap wrote. Python reads the CSV, and Chromium the page.
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { callSection, pageFrame } from "../../dist/tools/audit/report/html.js";
import { UTC } from "../../dist/tools/audit/report/zone.js";
import { CDP, crgt, id, once, rate } from "../support/build.js";
import { capture, ordered, premiumCall, text2pcap } from "../support/capture.js";
import { cli, file, scratch, tool } from "../support/run.js";
import { sip } from "../support/wire.js";

/** At 09:00 UTC. Its XML says 0.10 a second for 0.01, so its last 30 s cost 2.70 too much. */
function overcharged(callId = "call-1") {
  const tariffs = [crgt([once(50, 60), rate(10)], { from: CDP, billed: true })];
  const progress = [110, "gateway-sip", sip(183, { callId, tariffs, headers: ["RSeq: 1"] })];
  return { ...premiumCall({ callId }), progress };
}
/** At 09:10 UTC. */
const clean = () => premiumCall({ cic: 6, callId: "call-2", from: id("0.2.262.1.1", 99), start: 600_000 });
const both = () => capture(ordered(overcharged(), clean()));

describe("the command", () => {
  test("merges two probes' files, and shows the time, the items and the money", () => {
    const steps = ordered(overcharged());
    const files = [true, false].map((isSip) =>
      capture(steps.filter(([, , message]) => (typeof message === "string") === isSip)),
    );
    const { status, stdout } = cli(["audit", ...files, "--zone", "-05:00"]);
    expect(status).toBe(1);
    expect(stdout).toMatch(/2026-03-02 04:00:00 -05:00, 89.99 s, normal call clearing \(cause 16\)/);
    expect(stdout).toMatch(/04:01:05 +EUR 3.00 +subtariff 2, 30 × 1 s at EUR 0.10\n +cost: EUR 5.49/);
    expect(stdout).toMatch(/call 1, .*04:00:00 -05:00, at .*frames 3, 5, EUR 2.70 too much\n +mismatch/);
    expect(stdout).toMatch(/1 call, 1 finding. Messages read: ISUP 8, SIP 6/);
    expect(cli(["audit", files[0], files[0]])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/given twice/),
    });
    expect(cli(["audit", "--html", ...files]).stderr).toMatch(/would overwrite the capture/);
  });

  test("selects calls, and says so where none matches", () => {
    const path = both();
    for (const [flags, status, totals] of [
      [[], 1, ["5.49", "2.79"]],
      [["--findings"], 1, ["5.49"]],
      [["--number", "0900 001 2345", "--since", "2026-03-02T09:05Z"], 0, ["2.79"]],
      [["--since", "10:11", "--until", "10:11", "--zone", "Europe/Berlin"], 0, ["2.79"]],
      [["--until", "10:05", "--zone", "Europe/Berlin"], 1, ["5.49"]],
    ]) {
      const result = cli(["audit", path, "--json", ...flags]);
      const { calls, callsSeen } = JSON.parse(result.stdout);
      expect([flags, result.status, calls.map(({ cost }) => cost.total), callsSeen]).toEqual([
        flags,
        status,
        totals,
        2,
      ]);
    }
    const none = /No call matches --number 0137 555; the capture holds 2 calls/;
    expect(cli(["audit", path, "--number", "0137 555"]).stdout).toMatch(none);
    expect(cli(["audit", path, "--number", "0137 555", "--csv"]).stderr).toMatch(none);
  });

  test("Python reads one row for each call", () => {
    const path = capture(ordered(overcharged('a,"b";=1+1'), clean()));
    const { stdout } = cli(["audit", path, "--csv", "--zone", "+01:00"]);
    const reader = "import csv,json,sys; print(json.dumps(list(csv.DictReader(sys.stdin, strict=True))))";
    expect(stdout.split("\r\n")).toHaveLength(4);
    expect(JSON.parse(tool("python3", ["-c", reader], { input: stdout }))).toMatchObject([
      {
        called: "+499000012345",
        started: "2026-03-02T10:00:00.000+01:00",
        total: "5.49",
        findings: "mismatch",
        legs: expect.stringContaining(`a,"b";'=1+1`),
      },
      { total: "2.79", unit: "EUR", findings: "" },
    ]);
  });

  test("a capture with no signalling is a finding in every form", () => {
    const path = text2pcap([[0, Buffer.alloc(28, 1)]], ["-e", "0x806"]);
    const page = join(scratch(), "report.html");
    for (const form of [[], ["--json"], ["--csv"], ["--findings", "--html", page]]) {
      const { status, stdout, stderr } = cli(["audit", path, ...form]);
      expect([status, stdout + stderr]).toEqual([1, expect.stringMatching(/no-signalling[\s\S]*ARP/)]);
    }
    expect(readFileSync(page, "utf8")).toMatch(/ARP 1[\s\S]*no-signalling/);
  });
});

describe("the page, in Chromium", () => {
  let browser;
  beforeAll(async () => {
    const paths = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
    const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"];
    browser = await chromium.launch({ executablePath: paths.find(existsSync) ?? "chromium", args });
  });
  afterAll(() => browser?.close());

  async function visit(path) {
    const page = await browser.newPage();
    const troubles = [];
    page.on("pageerror", (error) => troubles.push(error));
    page.on("console", (message) => troubles.push(message.text()));
    page.on("request", (request) => request.isNavigationRequest() || troubles.push(request.url()));
    await page.goto(`file://${path}`);
    const column = (number) => page.locator(`.call td:nth-child(${number})`).allTextContents();
    return { page, troubles, column };
  }

  test("is searched, sorted and opened by keyboard, and text from the capture stays text", async () => {
    const callId = `</script><img/src=x><!--<script>document.title='run'</script>`;
    const path = join(scratch(), "report.html");
    cli(["audit", "--html", path, capture(ordered(overcharged(callId), clean()))]);
    const { page, troubles, column } = await visit(path);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    expect(await column(7)).toEqual(["EUR 5.49", "EUR 2.79"]);
    expect(await page.locator("svg").count()).toBe(0);

    await press("Tab");
    await page.keyboard.type("0900 001 2345 09:10");
    expect(await column(7)).toEqual(["EUR 2.79"]);
    await page.keyboard.type(" nothing");
    expect(await page.textContent("#count")).toBe("No call matches");
    await press("Control+A", "Backspace", "Tab", "Space");
    expect(await column(7)).toEqual(["EUR 5.49"]);
    await press("Space", ...Array(7).fill("Tab"), "Enter");
    expect(await column(7)).toEqual(["EUR 2.79", "EUR 5.49"]);
    await press("Enter");
    expect(await column(7)).toEqual(["EUR 5.49", "EUR 2.79"]);

    await press("Tab", "Tab", "Enter");
    expect(await page.locator(".step").count()).toBe(14);
    expect(await page.locator(".step.bad").allTextContents()).toEqual([
      expect.stringMatching(/^#3.*ACM CRGT/),
      expect.stringMatching(/^#5.*183/),
    ]);
    const opened = await page.textContent("#call-1");
    expect(opened).toMatch(/EUR 2.70 too much[\s\S]*30 × 1 s at EUR 0.10[\s\S]*Cost over time/);
    expect(opened).toContain(callId);
    await press("Escape");
    expect([await page.locator("svg, img").count(), await page.title(), troubles]).toEqual([
      0,
      "Tariff audit: capture.pcapng",
      [],
    ]);
  });

  test("holds 10,000 calls, and makes elements for a hundred at a time", async () => {
    const [call] = JSON.parse(cli(["audit", "--json", capture(ordered(premiumCall()))]).stdout).calls;
    const calls = Array.from({ length: 10_000 }, (_, index) =>
      callSection({ ...call, number: index + 1, called: `+49900123${String(index).padStart(4, "0")}` }),
    );
    const summary = { packets: 0, notUnderstood: 0, calls: 10_000, findings: 0, warnings: [] };
    const { page, troubles, column } = await visit(
      file(pageFrame("many", summary, UTC, "").join(calls.join("")), "many.html"),
    );
    expect(await column(1)).toHaveLength(100);
    await page.click("#more");
    expect(await page.textContent("#count")).toBe("10000 of 10000 calls, the first 200 shown");
    await page.fill("#search", "0900 123 9876");
    expect(await column(4)).toEqual(["+499001239876"]);
    await page.click(".call td:nth-child(4)");
    expect([await page.locator(".step").count(), troubles]).toEqual([14, []]);
  });
});
