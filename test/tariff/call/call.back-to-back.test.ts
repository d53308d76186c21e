// exchange ← ISUP → near call ← SIP → far call ← ISUP → service, with loss, delay, repeats and release.
import { expect, test } from "vitest";
import { decodeBer } from "../../../src/index.js";
import { parseIsup } from "../../../src/protocol/isup/wire/message.js";
import { appValues, readApp } from "../../../src/tariff/carrier/isup/app.js";
import { addOnCents, aocrg, CDP, crga, crgt, id, rate, seeded } from "../../support/build.js";
import { Host } from "../../support/host.js";
import { app, isup, sip } from "../../support/wire.js";

function simulate(seed) {
  const random = seeded(seed);
  const options = { queueLimit: random.int(2, 8), holdMs: random.chance(0.3) ? 3000 : undefined };
  const near = Host.ringing("isup", options);
  const far = Host.ringing("sip", options, {}, random.chance(0.7) ? ["Supported: 100rel"] : []);
  const loss = random.pick([0, 0.05, 0.3]);
  const start = near.now;
  const agenda = [];
  const seen = { byFar: 0, byNear: new Map(), charged: [] };
  let now = start;
  let cseq = 1;
  let destination;

  const after = (ms, act) => agenda.push({ due: now + ms, act });
  const delay = () => (random.chance(0.05) ? random.int(1000, 20_000) : random.int(1, 200));
  const lossy = (act) => random.chance(loss) || after(delay(), act);
  const asesIn = (message) =>
    appValues(parseIsup(message)).map((value) => decodeBer(readApp(value).data).message);

  function carry({ id: delivery, carrier, content, bodies }) {
    const what = { "reliable-1xx": 183, 200: 200, info: "INFO" }[carrier];
    const number = ++cseq;
    const message = sip(what, {
      cseq: carrier === "info" ? number : 1,
      headers: [`RSeq: ${number}`],
      type: content.headers[0]?.[1],
      body: Buffer.from(content.body).toString(),
    });
    for (let copies = random.int(1, 4); copies > 0; copies--) {
      lossy(() => {
        const first = !seen.byNear.has(number);
        seen.byNear.set(number, bodies.length);
        const status =
          near
            .sip(message, what === 200 && first ? isup("ANM") : undefined)
            .find(({ type }) => type === "respond")?.status ?? 200;
        if (delivery !== null) lossy(() => far.handle({ type: "sipResult", id: delivery, status }));
      });
    }
  }

  const done = new Map([
    [near, 0],
    [far, 0],
  ]);
  function perform(host) {
    for (const effect of host.effects.slice(done.get(host))) {
      if (effect.type === "sendSip") carry(effect);
      for (const message of effect.type === "sendIsup" ? asesIn(effect.message) : []) {
        if (message.crga?.acknowledgementIndicators.accepted)
          destination ??= message.crga.originationIdentification;
        if (host === far) continue;
        lossy(() => {
          seen.charged.push(addOnCents(message));
          lossy(() => near.isup("APM", crga(random.chance(0.9), id("0.2.262.5.5", 55), CDP)));
        });
      }
    }
    done.set(host, host.effects.length);
  }

  const offer = (make) => () => {
    seen.byFar++;
    far.raw("APM", app(make({ to: destination })));
  };
  after(
    10,
    offer((more) => crgt([rate(1)], more)),
  );
  after(random.int(0, 3000), () => far.answer());
  // Every add-on has an amount of its own, so a repeat would show.
  for (let amount = 1; amount <= 12; amount++)
    after(
      random.int(0, 30_000),
      offer((more) => aocrg(amount, more)),
    );
  for (const host of [near, far]) {
    const end = random.int(1000, 90_000);
    if (random.chance(0.5))
      after(end - 900, () => host.handle({ type: "cleared", side: random.pick(["isup", "sip"]) }));
    after(end, () => host.handle({ type: "release" }));
  }
  for (; agenda.length > 0 || near.timers.size + far.timers.size > 0; ) {
    agenda.sort((a, b) => a.due - b.due);
    now = Math.min(agenda[0]?.due ?? Infinity, ...near.timers.values(), ...far.timers.values());
    for (const host of [near, far]) host.until(now);
    if (agenda[0]?.due === now) agenda.shift().act();
    for (const host of [near, far]) {
      perform(host);
      if (host.of("metered").at(-1)?.event.type === "release" && host.call.pending === 0)
        expect(host.timers.size).toBe(0);
    }
  }
  return { near, far, seen };
}

test("each tariff has one outcome, no add-on arrives twice, and nothing is left after release", () => {
  const reasons = new Set();
  for (let seed = 1; seed <= 400; seed++) {
    const { near, far, seen } = simulate(seed);
    const received = [
      [far, seen.byFar],
      [near, [...seen.byNear.values()].reduce((sum, count) => sum + count, 0)],
    ];
    for (const [host, count] of received) {
      const ids = host.of("outcome").map(({ outcome }) => outcome.id);
      expect(
        ids.sort((a, b) => a - b),
        `seed ${seed}`,
      ).toEqual(Array.from({ length: count }, (_, index) => index + 1));
      expect([host.call.pending, host.of("startTimer").length], `seed ${seed}`).toEqual([
        0,
        host.of("stopTimer").length,
      ]);
      for (const outcome of host.outcomes) reasons.add(outcome);
    }
    const addOns = seen.charged.filter(Boolean);
    expect(new Set(addOns).size, `seed ${seed}`).toBe(addOns.length);
    const sure = ({ outcome, notes }) =>
      outcome === "delivered" && !notes.some(({ code }) => code === "ambiguous-crga");
    const delivered = near
      .of("outcome")
      .flatMap(({ outcome }) => (sure(outcome) && addOnCents(outcome.message)) || []);
    expect(addOns, `seed ${seed}`).toEqual(expect.arrayContaining(delivered));
  }
  // The run is worth something only if it reached the hard cases.
  const hard = [
    "delivered confirmed-late",
    "undelivered tcrga-expired",
    "undelivered sip-timeout",
    "undelivered unconfirmed",
    "refused queue-full",
    "discarded released",
  ];
  expect([...reasons]).toEqual(expect.arrayContaining(hard));
});
