import { FIGURES } from "../model/figures.ts";
import { LINE_START, LOG_FORMAT, LOG_VERSION, type LogEvent, type StartEvent } from "./event.ts";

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
  /** Absent for a blank or torn line, and for an event that a later release added. */
  event: LogEvent | undefined;
  /** The line starts with what is left of a write that was cut short. */
  torn: boolean;
}

type Fields = Record<string, unknown>;

/** Reads one line of a log. Throws `LogLineError` for a bad line, unless it was only cut short. */
export function parseLogLine(text: string): LogLine {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const line = text.trim();
    if (line === "") return { event: undefined, torn: false };
    if (!isTruncatedLine(line)) throw new LogLineError(`not JSON: ${(error as Error).message}`);
    return { event: eventAfterTruncation(line), torn: true };
  }
  return { event: checkLogEvent(value), torn: false };
}

/** Whether a parsed line is one of the log's, of whatever version. */
export function isLogLine(value: unknown): boolean {
  return isObject(value) && (value.format === LOG_FORMAT || ("event" in value && "writer" in value));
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
  if (!isObject(line)) throw new LogLineError("not a line of a spanwatch log");
  if (line.format === LOG_FORMAT) checkVersion(line.version);
  need(typeof line.event === "string", "event", "a string");
  need(typeof line.writer === "string", "writer", "a string");
  need(isAmount(line.pid), "pid", "a number");
  need(isAmount(line.thread), "thread", "a number");
  need(Number.isSafeInteger(line.time_us), "time_us", "a whole number");
  switch (line.event) {
    case "open":
      need(line.format === LOG_FORMAT, "format", `"${LOG_FORMAT}"`);
      need(isOptionalString(line.host), "host", "a string");
      checkResource(line);
      need(isOptionalAmount(line.process_start_us), "process_start_us", AMOUNT);
      need(isOptionalAmount(line.part), "part", AMOUNT);
      break;
    case "resource":
      checkResource(line);
      break;
    case "start":
      checkDescription(line);
      break;
    case "marker":
      if (line.span !== undefined) checkFigures(line);
      need(typeof line.name === "string", "name", "a string");
      checkAttributes(line);
      need(isOptionalAmount(line.dropped_attributes), "dropped_attributes", AMOUNT);
      break;
    case "progress":
      checkFigures(line);
      need(Number.isFinite(line.done), "done", "a number");
      need(Number.isFinite(line.total), "total", "a number");
      break;
    case "end":
      checkDescription(line);
      checkOutcome(line);
      break;
    case "samples":
      checkSamples(line);
      break;
    case "waits":
      checkWaits(line);
      break;
    case "worker":
      need(isAmount(line.worker), "worker", "a number");
      need(line.state === "started" || line.state === "exited", "state", "started or exited");
      break;
    case "exit":
      need(Number.isInteger(line.code), "code", "a whole number");
      break;
    case "rotate":
      need(isAmount(line.part), "part", AMOUNT);
      break;
    case "close":
      break;
    default:
      return undefined;
  }
  return line as unknown as LogEvent;
}

function checkVersion(version: unknown): void {
  need(Number.isInteger(version) && (version as number) > 0, "version", "a whole number above 0");
  if ((version as number) <= LOG_VERSION) return;
  throw new LogLineError(
    `this log has format version ${version}, and this spanwatch reads up to version ${LOG_VERSION}. Upgrade spanwatch.`,
  );
}

function checkResource({ service, resource, schema_url }: Fields): void {
  need(isOptionalString(service), "service", "a string");
  need(resource === undefined || isAttributes(resource), "resource", "values or lists of values");
  need(isOptionalString(schema_url), "schema_url", "a string");
}

function checkFigures(line: Fields): void {
  need(isId(line.span, 16), "span", "16 hex digits");
  need(isAmount(line.wall_ns), "wall_ns", AMOUNT);
  need(isOptionalAmount(line.cpu_ns), "cpu_ns", AMOUNT);
}

function checkAttributes(line: Fields): void {
  need(line.attributes === undefined || isAttributes(line.attributes), "attributes", "values or lists of values");
}

function checkDescription(line: Fields): void {
  checkFigures(line);
  need(typeof line.name === "string", "name", "a string");
  need(isId(line.trace, 32), "trace", "32 hex digits");
  need(line.parent === undefined || isId(line.parent, 16), "parent", "16 hex digits");
  checkDetails(line);
}

const DETAIL_KEYS = ["attributes", "group", "scope", "kind", "links", "otlp", "plan"] as const;

/** The optional keys of a block's description, if an object has only those (and `""`) and they are valid. */
export function detailsOfLine(fields: unknown): Pick<StartEvent, (typeof DETAIL_KEYS)[number]> | undefined {
  if (!isObject(fields)) return undefined;
  for (const key in fields) if (key !== "" && !(DETAIL_KEYS as readonly string[]).includes(key)) return undefined;
  try {
    checkDetails(fields);
    return fields;
  } catch {
    return undefined;
  }
}

