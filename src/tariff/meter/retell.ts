// The names under which src/billing/ro imports adapt.ts.
export { type Adaptation as Telling, adapt as retell, resend as restate } from "./adapt.js";
