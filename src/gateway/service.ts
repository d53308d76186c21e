// What the commands that run for long take from `system`. It loads nothing else of the gateway.
export { batched } from "../system/batched.js";
export { preloadReaders } from "../system/preload.js";
export { createLogger } from "../system/winston.js";