function checkDetails(line: Fields): void {
  const { scope, links, plan } = line;
  checkAttributes(line);
  need(isOptionalString(line.group), "group", "a string");
  need(isOptionalAmount(line.kind), "kind", AMOUNT);
  need(scope === undefined || isScope(scope), "scope", "a name with its version");
  need(links === undefined || (Array.isArray(links) && links.every(isLink)), "links", "a list of ids");
  need(line.otlp === undefined || isOtlpDetails(line.otlp), "otlp", "a trace state, flags and counts");
  need(plan === undefined || (isObject(plan) && Object.values(plan).every(isAmount)), "plan", "weights by name");
}

function checkOutcome(line: Fields): void {
  const { status, error } = line;
  need(status === "ok" || status === "error" || status === "interrupted", "status", "ok, error or interrupted");
  need(error === undefined || isFailure(error), "error", "a type with a message");
  for (const { logKey } of FIGURES) need(isOptionalAmount(line[logKey]), logKey, AMOUNT);
  need(isOptionalString(line.stalled_by), "stalled_by", "a string");
  need(isOptionalAmount(line.dropped_markers), "dropped_markers", AMOUNT);
  need(isOptionalAmount(line.unexported_markers), "unexported_markers", AMOUNT);
}

function checkSamples({ frames, stacks, samples }: Fields): void {
  const frameCount = lengthOf(frames, isFrame);
  need(frameCount >= 0, "frames", "a list of functions, each with a name");
  const stackCount = lengthOf(
    stacks,
    (stack, at) =>
      Array.isArray(stack) && isIndex(stack[0], frameCount) && (stack[1] === undefined || isIndex(stack[1], at)),
  );
  need(stackCount >= 0, "stacks", "a list of [frame, caller], with callers first");
  const isSample = (sample: unknown) =>
    Array.isArray(sample) &&
    isIndex(sample[0], stackCount) &&
    isAmount(sample[1]) &&
    (sample[2] === undefined || isId(sample[2], 16));
  need(lengthOf(samples, isSample) >= 0, "samples", "a list of [stack, nanoseconds, span]");
}

function checkWaits({ sites, blocks }: Fields): void {
  const siteCount = lengthOf(sites, isWaitSite);
  need(siteCount >= 0, "sites", "a list of objects, each with a cause");
  const isRow = (row: unknown) => lengthOf(row, isAmount) >= 4 && isIndex((row as unknown[])[0], siteCount);
  const isBlock = (block: unknown) =>
    Array.isArray(block) && isId(block[0], 16) && isAmount(block[1]) && lengthOf(block[2], isRow) >= 0;
  need(lengthOf(blocks, isBlock) >= 0, "blocks", "a list of [span, nanoseconds, rows]");
}

/** -1 for anything but a list of valid items. */
function lengthOf(list: unknown, isValid: (item: unknown, index: number) => boolean): number {
  return Array.isArray(list) && list.every(isValid) ? list.length : -1;
}

const AMOUNT = "a number that is not negative";
const HEX = /^[0-9a-fA-F]+$/;

function need(holds: boolean, key: string, expected: string): void {
  if (!holds) throw new LogLineError(`"${key}" must be ${expected}`);
}

const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);
export const isAmount = (value: unknown) => typeof value === "number" && value >= 0 && value < 2 ** 63;
const isIndex = (value: unknown, end: number) => Number.isInteger(value) && isAmount(value) && (value as number) < end;
const isOptionalAmount = (value: unknown) => value === undefined || isAmount(value);
const isOptionalString = (value: unknown) => value === undefined || typeof value === "string";
const isId = (value: unknown, digits: number) =>
  typeof value === "string" && value.length === digits && HEX.test(value);
const isScalar = (value: unknown) => typeof value !== "object" || value === null;
const isAttributes = (value: unknown) =>
  isObject(value) &&
  Object.values(value).every((item) => (Array.isArray(item) ? item.every(isScalar) : isScalar(item)));
const isScope = (value: unknown) =>
  isObject(value) &&
  typeof value.name === "string" &&
  isOptionalString(value.version) &&
  isOptionalString(value.schemaUrl);
export const isOtlpDetails = (value: unknown) =>
  isObject(value) &&
  isOptionalString(value.name) &&
  isOptionalString(value.traceState) &&
  [value.flags, value.droppedAttributes, value.droppedEvents, value.droppedLinks].every(isOptionalAmount);
const isFailure = (value: unknown) =>
  isObject(value) &&
  typeof value.type === "string" &&
  typeof value.message === "string" &&
  isOptionalString(value.stack) &&
  isOptionalString(value.code) &&
  (value.causes === undefined ||
    (Array.isArray(value.causes) && value.causes.every((line) => typeof line === "string")));
const isFrame = (value: unknown) =>
  isObject(value) &&
  typeof value.name === "string" &&
  isOptionalString(value.file) &&
  isOptionalAmount(value.line) &&
  isOptionalString(value.package);
const isWaitSite = (value: unknown) =>
  isObject(value) &&
  typeof value.cause === "string" &&
  isOptionalString(value.peer) &&
  isOptionalString(value.queued_behind) &&
  (value.frame === undefined || isFrame(value.frame));
export const isLink = (value: unknown) =>
  isObject(value) &&
  isId(value.traceId, 32) &&
  isId(value.spanId, 16) &&
  (value.otlp === undefined || isOtlpDetails(value.otlp)) &&
  (value.attributes === undefined || isAttributes(value.attributes));
