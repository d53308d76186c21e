// The configuration's schema and reference page follow from the keys' declarations. A stale one fails here;
// `npm run generate` writes them anew. Ajv, which is not ours, judges files by the schema.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import Ajv from "ajv";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { attempt } from "../../src/base/error.js";
import { section } from "../../src/base/settings.js";
import { checkConfig, withCircuits, withSipI } from "../../src/gateway/config/config.js";
import { commentedTypes } from "../support/comments.js";
import { described, eitherSchema, schemaOf, tablesOf } from "../support/configuration.js";
import { cli } from "../support/run.js";
import { bareKeys, sampleKeys } from "../support/sample-keys.js";

const SCHEMA_FILE = "docs/reference/gateway.schema.json";
const typeOf = commentedTypes("dist/gateway/config/config.d.ts");
const { sipI: _neverGiven, ...circuitKeys } = withCircuits.form.keys;
const circuits = described({ form: { ...withCircuits.form, keys: circuitKeys } }, typeOf("GatewayConfig"));
const sipI = described(withSipI, typeOf("SipIGatewayConfig"));
const schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "The configuration of isup-sci gateway",
  ...eitherSchema("sipI", sipI, circuits),
};

const HEAD = `# Configuration

Made by \`npm run generate\` from the declarations that check the keys.

These are all the keys of [the gateway](../gateway.md)'s file, which is YAML or JSON. A gateway has either circuits, as in
[gateway.yaml](../examples/gateway.yaml), or the section \`sipI\`, as in [sip-i.yaml](../examples/sip-i.yaml).
With \`sipI\` it has no \`sctp\`, \`m3ua\`, \`media\` or \`isup.circuits\`.
A key that ends in \`Ms\` is a time in milliseconds. Addresses are IP addresses, never names. Amounts are strings, so quote them.

An editor that uses yaml-language-server completes, explains and checks the keys by [the schema](gateway.schema.json).
Write it beside your file with \`npx isup-sci gateway --schema > gateway.schema.json\`, and begin the file with this line:

\`\`\`yaml
# yaml-language-server: $schema=gateway.schema.json
\`\`\`

The schema judges each key alone. \`isup-sci gateway --config FILE --check\` also finds keys that contradict each other.

## The top of the file`;

const MORE = {
  interworking:
    "These are also the options of [an embedded call](../embedding.md#options) and of [serve](../serve.md), where `otherContexts` is `ignore` by default. [Conformance](../conformance.md#reasons-to-refuse) explains the reasons to refuse.",
  "interworking.profile": "[Decisions](../decisions.md#the-profile) gives the reasons for the defaults.",
  "interworking.meter": "[Decisions](../decisions.md#the-meter) gives the reasons for the defaults.",
  "interworking.caps": "[Price caps](../caps.md) says how each is applied.",
  sctp: "[SCTP](../sctp.md) compares the modes, and has examples.",
  isup: "[Numbers](../numbers.md) says how numbers cross.",
  sip: "[SIP peers](../sip.md) says which settings each kind of peer needs.",
  "sip.tls": "[TLS](../tls.md) says what the certificates must hold.",
  sipI: "[SIP-I](../sip-i.md) describes this kind of gateway.",
  "billing.rf": "[Billing](../billing.md#rf) describes the records.",
  "billing.ro": "[Prepaid](../prepaid.md) describes the credit control.",
};

test(SCHEMA_FILE, () =>
  expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot(resolve(SCHEMA_FILE)),
);

test("docs/reference/configuration.md", async () => {
  const { interworking, sip } = circuits.keys;
  const keys = { interworking, sip, sipI: { ...sipI.keys.sipI, optional: true }, ...circuits.keys };
  await expect(`${[HEAD, ...tablesOf(keys, MORE)].join("\n\n")}\n`).toMatchFileSnapshot(
    "../../docs/reference/configuration.md",
  );
});

test("gateway --schema prints the schema", () => {
  const { status, stdout } = cli(["gateway", "--schema"]);
  expect([status, JSON.parse(stdout)]).toEqual([0, JSON.parse(readFileSync(SCHEMA_FILE, "utf8"))]);
});

const compile = (one) => new Ajv({ strictTypes: true, allowUnionTypes: true }).compile(one);
const validate = compile(schema);
/** Whether the schema takes it, and whether the gateway does. */
const verdicts = (config) => [
  validate(config),
  !(attempt(() => checkConfig(config, { media: false, transport: false })) instanceof Error),
];

const EXAMPLES = readdirSync("docs/examples", { recursive: true })
  .filter((name) => name.endsWith(".yaml") && name !== "serve.yaml")
  .map((name) => join("docs/examples", name));
