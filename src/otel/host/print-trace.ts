import type { Block } from "../../block/block.ts";
import { openRecords } from "../../block/open-blocks.ts";
import type { CtxSession } from "../../ctx/session.ts";
import { print, toConsole } from "../../listeners/printer.ts";
import { recordingOf } from "../../model/recording.ts";
import { formatReport, terminalOf } from "../../report/index.ts";

/** Prints the tree under one root, without the other requests that ran at the same time. */
export function printTrace(session: CtxSession, root: Block): void {
  const { printer, unit, precision } = session.settings;
  const isDescendant = ({ localTrace, isRoot }: Pick<Block, "localTrace" | "isRoot">) =>
    localTrace === root.localTrace && !isRoot;
  const ended = session.recorder.blocks.list().filter(isDescendant);
  const records = [root, ...ended, ...openRecords(session).filter(isDescendant)].sort((a, b) => a.serial - b.serial);
  const recording = recordingOf(records);
  recording.omitted.blocks = Math.max(0, root.localTrace.ended - 1 - ended.length);
  const terminal = printer === toConsole ? terminalOf(process.stdout, process.env) : {};
  print(printer, `${formatReport(recording, { unit, precision, ...terminal })}\n`);
}
