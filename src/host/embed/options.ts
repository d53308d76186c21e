// The declaration of an interworking's options, for a host whose own configuration holds them.
export { interworkingKeys } from "../../tariff/call/options.js";
