import type { LogReplay } from "../../log/replay.ts";
import type { Sample } from "../../model/profile/samples.ts";
import type { LooseMarker, SpanRecord } from "../../model/record.ts";

/** Where a reader puts what it finds. */
export interface ReaderOutput {
  span(record: SpanRecord): void;
  looseMarker(marker: LooseMarker): void;
  /** A span together with its profile. */
  profile(record: SpanRecord, samples: readonly Sample[]): void;
  /** Takes the lines of a log. All files share it, since they may be the parts of one log. */
  readonly log: LogReplay;
  /** Something was skipped or repaired. Equal messages are printed once, with their count. */
  warn(message: string, line?: number): void;
}

/** Reads one format, a line at a time. It throws `ParseError`. */
export interface LineReader {
  /** The text has no line feed, but may end with a carriage return. */
  line(text: string, number: number): void;
  /**
   * Present while lines can be read faster from their UTF-8. `scan` reads the line that begins at `from` and returns
   * where the next begins, or declines it and returns `from`.
   */
  readonly scanner?: { scan(bytes: Buffer, from: number): number } | undefined;
  finish(): void;
}

export const TRUNCATED_LINE = "skipped a line that was cut short";
