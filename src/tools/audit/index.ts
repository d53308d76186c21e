export type { Caps } from "../../tariff/meter/caps.js";
export { auditCapture, auditCaptures } from "./audit.js";
export type { NamedCapture } from "./capture/merge.js";
export type {
  AuditedCall,
  AuditedLeg,
  AuditedStep,
  AuditedTariff,
  AuditOptions,
  AuditSummary,
  Finding,
  FindingCode,
} from "./types.js";
