// The readers of ISUP, SIP and dumps, which `paste` calls, are written on Buffer. The bundle binds
// that name to this one, and sets no global. The slash asks for the package, and not Node's module.
export { Buffer } from "buffer/";
