import { EVENTS, EVERY_LINE, LINE_START, LOG_FORMAT, LOG_VERSION, type LogEvent } from "./event.ts";
import { type Fields, isFields, type Rule } from "./rules.ts";

/** A whole line of JSON that is not a line of the log. The message gives the cause. */
export class LogLineError extends Error {
  /** The number of the line, where it is not the one that was being read. */
  readonly line: number | undefined;

  constructor(cause: string, line?: number) {
    super(cause);
    this.line = line;
  }
}

export interface LogLine {
  /** Absent for a blank or truncated line, and for an event that a later release added. */
  event: LogEvent | undefined;
  /** The line starts with a truncated write. */
  isTruncated: boolean;
}

const COMMON_RULES = Object.entries(EVERY_LINE);
const EVENT_RULES = new Map(Object.entries(EVENTS).map(([event, rules]) => [event, Object.entries<Rule>(rules)]));

/** Reads one line of a log. Throws `LogLineError` for a bad line, unless it was only truncated. */
export function parseLogLine(text: string): LogLine {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const line = text.trim();
    if (line === "") return { event: undefined, isTruncated: false };
    if (!isTruncatedLine(line)) throw new LogLineError(`not JSON: ${(error as Error).message}`);
    return { event: eventAfterTruncation(line), isTruncated: true };
  }
  return { event: checkLogEvent(value), isTruncated: false };
}

/** Whether a parsed line is one of the log's, of whatever version. */
export function isLogLine(value: unknown): boolean {
  return isFields(value) && (value.format === LOG_FORMAT || ("event" in value && "writer" in value));
}

/** Whether text that is not JSON could be the beginning of a line. A power cut can also leave zero bytes. */
export function isTruncatedLine(line: string): boolean {
  return line.startsWith(LINE_START) || LINE_START.startsWith(line) || line.startsWith("\0") || hasTruncatedStart(line);
}

function hasTruncatedStart(line: string): boolean {
  const next = line.indexOf(LINE_START);
  return next > 0 && LINE_START.startsWith(line.slice(0, next));
}

/** After one writer's truncated line, another that has the file open appends its own with no line feed between. */
function eventAfterTruncation(line: string): LogEvent | undefined {
  const maxTries = 16;
  let at = line.lastIndexOf(LINE_START);
  for (let tries = 0; at > 0 && tries < maxTries; tries++, at = line.lastIndexOf(LINE_START, at - 1)) {
    try {
      return checkLogEvent(JSON.parse(line.slice(at)));
    } catch {
      // This match was inside a line: an attribute can be called "event" too.
    }
  }
  return undefined;
}

/** Gives `undefined` for an event that a later release added. Throws `LogLineError`. */
export function checkLogEvent(line: unknown): LogEvent | undefined {
  if (!isFields(line)) throw new LogLineError("not a line of a spanwatch log");
  if (line.format === LOG_FORMAT) checkVersion(line.version as number);
  checkKeys(line, COMMON_RULES);
  const rules = EVENT_RULES.get(line.event as string);
  if (rules === undefined) return undefined;
  checkKeys(line, rules);
  return line as unknown as LogEvent;
}

function checkKeys(line: Fields, rules: readonly [string, Rule][]): void {
  for (const [key, { test, expected }] of rules) {
    if (!test(line[key], line)) throw new LogLineError(`"${key}" must be ${expected}`);
  }
}

function checkVersion(version: number): void {
  if (!Number.isInteger(version) || version < 1) throw new LogLineError('"version" must be a whole number above 0');
  if (version <= LOG_VERSION) return;
  throw new LogLineError(
    `this log has format version ${version}, and this spanwatch reads up to version ${LOG_VERSION}. Upgrade spanwatch.`,
  );
}
