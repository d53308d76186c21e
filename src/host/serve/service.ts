// The methods of `isup-sci serve`, with no I/O. See docs/serve.md.

import { TariffError } from "../../base/error.js";
import { toHex } from "../../base/octets.js";
import { invalidOption, preset, type Setting, type section, such } from "../../base/settings.js";
import { createInterworking } from "../../tariff/call/call.js";
import { type CallOptions, callKeys, type InterworkingOptions } from "../../tariff/call/options.js";
import { acknowledge, toIsup, toSci } from "../../tariff/convert/api.js";
import { type ExplainOptions, explain } from "../../tariff/explain/explain.js";
import { cost } from "../../tariff/meter/cost.js";
import type { MeterEvent } from "../../tariff/meter/meter.js";
import type { MeterOptions } from "../../tariff/meter/options.js";
import type { ChargingMessage, Identifier } from "../../tariff/model/messages.js";
import type { Profile } from "../../tariff/model/profile.js";
import { Calls, MAX_CALLS } from "./calls.js";
import { callEvents, effectAsJson, fields, octets, textOrOctets, withoutNulls } from "./events.js";
import { answer, type Method } from "./rpc.js";

export interface Service {
  /** The response to one line, without its line end. Undefined where none is due. Never throws. */
  line(text: string): string | undefined;
  /** The same for a request or a batch that is not yet text. */
  request(request: unknown): unknown;
}

export interface ServiceOptions {
  maxCalls?: number;
  warn?: (message: string) => void;
}

const call = such(
  (value): value is string => typeof value === "string" && value.length > 0 && value.length <= 256,
  "a name of 1 to 256 characters",
);

/** A host that counts in micro- or nanoseconds would be billed a thousand times over. */
const now = such(
  (value): value is number => typeof value === "number" && value >= 0 && value < 1e14,
  "milliseconds since 1970",
);

/** In seconds these are the years 2020 to 2099. A test may count from anywhere, so they are not refused. */
const looksLikeSeconds = (time: number): boolean => time >= 1_577_836_800 && time < 4_102_444_800;

/** The library checks its content. */
const needed =
  <T>(expected: string): Setting<T> =>
  (value, path) => {
    if (value === undefined) throw invalidOption(path, value, expected);
    return value as T;
  };

/** A request's own options are laid over the server's, key by key. */
const over = <T>(configured: T | undefined): Setting<T> =>
  preset((value, path) => {
    if (typeof value !== "object" || value === null || Array.isArray(value))
      throw invalidOption(path, value, "an object");
    return { ...configured, ...(withoutNulls(value) as object) } as T;
  }, {});

function method<S extends Record<string, Setting<unknown>>>(
  keys: S,
  run: (params: ReturnType<ReturnType<typeof section<S>>>, heard: boolean) => unknown,
): Method {
  const check = fields(keys);
  const expected = `an object with named parameters: ${Object.keys(keys).join(", ")}`;
  return (params, heard) => {
    if (Array.isArray(params))
      throw new TariffError("invalid-option", "positional parameters are not taken", {
        path: "params",
        expected,
      });
    return run(check(params, ""), heard);
  };
}

function methodsOf(
  settings: InterworkingOptions,
  calls: Calls,
  warn: (message: string) => void,
): Record<string, Method> {
  const interworking = createInterworking(settings);
  const profile = over<Profile>(settings.profile);
  return {
    /** Converts a tariff's octets to its XML body. */
    toSci: method({ ber: octets, options: profile }, ({ ber, options }) => toSci(ber, options)),
    /** Converts an XML body, as text or in hex, to the tariff's octets. */
    toIsup: method({ xml: textOrOctets, options: profile }, ({ xml, options }) => {
      const result = toIsup(xml, options);
      return { ...result, ber: toHex(result.ber) };
    }),
    /**
     * Converts a tariff's octets, and writes the CRGA that accepts or refuses it. Your identifier in that is
     * `own`.
     */
    acknowledge: method(
      { ber: octets, own: needed<Identifier>("a networkIdentification and a referenceID"), options: profile },
      ({ ber, own, options }) => {
        const result = acknowledge(ber, own, options);
        return { ...result, crga: result.crga && toHex(result.crga) };
      },
    ),
    /** Says in words what a tariff means. */
    explain: method(
      {
        message: needed<ChargingMessage>("a message, as toSci and toIsup give it"),
        options: over<ExplainOptions>({ ...settings.meter, caps: settings.caps }),
      },
      ({ message, options }) => explain(message, options),
    ),
    /** Gives the itemised bill of a call from its events. */
    cost: method(
      { events: needed<MeterEvent[]>("a list"), options: over<MeterOptions>(settings.meter) },
      ({ events, options }) => cost(events, options),
    ),
    /** Opens a call under a name of your choice. The result is for the Accept header of your INVITEs. */
    newCall: method({ call, ...callKeys }, ({ call, ...options }) => {
      calls.add(call, () => interworking.newCall(options as CallOptions));
      return { accept: interworking.accept };
    }),
    /** Tells a call of events, and gives the effects that you are to carry out. */
    handle: method({ call, events: callEvents, now }, ({ call, events, now }, heard) => {
      if (looksLikeSeconds(now))
        warn(`now is ${now}, which looks like seconds, but is taken as milliseconds`);
      return { effects: calls.handle(call, events, now, heard).map(effectAsJson) };
    }),
    /** Gives what the caller owes so far. */
    total: method({ call, now }, ({ call, now }) => calls.get(call).total(now)),
    /** Gives the cost as each side sees it. */
    totals: method({ call, now }, ({ call, now }) => calls.get(call).totals(now)),
    /** Gives the saved call, which has more fields than `format`. Store it whole, and give it back unchanged. */
    save: method({ call }, ({ call }) => calls.settled(call).save()),
    /** Opens a saved call. Start each of its timers again, to run out at its `due`. */
    restoreCall: method({ call, saved: needed("what save gave") }, ({ call, saved }) => {
      calls.add(call, () => interworking.restoreCall(saved));
      return { timers: calls.get(call).timers };
    }),
    /** Drops a call at once, with no outcomes, so release it first. */
    forget: method({ call }, ({ call }) => {
      calls.forget(call);
      return {};
    }),
  };
}

export function createService(
  settings: InterworkingOptions,
  { maxCalls = MAX_CALLS, warn = () => {} }: ServiceOptions = {},
): Service {
  const methods = methodsOf(settings, new Calls(maxCalls, warn), warn);
  const responder = { methods: new Map(Object.entries(methods)), warn };
  return {
    line: (text) => answer(responder, text),
    request(request) {
      const response = answer(responder, JSON.stringify(request));
      return response && JSON.parse(response);
    },
  };
}
