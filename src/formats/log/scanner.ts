import { instantAt } from "../../log/decode.ts";
import { DETAILS, type LogEvent } from "../../log/event.ts";
import type { LogReplay } from "../../log/replay.ts";
import type { Fields, Rule, Shape } from "../../log/rules.ts";
import { FIGURE, FIGURES } from "../../model/figures.ts";
import { columnOf, DURATION, EPOCH, ROW_WIDTH, START } from "../../model/packed-span.ts";
import { NO_ATTRIBUTES } from "../../model/record.ts";
import { ID_WORDS, PARENT, SPAN, TRACE } from "../../store/id-index.ts";
import { TableSpan } from "../../store/table-span.ts";
import { Cursor, Literal } from "./cursor.ts";
import { type DeferredStart, DeferredStarts } from "./deferred-starts.ts";

const key = (name: string, rest = "") => new Literal(`,"${name}":${rest}`);
const KEY = {
  start: new Literal('{"event":"start"'),
  end: new Literal('{"event":"end"'),
  span: key("span", '"'),
  wall: key("wall_ns"),
  cpu: key(FIGURE.cpu.logKey),
  trace: key("trace", '"'),
  parent: key("parent", '"'),
  name: key("name", '"'),
  ok: key("status", '"ok"'),
};
const CPU_COLUMN = columnOf("cpu");
const OTHER_FIGURES = FIGURES.filter(({ field }) => field !== "cpu").map(({ field, logKey, unit }) => {
  return { key: key(logKey), column: columnOf(field), scale: unit.logScale };
});

const [LINE_FEED, CLOSING_BRACE] = [0x0a, 0x7d];
const MAX_WRITERS = 32;
const NAME_SLOTS = 4096;
/** Longer details have to be checked for their nesting. */
const MAX_DETAILS_BYTES = 2000;

type Details = Partial<Shape<typeof DETAILS>>;
const DETAIL_RULES = new Map<string, Rule>(Object.entries(DETAILS));
const NO_DETAILS: Details = {};

/**
 * The fast path for nearly all of a log: the starts and ends of blocks that succeed. It reads their lines from the
 * bytes, and gives the replay each block whole, which makes `report` three times as fast. It knows the writer's order
 * of keys, and declines a line in any other form, or an invalid one, which is then parsed as JSON.
 */
export class LogScanner {
  readonly #replay: LogReplay;
  #cursor = new Cursor(Buffer.alloc(0));
  /** The latest first. */
  readonly #writers: { id: string; prefix: Literal }[] = [];
  /** A cache, indexed by a hash. */
  readonly #names = new Array<{ name: string; field: Literal } | undefined>(NAME_SLOTS).fill(undefined);
  readonly #deferred = new DeferredStarts((start) => this.#release(start));
  /** The latest details, which an end most often shares with its start. */
  #details = { text: "", value: undefined as Details | undefined };
  readonly #ids = new Int32Array(ID_WORDS);
  readonly #numbers = new Float64Array(ROW_WIDTH);
  readonly #span = new TableSpan(this.#numbers, this.#ids, 0);

  constructor(replay: LogReplay) {
    this.#replay = replay;
  }

