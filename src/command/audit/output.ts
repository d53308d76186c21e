// The forms of the report. Each gathers the calls as they come, and writes them when all is read.
import type { AuditedCall, AuditSummary } from "../../tools/audit/index.js";
import { CSV_HEADER, callRow } from "../../tools/audit/report/csv.js";
import { callSection, pageFrame } from "../../tools/audit/report/html.js";
import { callText, findingText, plain } from "../../tools/audit/report/text.js";
import { joined, selectionText, summaryTexts, whatText, whereText } from "../../tools/audit/report/words.js";
import type { Zone } from "../../tools/audit/report/zone.js";
import { say } from "../command.js";
import { Spill, writeAll } from "../spill.js";

export interface Output {
  add(call: AuditedCall): void;
  write(descriptor: number, summary: AuditSummary): void;
}

export interface View {
  zone: Zone;
  /** The flags that chose the calls, as they were typed. */
  selection: string;
}

function pour(descriptor: number, pieces: (string | Spill)[]): void {
  for (const piece of pieces) {
    if (typeof piece === "string") writeAll(descriptor, Buffer.from(piece));
    else piece.pour(descriptor);
  }
}

function sayIfNone(selection: string, summary: AuditSummary): void {
  if (selection !== "" && summary.calls === 0) say("note", selectionText(selection, summary));
}

export function textOutput({ zone, selection }: View): Output {
  const [calls, findings] = [new Spill(), new Spill()];
  return {
    add(call) {
      calls.add(callText(call, zone));
      for (const finding of call.findings) findings.add(findingText(finding, zone));
    },
    write(descriptor, summary) {
      // Last, since the end of a long report is what stays on the screen.
      for (const finding of summary.captureFindings ?? []) findings.add(findingText(finding, zone));
      const none = summary.calls === 0 ? plain(selectionText(selection, summary)) : "";
      pour(descriptor, [
        calls,
        ...(summary.findings > 0 ? ["Findings:\n", findings, "\n"] : []),
        none && `${none}.\n`,
        `${plain(summaryTexts(summary).join(". "))}\n`,
      ]);
    },
  };
}

class JsonList extends Spill {
  private comma = "";

  push(value: object): void {
    this.add(`${this.comma}\n${JSON.stringify(value)}`);
    this.comma = ",";
  }
}

export function jsonOutput({ selection }: View): Output {
  const [calls, findings] = [new JsonList(), new JsonList()];
  return {
    add({ costCurve: _, ...call }) {
      calls.push(call);
      for (const finding of call.findings) findings.push(finding);
    },
    write(descriptor, summary) {
      const { calls: _calls, findings: _findings, ...rest } = summary;
      for (const finding of summary.captureFindings ?? []) findings.push(finding);
      const tail = `\n],${JSON.stringify(rest).slice(1)}\n`;
      pour(descriptor, ['{"calls":[', calls, '\n],"findings":[', findings, tail]);
      sayIfNone(selection, summary);
    },
  };
}

export function csvOutput({ zone, selection }: View): Output {
  const rows = new Spill();
  return {
    add: (call) => rows.add(callRow(call, zone)),
    write(descriptor, summary) {
      pour(descriptor, [CSV_HEADER, rows]);
      // What is no call has no row, and must still be seen.
      for (const finding of summary.captureFindings ?? [])
        say("finding", joined([whatText(finding), whereText(finding, zone)]));
      sayIfNone(selection, summary);
      say("note", summaryTexts(summary).join(". "));
    },
  };
}

export function pageOutput({ zone, selection }: View, title: string): Output {
  const calls = new Spill();
  return {
    add: (call) => calls.add(callSection(call, zone)),
    write(descriptor, summary) {
      const [head, tail] = pageFrame(title, summary, zone, selection);
      pour(descriptor, [head, calls, tail]);
    },
  };
}
