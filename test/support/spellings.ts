// Other ways to write a body, each of which XML 1.0, its namespaces or Annex C make the same message.
const SCI = "http://uri.etsi.org/ngn/params/xml/simservs/sci";
const XSI = "http://www.w3.org/2001/XMLSchema-instance";
const XSD = "http://www.w3.org/2001/XMLSchema";

const declared = (declaration) => (xml) => xml.replace(/^<\?xml.*?\?>\s*/s, declaration);
const onRoot = (attributes) => (xml) => xml.replace("<messageType", `$& ${attributes}`);
const prefixed = (prefix) => (xml) =>
  xml.replace(/<(\/?)(?=\w)/g, `<$1${prefix}:`).replaceAll("xmlns=", `xmlns:${prefix}=`);
const inTurn =
  (...steps) =>
  (xml, random) =>
    steps.reduce((text, step) => step(text, random), xml);

const indented = (newline, unit) => (xml) => {
  let depth = 0;
  return xml.replace(/<(\/?)\w[^>]*?(\/?)>(?=(<\/?)?)/g, (tag, closing, empty, next) => {
    depth += closing ? -1 : empty ? 0 : 1;
    return next ? tag + newline + unit.repeat(next === "</" ? depth - 1 : depth) : tag;
  });
};
const anyPrefix = (xml, random) =>
  prefixed(random.pick(["ns", "sci", "_", "a.b-", "tariff"]) + random.int(0, 99_999))(xml);
const located = onRoot(`xsi:schemaLocation="${SCI} sci.xsd" xmlns:xsi="${XSI}"`);
const everywhere = (xml) => xml.replace(/<(\w+)(\/?)>/g, `<$1 xmlns="${SCI}"$2>`);
const singleQuotes = (xml) => xml.replaceAll('"', "'");
const digits = (xml) => xml.replaceAll(">true<", ">1<").replaceAll(">false<", ">0<");
const lowerHex = (xml) =>
  xml.replace(/(?<=(?:Identification|Units|Interval|Time|Pulse)>)\w+/g, (value) => value.toLowerCase());
const padded = (xml) =>
  xml.replace(/(?<=(?:Factor|Scale|Duration|ID)>)(-?)(\d+)/g, (_, sign, value) => `${sign || "+"}00${value}`);
const unsetLeftOut = (xml) =>
  xml
    .replace(/<(immediateChangeOfActuallyAppliedTariff|delayUntilStart)>false<\/\1>/g, "")
    .replace(/<(\w+)><\/\1>/g, "<$1/>");
const commented = (text) => (xml) =>
  xml.replace(/<(?:\w+:)?(?:messageType|chargingT|addOnC|orig)/g, `<!--${text}-->$&`);
const standalone = declared('<?xml version="1.0" encoding="UTF-8" standalone="yes"?>');

/** Each turns our own spelling into another. Those named for a library imitate its habits. */
export const SPELLINGS = {
  standalone,
  "no declaration": declared(""),
  "ISO-8859-1": declared('<?xml version="1.0" encoding="ISO-8859-1"?>\n'),
  "byte-order mark": (xml) => `\ufeff${xml}`,
  "a new prefix each time": anyPrefix,
  "xsi:schemaLocation": located,
  "single quotes": singleQuotes,
  "1 and 0": digits,
  "+007, lower-case hex": inTurn(padded, lowerHex),
  "CRLF and indentation": indented("\r\n", "  "),
  "space in tags and values": (xml) => xml.replace(/(?<=>)[\w-]+/g, " $& ").replace(/(?<=\w)>/g, " >"),
  comments: commented(" see the price list "),
  "comments beyond ASCII": commented(" Gebühr in € "),
  "absent bits, empty tags": unsetLeftOut,
  "five habits at once": inTurn(standalone, located, digits, prefixed("sci"), singleQuotes),
  "like JAXB": inTurn(standalone, prefixed("ns2"), indented("\n", "    ")),
  "like .NET": inTurn(
    declared('\ufeff<?xml version="1.0" encoding="utf-8"?>\r\n'),
    onRoot(`xmlns:xsi="${XSI}" xmlns:xsd="${XSD}"`),
    indented("\r\n", "  "),
  ),
  "like Python": inTurn(declared("<?xml version='1.0' encoding='us-ascii'?>\n"), prefixed("ns0")),
  "like Go": everywhere,
};