  /** Reads the line that begins at `from`, and returns where the next begins. Returns `from` to decline it. */
  scan(bytes: Buffer, from: number): number {
    if (bytes !== this.#cursor.bytes) {
      this.#cursor = new Cursor(bytes);
      this.#deferred.onRead(bytes.length);
    }
    const cursor = this.#cursor;
    const ids = this.#ids;
    const numbers = this.#numbers;
    cursor.at = from;
    cursor.isValid = true;
    const isStart = cursor.skip(KEY.start);
    const writer = isStart || cursor.skip(KEY.end) ? this.#readWriter() : undefined;
    if (writer === undefined) return from;

    const timeUs = cursor.integer();
    cursor.expect(KEY.span).hex(ids, SPAN, PARENT);
    const wallNs = cursor.expect(KEY.wall).integer();
    numbers[CPU_COLUMN] = cursor.skip(KEY.cpu) ? cursor.integer() / FIGURE.cpu.unit.logScale : Number.NaN;
    cursor.expect(KEY.trace).hex(ids, TRACE, SPAN);
    if (cursor.skip(KEY.parent)) cursor.hex(ids, PARENT, ID_WORDS);
    else ids[PARENT] = ids[PARENT + 1] = 0;
    const name = this.#readName();
    if (!isStart) {
      for (const { key, column, scale } of OTHER_FIGURES) {
        numbers[column] = cursor.skip(key) ? cursor.integer() / scale : Number.NaN;
      }
      cursor.expect(KEY.ok);
    }
    const details = cursor.isValid ? this.#readDetails() : undefined;
    if (name === undefined || details === undefined) return from;

    const [high, low] = [ids[SPAN] as number, ids[SPAN + 1] as number];
    if (isStart) {
      this.#deferred.add({ writer, high, low, bytes, from });
      return cursor.at;
    }
    if (this.#deferred.take(writer, high, low) === undefined) return from;
    const { epoch, start } = instantAt(timeUs - Math.round(wallNs / 1e3));
    numbers[EPOCH] = epoch;
    numbers[START] = start;
    numbers[DURATION] = wallNs / 1e6;
    this.#replay.pushWhole(writer, timeUs, this.#describe(name, details));
    return cursor.at;
  }

  /** Call it before the replay gets a line that was parsed as JSON, which may depend on a deferred start. */
  before(event: LogEvent): void {
    const { writer, pid, thread } = event;
    if (!this.#writers.some(({ id }) => id === writer)) {
      const prefix = key("writer", `${JSON.stringify(writer)},"pid":${pid},"thread":${thread},"time_us":`);
      if (this.#writers.unshift({ id: writer, prefix }) > MAX_WRITERS) this.#writers.pop();
    }
    // The replay keeps a marker until its block comes.
    if (event.event !== "start" && event.event !== "progress" && event.event !== "end") return;
    const [high, low] = [event.span.slice(0, 8), event.span.slice(8)].map((hex) => Number.parseInt(hex, 16) | 0);
    const start = this.#deferred.take(writer, high as number, low as number);
    if (start !== undefined && event.event !== "end") this.#release(start);
  }

  /** Gives the replay the starts of the blocks that have not ended. */
  flush(): void {
    this.#deferred.releaseAll();
  }

  #release({ bytes, from }: DeferredStart): void {
    this.#replay.push(JSON.parse(bytes.toString("utf8", from, bytes.indexOf(LINE_FEED, from))) as LogEvent<"start">);
  }

  #readWriter(): string | undefined {
    for (const { id, prefix } of this.#writers) if (this.#cursor.skip(prefix)) return id;
    return undefined;
  }

  #readName(): string | undefined {
    const cursor = this.#cursor;
    const slot = cursor.hashToQuote(KEY.name.length) & (NAME_SLOTS - 1);
    const known = this.#names[slot];
    if (known !== undefined && cursor.skip(known.field)) return known.name;
    const from = cursor.at;
    if (!cursor.skip(KEY.name)) return undefined;
    const end = cursor.bytes.indexOf('"', cursor.at) + 1;
    const name = parse(cursor.bytes.toString("utf8", cursor.at - 1, end)) as string | undefined;
    if (name !== undefined) this.#names[slot] = { name, field: new Literal(cursor.bytes.toString("utf8", from, end)) };
    cursor.at = end;
    return name;
  }

  /** Reads the rest of the line: the keys that most blocks lack. */
  #readDetails(): Details | undefined {
    const cursor = this.#cursor;
    const { bytes, at } = cursor;
    cursor.at += 2;
    if (at + 1 < bytes.length && bytes[at] === CLOSING_BRACE && bytes[at + 1] === LINE_FEED) return NO_DETAILS;
    cursor.at = bytes.indexOf(LINE_FEED, at) + 1;
    if (cursor.at === 0 || cursor.at - at > MAX_DETAILS_BYTES) return undefined;
    const text = bytes.toString("utf8", at, cursor.at);
    if (text !== this.#details.text) this.#details = { text, value: parseDetails(text) };
    return this.#details.value;
  }

  #describe(name: string, details: Details): TableSpan {
    const span = this.#span;
    span.name = name;
    span.status = "ok";
    span.attributes = details.attributes ?? NO_ATTRIBUTES;
    span.group = details.group;
    span.scope = details.scope;
    span.kind = details.kind;
    span.links = details.links;
    span.otlp = details.otlp;
    span.plan = details.plan;
    return span;
  }
}

/** The rest of a line, if it has only the optional keys of a description and they are valid. */
function parseDetails(text: string): Details | undefined {
  // The empty key stands for those that have been read.
  const fields = parse(`{"":0${text}`) as Fields | undefined;
  for (const key in fields) if (key !== "" && !DETAIL_RULES.get(key)?.test(fields[key], fields)) return undefined;
  return fields;
}

/** Nothing for bad JSON or bad UTF-8, which the general parser reports. */
function parse(json: string): unknown {
  try {
    return json.includes("\ufffd") ? undefined : JSON.parse(json);
  } catch {
    return undefined;
  }
}
