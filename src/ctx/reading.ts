import { type Explanation, explain } from "../analysis/explanation.ts";
import { textOf } from "../block/attributes.ts";
import type { Session } from "../block/block.ts";
import { openRecords } from "../block/open-blocks.ts";
import { toCsv } from "../formats/csv.ts";
import { print, toConsole } from "../listeners/printer.ts";
import { noOmissions } from "../model/omissions.ts";
import { plainTree, type Row, rowsOf, type TreeNode } from "../model/plain-data.ts";
import { type Hotspot, hotspotsOf } from "../model/profile/hotspots.ts";
import type { Recording } from "../model/recording.ts";
import { type Wait, waitsOf } from "../model/waits/list.ts";
import type { Recorder } from "../recorder/recorder.ts";
import { snapshotOf } from "../recorder/snapshot.ts";
import { formatReport, terminalOf } from "../report/index.ts";
import { checkReportOptions, type ReportOptions } from "../report/options.ts";
import type { Terminal } from "../report/text/terminal.ts";
import { writeToStderr } from "../warn.ts";
import type { Settings } from "./settings.ts";

interface Recorded extends Session {
  readonly recorder: Recorder;
  readonly settings: Settings;
  collectSamples(): void;
}

type Group = string | undefined;

const NO_TERMINAL: Terminal = { width: undefined, color: false };

export function tree(session: Recorded, group: Group): TreeNode[] {
  return plainTree(recording(session, group).tree());
}

export function hotspots(session: Recorded, group: Group): Hotspot[] {
  return hotspotsOf(recording(session, group));
}

export function waits(session: Recorded, group: Group): Wait[] {
  return waitsOf(recording(session, group).paths());
}

export function rows(session: Recorded, group: Group): Row[] {
  return rowsOf(recording(session, group).tree());
}

export function csv(session: Recorded, group: Group): string {
  return toCsv(rows(session, group));
}

export function explanation(session: Recorded, group: Group): Explanation {
  return explain(recording(session, group));
}

/** A string may end up anywhere, so it has colour only on request. */
export function format(session: Recorded, group: Group, options: ReportOptions = {}): string {
  return reportText(session, group, options, { ...terminalOf(process.stdout, process.env), color: false });
}

export function report(session: Recorded, group: Group, options: ReportOptions = {}): void {
  checkReportOptions(options);
  if (options.style === undefined && callsReporter(session, group)) return;
  const { printer } = session.settings;
  const isStdout = printer === toConsole || printer === console.log;
  const terminal = isStdout ? terminalOf(process.stdout, process.env) : NO_TERMINAL;
  print(printer, reportText(session, group, options, terminal));
}

export function reportAtExit(session: Recorded): void {
  try {
    if (callsReporter(session, undefined)) return;
  } catch (error) {
    // Nobody is left to catch it, and the recording is about to go, so the tree is printed in its place.
    session.warn(`The reporter failed at exit: ${textOf(error)}`);
  }
  writeToStderr(`${reportText(session, undefined, {}, terminalOf(process.stderr, process.env))}\n`);
}

/** The usual report and then the findings, under a line that tells the processes of a cluster apart. */
export function reportOnSignal(session: Recorded, signal: string): void {
  if (callsReporter(session, undefined)) return;
  const { reporter, unit, precision } = session.settings;
  const options = { unit, precision, ...terminalOf(process.stderr, process.env) };
  const recorded = recording(session, undefined);
  const parts = [`spanwatch: report of process ${process.pid} on ${signal}, at ${new Date().toJSON()}`];
  if (typeof reporter === "string" && reporter !== "explain") {
    // The notes on what was left out are printed once, at the end.
    parts.push(formatReport({ ...recorded, omitted: noOmissions() }, { ...options, style: reporter }));
  }
  parts.push(formatReport(recorded, { ...options, style: "explain" }));
  // With nothing recorded, both parts say the same.
  writeToStderr(`${[...new Set(parts)].join("\n\n")}\n\n`);
}

function callsReporter(session: Recorded, group: Group): boolean {
  const { reporter } = session.settings;
  if (typeof reporter !== "function") return false;
  const recorded = recording(session, group);
  reporter(plainTree(recorded.tree()), recorded.summary());
  return true;
}

function reportText(session: Recorded, group: Group, options: ReportOptions, terminal: Terminal): string {
  checkReportOptions(options);
  const { reporter, unit, precision } = session.settings;
  const style = typeof reporter === "string" ? reporter : undefined;
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return formatReport(recording(session, group), { style, unit, precision, ...terminal, ...Object.fromEntries(given) });
}

function recording(session: Recorded, group: Group): Recording {
  session.catchUp();
  session.collectSamples();
  return snapshotOf(session.recorder, openRecords(session), group);
}