const blank = (random) => random.pick([" ", "\t", "\n", "\r\n", "\r", "  \n "]);
const sometimes = (share, step) => (xml, random) => (random.chance(share) ? step(xml, random) : xml);

function anyDeclaration(xml, random) {
  const gap = () => (random.chance(0.2) ? blank(random) : "");
  const pseudo = (name, values) => `${blank(random)}${name}${gap()}=${gap()}"${random.pick(values)}"`;
  const labels = ["UTF-8", "utf-8", "utf8", "US-ASCII", "ISO-8859-1", "windows-1252", "KOI8-R", "utf-16"];
  const encoding = random.chance(0.8) ? pseudo("encoding", labels) : "";
  const alone = random.chance(0.4) ? pseudo("standalone", ["yes", "no"]) : "";
  const declaration = `<?xml${pseudo("version", ["1.0", "1.1"])}${encoding}${alone}${gap()}?>${gap()}`;
  return declared(random.chance(0.2) ? "" : declaration)(xml);
}

/** Each element takes any prefix that is bound to our namespace, and may bind or unbind others. */
function anyNamespaces(xml, random) {
  const prefixes = ["", "a", "ab", "currency", "crgt", "s.1"];
  const open = [{ ours: new Set() }];
  return xml.replace(/<(\/?)(\w+)[^>]*?(\/?)>/g, (_, closing, local, empty) => {
    if (closing) return `</${open.pop().name}>`;
    const ours = new Set(open.at(-1).ours);
    const prefix = random.pick(ours.size > 0 && random.chance(0.8) ? [...ours] : prefixes);
    const attributes = [];
    for (const one of prefixes) {
      if (!random.chance(0.05) && (one !== prefix || ours.has(one))) continue;
      const uri = one === prefix ? SCI : random.pick([SCI, `${SCI}2`, "urn:a&amp;b>", one ? XSD : ""]);
      ours[uri === SCI ? "add" : "delete"](one);
      attributes.push(`xmlns${one && ":"}${one}="${uri}"`);
    }
    if (random.chance(0.05)) attributes.push(`xmlns:i = "${XSI}"`, `i:type='T'`);
    const name = prefix ? `${prefix}:${local}` : local;
    if (!empty) open.push({ name, ours });
    let tag = `<${name}`;
    while (attributes.length > 0)
      tag += blank(random) + attributes.splice(random.int(0, attributes.length - 1), 1);
    return `${tag}${empty}>`;
  });
}

function anyBlanks(xml, random) {
  const some = (list) => (random.chance(0.1) ? random.pick(list) : "");
  const blanks = () => some([blank(random), "<!---->", " <!-- a-b <currency>USD</currency> & ]]> --> "]);
  return xml.replace(
    /(<[\w/](?:"[^"]*"|'[^']*'|[^>])*?)(\/?>)/g,
    (_, tag, end) => blanks() + tag + some([blank(random)]) + end + blanks(),
  );
}

/** A random blend of all the habits, as text. */
export const anySpelling = inTurn(
  ...[unsetLeftOut, padded, lowerHex, digits].map((step) => sometimes(0.3, step)),
  sometimes(0.3, indented("\r\n", "\t")),
  (xml, random) =>
    random.pick([(same) => same, located, everywhere, anyPrefix, inTurn(located, anyPrefix), anyNamespaces])(
      xml,
      random,
    ),
  sometimes(0.3, anyBlanks),
  anyDeclaration,
  sometimes(0.3, singleQuotes),
);