const switchedOn = (text) => text.replace(/^( *)# ( *(?:- \{|[a-z]\w+:(?: |$)))/gm, "$1$2");

test.each(EXAMPLES)("%s names the schema, and passes it with its commented keys off and on", (path) => {
  const text = readFileSync(path, "utf8");
  const [, named] = text.match(/^# yaml-language-server: \$schema=(\S+)\n/);
  expect(join(dirname(path), named)).toBe(SCHEMA_FILE);
  expect([...verdicts(parse(text)), ...verdicts(parse(switchedOn(text)))]).toEqual([true, true, true, true]);
});

/** The example with all its keys, and one of them changed. Undefined takes the key out. */
function changed(example, path, value) {
  const config = parse(switchedOn(readFileSync(`docs/examples/${example}.yaml`, "utf8")));
  const keys = path.split(".");
  keys.slice(0, -1).reduce((outer, key) => outer[key], config)[keys.at(-1)] = value;
  return JSON.parse(JSON.stringify(config));
}

test.each([
  ["gateway", "interworking", undefined],
  ["gateway", "m3ua", undefined],
  ["gateway", "isup.circuits", undefined],
  ["gateway", "billing.rf.spool", undefined],
  ["gateway", "spi", {}],
  ["gateway", "sip.peers.0.prot", 5060],
  ["gateway", "limits", null],
  ["gateway", "sip.port", "5060"],
  ["gateway", "sip.port", 65_536],
  ["gateway", "limits.calls", 1.5],
  ["gateway", "m3ua.localPointCode", -1],
  ["gateway", "m3ua.register", "yes"],
  ["gateway", "log.level", "verbose"],
  ["gateway", "sip.address", "localhost"],
  ["gateway", "sip.address", "127.0.0.256"],
  ["gateway", "sip.peers", []],
  ["gateway", "sctp.remote.address", ["127.0.0.1", "127.0.0.1"]],
  ["gateway", "sctp.associations.0.remote.port", 0],
  ["gateway", "isup.circuits", [4096]],
  ["gateway", "isup.circuits", ["1..31"]],
  ["gateway", "isup.countryCode", 49],
  ["gateway", "interworking.network", "1.2.3"],
  ["gateway", "interworking.disabledRules", ["no-such-rule"]],
  ["gateway", "interworking.caps.perCall", 30],
  ["gateway", "interworking.caps.perCall", "30,00"],
  ["gateway", "interworking.caps.currency", "XXX"],
  ["gateway", "interworking.profile.currencyNumbers", { yuan: 28 }],
  ["gateway", "interworking.profile.currencyNumbers", { CNY: 27 }],
  ["gateway", "billing.ro.currency", "ABC"],
  ["sip-i", "m3ua", { localPointCode: 1, remotePointCode: 2 }],
  ["sip-i", "isup.circuits", [1]],
  ["sip-i", "sipI.peers", undefined],
  ["sip-i", "sipI.isup.version", "itu t92"],
  ["sip-i", "sip.isup", {}],
])("the schema and the gateway both refuse %s.yaml with %s: %j", (example, path, value) =>
  expect(verdicts(changed(example, path, value))).toEqual([false, false]),
);

test.each([
  ["gateway", "isup.circuits", [1, "2", "3-31"]],
  ["gateway", "http.address", "::FFFF:127.0.0.1"],
  ["gateway", "http.address", "::"],
  ["gateway", "sctp.local.address", ["127.0.0.1"]],
  ["gateway", "interworking.profile.currencyNumbers", { CNY: 28 }],
  ["gateway", "interworking.profile.networkSpellings", { "0226211": "0.2.262.1.1" }],
  ["sip-i", "isup", undefined],
  ["sip-i", "isup", null],
])("the schema and the gateway both take %s.yaml with %s: %j", (example, path, value) =>
  expect(verdicts(changed(example, path, value))).toEqual([true, true]),
);

describe("a new declaration", () => {
  const sampleType = commentedTypes("test/support/sample-keys.ts");

  test("of a map of sections, each with a list of sections, is in the schema and the tables", () => {
    const sample = described(section(sampleKeys), sampleType("Sample"));
    const takes = (config) => [
      compile(schemaOf(sample))(config),
      !(attempt(() => section(sampleKeys)(config, "")) instanceof Error),
    ];
    expect(takes({ trunks: { north: { routes: [{ weight: 2 }, {}] } } })).toEqual([true, true]);
    expect(takes({ trunks: { north: { routes: [{ weight: 10 }] } } })).toEqual([false, false]);
    expect(takes({ trunks: { NORTH: { routes: [] } } })).toEqual([false, false]);
    expect(tablesOf(sample.keys).slice(-2)).toEqual([
      "### trunks.NAME.routes[]",
      expect.stringContaining(
        "| `weight` | an integer from 1 to 9 | `1` | The route's share of the calls. |",
      ),
    ]);
  });

  test("is refused without a description", () =>
    expect(() => described(section(bareKeys), sampleType("Bare"))).toThrow("bare has no description"));
});
