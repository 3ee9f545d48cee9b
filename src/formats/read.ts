import { counted, formatCount } from "../model/count.ts";
import type { Recording } from "../model/recording.ts";
import { SpanTree } from "../model/tree/span-tree.ts";
import { choosesBlocks, type Filter, filtered } from "../store/filter.ts";
import { SpanTable } from "../store/span-table.ts";
import { readAnyFormat } from "./detect.ts";
import { bytesOf, STANDARD_INPUT, sizeOf } from "./input/bytes.ts";
import { InputError, ParseError, systemCause } from "./input/errors.ts";
import type { ReaderOutput } from "./input/reader.ts";
import { TableBuilder } from "./input/table-builder.ts";
import { unmatchedFilters } from "./input/unmatched-filters.ts";
import { recordingOfTable } from "./table-recording.ts";

export interface ReadOptions {
  filter?: Filter;
  /** Only `paths()` and `summary()` are wanted, so attributes need not be kept. */
  totalsOnly?: boolean;
  /** `false` saves their memory, for an output that shows none. */
  attributes?: boolean;
  /** The blocks of `tree()` will be written out in turn, so a node may make its record anew each time it is asked. */
  streaming?: boolean;
  /** Called for whatever was skipped or repaired. The text may hold control characters. */
  onWarning(message: string): void;
  /** The total is unknown for a pipe. */
  onProgress?(bytesRead: number, totalBytes: number | undefined): void;
}

/** Reads files of any format that we know, and `-` as standard input, into one recording. Throws `InputError`. */
export async function readRecording(paths: readonly string[], options: ReadOptions): Promise<Recording> {
  const {
    filter = {},
    totalsOnly = false,
    attributes = !totalsOnly,
    streaming = false,
    onWarning,
    onProgress,
  } = options;
  const table = new SpanTable({ attributes });
  const builder = new TableBuilder(table);
  const totalBytes = totalSize(paths);
  let bytesRead = 0;
  let hasSkipped = false;
  const onRead = (bytes: number) => {
    bytesRead += bytes;
    onProgress?.(bytesRead, totalBytes);
  };
  const readFrom = Date.now();
  for (const path of paths) {
    const warnings = await readFile(path, builder, onRead).catch((error) => Promise.reject(withLocation(error, path)));
    for (const warning of warnings) onWarning(warning);
    hasSkipped ||= warnings.length > 0;
  }
  const running = builder.endLogs(paths, readFrom);
  builder.finish(onWarning);
  // Our own log may have no block yet. Any other input without a span is either empty or was not understood.
  if (table.size + table.samples.length + builder.log.writers.size === 0) {
    const message = `${paths.map((path) => locationOf(path)).join(", ")}: no spans and no samples were found`;
    if (hasSkipped) throw new InputError(message);
    onWarning(message);
  }

  for (const message of unmatchedFilters(table, filter)) onWarning(message);
  const spans = filtered(new SpanTree(table), filter);
  if (spans.size < table.size)
    onWarning(`the filters keep ${formatCount(spans.size)} of ${counted(table.size, "block")}`);
  const keepsOutside = !choosesBlocks(filter);
  return { ...recordingOfTable(table, spans, { keepsOutside, totalsOnly, streaming }), running };
}

/** It also finds a missing file before the time is spent on the others. */
function totalSize(paths: readonly string[]): number | undefined {
  let total = 0;
  for (const path of paths) {
    try {
      total += sizeOf(path) ?? Number.NaN;
    } catch (error) {
      throw withLocation(error, path);
    }
  }
  return Number.isNaN(total) ? undefined : total;
}

/** Gives the warnings. */
async function readFile(path: string, builder: TableBuilder, onRead: (bytes: number) => void): Promise<string[]> {
  const warnings = new Map<string, { line: number | undefined; count: number }>();
  const output: ReaderOutput = {
    ...builder,
    warn(message, line) {
      const warning = warnings.get(message) ?? { line, count: 0 };
      warnings.set(message, warning);
      warning.count++;
    },
  };

  const onTruncated = () => output.warn("the gzip data stops before its end");
  await readAnyFormat(bytesOf(path, { onRead, onTruncated }), output);
  builder.endFile();
  return [...warnings].map(
    ([message, { line, count }]) => `${locationOf(path, line)}: ${message}${count > 1 ? ` (${count} times)` : ""}`,
  );
}

function withLocation(error: unknown, path: string): unknown {
  if (error instanceof ParseError) return new InputError(`${locationOf(path, error.line)}: ${error.message}`);
  const cause = systemCause(error);
  return cause === undefined ? error : new InputError(`${locationOf(path)}: ${cause}`);
}

function locationOf(path: string, line?: number): string {
  return `${path === STANDARD_INPUT ? "standard input" : path}${line ? `:${line}` : ""}`;
}
