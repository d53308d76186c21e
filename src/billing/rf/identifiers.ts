import { identifiers } from "../../protocol/diameter/identifiers.js";
import { system } from "../../system/environment.js";

/** One series for the process, since several clients may share an Origin-Host. */
export const nextIdentifier: () => number = identifiers(system);
