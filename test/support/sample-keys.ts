// Declarations of kinds that the gateway's configuration does not have, for the generator's test.
import { flag, type Given, listOf, preset, section, tableOf, text, whole } from "../../src/base/settings.js";

const route = section({
  /** The route's share of the calls. */
  weight: preset(whole(1, 9), 1),
});

const trunk = section({
  /** Where its calls go. */
  routes: listOf(route),
});

export const sampleKeys = {
  /** The trunks, by name. */
  trunks: tableOf(text(/^[a-z]+$/, "a name"), trunk),
};
export interface Sample extends Given<typeof sampleKeys> {}

export const bareKeys = { bare: flag };
export interface Bare extends Given<typeof bareKeys> {}
