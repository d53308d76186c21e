// After a 3xx the IAM, the records and the credit are those of the new number. The octets are Q.763's.
import { expect, test } from "vitest";
import { CreditServer } from "../../support/credit-server.js";
import { find } from "../../support/diameter.js";
import { EXCHANGE, FAR_SDP, isup, isupIn, trunks } from "../../support/trunks.js";
import { iamOf, PEER, TARIFF_APP, TARIFF_BODY } from "../../support/wired.js";

const OCS = "192.0.2.50";
const [DIALLED, MOVED] = ["+499001234567", "+494055512345"];
const movedTo = (user, host) => ({ contact: `<sip:${user}@${host};user=phone>` });
const calledIn = ({ body }) => /\+\d+/.exec(find(body, 873, 876, 832).toString())[0];

async function prepaid() {
  const names = { originHost: "gateway.test", originRealm: "test", destinationRealm: "test" };
  const ro = { ...names, servers: [{ address: OCS }], mode: "time", currency: "EUR", reconnectMs: 1000 };
  const rig = await trunks({ billing: { ioi: "gateway.test", ro } });
  const server = new CreditServer(rig.world.environment(OCS), { address: OCS, balance: 600n });
  await server.start();
  await rig.clock.run(5000);
  /** Places a call that `callee` redirects, and gives that peer. */
  const redirect = async (side, user, more = "") => {
    const [callee, host] = side === "sip" ? [rig.exchange, EXCHANGE] : [rig.phone, PEER];
    await (side === "sip"
      ? rig.phone.invite()
      : rig.exchange.invite(isup(iamOf({ more }), { sdp: FAR_SDP })));
    await rig.clock.run(50);
    const first = callee.last("INVITE");
    callee.said();
    await callee.reply(first, 302, movedTo(user, host));
    await rig.clock.run(50);
    return callee;
  };
  const asked = () => server.requests.map((request) => `${request.type} ${calledIn(request)}`);
  return { ...rig, server, redirect, asked };
}

test("the IAM has the new number and keeps its tariff, but not the old number's routing number", async () => {
  const { phone, exchange } = await trunks();
  const part = (type, body) => `--b\r\nContent-Type: ${type}\r\n\r\n${body}\r\n`;
  const body = `${part("application/sdp", FAR_SDP)}${part(TARIFF_BODY.type, TARIFF_BODY.body)}--b--\r\n`;
  await phone.invite({ user: `${DIALLED};npdi;rn=+49D001`, type: "multipart/mixed;boundary=b", body });
  const first = exchange.last("INVITE");
  const [app] = /78..8380c0.*/.exec(isupIn(first));
  expect(isupIn(first)).toContain("8403110d10");
  await exchange.reply(first, 302, movedTo(MOVED, EXCHANGE));
  const iam = isupIn(exchange.last("INVITE"));
  expect(iam).toMatch(/^01.{14}07031004551532540a07/);
  expect(iam).toContain(app.slice(0, 4 + 2 * Number.parseInt(app.slice(2, 4), 16)));
  expect(iam).toMatch(/390278/);
  expect(iam).not.toContain("8403110d10");
});

test.each(["sip", "isup"])("a prepaid call from %s asks for the new number's credit", async (side) => {
  const { redirect, asked } = await prepaid();
  const callee = await redirect(side, MOVED);
  expect(callee.last("INVITE").uri).toContain(MOVED);
  expect(asked()).toEqual([`initial ${DIALLED}`, `termination ${DIALLED}`, `initial ${MOVED}`]);
});

test.each(["sip", "isup"])("a call from %s does not reach a new number that has no credit", async (side) => {
  const { redirect, server, gateway } = await prepaid();
  server.script = (request) => (calledIn(request) === MOVED ? { result: 4012 } : {});
  const callee = await redirect(side, MOVED);
  expect([callee.said(), gateway.status.calls]).toEqual([["ACK"], 0]);
});

test("the same number in another spelling keeps its credit", async () => {
  const { redirect, asked } = await prepaid();
  const callee = await redirect("sip", "09001234567");
  expect([callee.said(), asked()]).toEqual([["ACK", "INVITE"], [`initial ${DIALLED}`]]);
});

test.each(["phone", "exchange"])("the forwarder pays for a call from the %s", async (name) => {
  const rig = await prepaid();
  const headers = ["P-Asserted-Identity: <tel:+493012345678>", "Diversion: <sip:040111222@b.test>"];
  await rig[name].invite(name === "phone" ? { headers } : isup(iamOf(), { sdp: FAR_SDP, headers }));
  await rig.clock.run(50);
  expect(rig.server.requests[0].subscriber).toBe("4940111222");
});

test("a tariff's credit does not pass to another number", async () => {
  const { redirect, logged } = await prepaid();
  const callee = await redirect("isup", MOVED, TARIFF_APP);
  expect(callee.said()).toEqual(["ACK"]);
  expect(logged(/redirected, and its tariff has credit only/)).toHaveLength(1);
});
