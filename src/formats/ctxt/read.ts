import { ATTRIBUTE } from "../../model/attribute-names.ts";
import { byOffset, type Marker, NO_ATTRIBUTES, type Origin, type SpanRecord, type Status } from "../../model/record.ts";
import { derivedIds } from "../derived-ids.ts";
import { excerpt, ParseError } from "../input/errors.ts";
import { type LineReader, type ReaderOutput, TRUNCATED_LINE } from "../input/reader.ts";
import { instantOfNanos, toMs } from "../nanoseconds.ts";
import { INTERRUPTED, NO_LOCATION, threadOfLane } from "./names.ts";

const LINE = /^(\d{1,10})(?:\.(\d+))?\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)(?:\s+(.*))?$/s;
const LINE_BEGINNING = /^\d+(\.\d*)?(\s+\S+){0,4}$/;
const MARKER_PREFIXES = new Map([
  ["BMARK", ""],
  ["LOCKW", "waits for lock "],
  ["LOCKA", "takes lock "],
  ["LOCKR", "releases lock "],
]);

interface Process {
  readonly threads: Map<string, Thread>;
  lastSeen: bigint;
}

interface Thread {
  readonly origin: Origin;
  readonly stack: { record: SpanRecord; markers: Marker[]; start: bigint }[];
  lastStart: bigint | undefined;
  /** How many blocks before the last one started at the same time. */
  ties: number;
}

export function looksLikeCtxt(line: string): boolean {
  return /^\d[\d.,]*\s+\S+\s+\S+\s+\S+\s+(START|END(OK|ER)|BMARK|CLEAR|LOCK[WAR])(\s|$)/.test(line);
}

/** Reads the format of the Context profiler: a line for each event, and a stack for each thread. */
export class CtxtReader implements LineReader {
  readonly #output: ReaderOutput;
  readonly #processes = new Map<string, Process>();
  /** A line with too few fields. It is only a warning if it is the last, since the writer may have been killed. */
  #short: ParseError | undefined;

  constructor(output: ReaderOutput) {
    this.#output = output;
  }

  line(padded: string, number: number): void {
    const line = padded.trim();
    if (line.startsWith("#")) return;
    if (this.#short !== undefined) throw this.#short;
    const fields = LINE.exec(line);
    if (fields === null) {
      const cause = `a .ctxt line is "seconds host pid thread action location text", not ${excerpt(line)}`;
      this.#short = new ParseError(cause, { line: number });
      if (LINE_BEGINNING.test(line)) return;
      throw this.#short;
    }
    const [, seconds, fraction = "", host = "", pid = "", threadName = "", action = "", location = "", text = ""] =
      fields;
    const time = BigInt(seconds + fraction.padEnd(9, "0").slice(0, 9));
    const thread = this.#threadOf(host, pid, threadName, time);
    const prefix = MARKER_PREFIXES.get(action);
    if (prefix !== undefined) this.#mark(thread, time, prefix + text);
    else if (action === "START") start(thread, time, `${host} ${pid} ${threadName}`, location, text);
    else if (action === "CLEAR") while (thread.stack.length > 0) this.#end(thread, time, "error", text);
    else if (action !== "ENDOK" && action !== "ENDER") throw new ParseError(`unknown .ctxt action ${excerpt(action)}`);
    else if (thread.stack.length === 0) this.#output.warn("skipped an end that has no start", number);
    else if (action === "ENDOK") this.#end(thread, time, "ok");
    else if (text === INTERRUPTED) this.#end(thread, time, "interrupted");
    else this.#end(thread, time, "error", text);
  }

  finish(): void {
    if (this.#short !== undefined) this.#output.warn(TRUNCATED_LINE, this.#short.line);
    for (const { threads, lastSeen } of this.#processes.values()) {
      for (const thread of threads.values()) while (thread.stack.length > 0) this.#end(thread, lastSeen, "interrupted");
    }
  }

  #threadOf(host: string, pid: string, name: string, time: bigint): Thread {
    const address = `${host} ${pid}`;
    const process = this.#processes.get(address) ?? { threads: new Map<string, Thread>(), lastSeen: time };
    if (time > process.lastSeen) process.lastSeen = time;
    let thread = process.threads.get(name);
    if (thread === undefined) {
      const number = threadOfLane(name) ?? process.threads.size;
      const origin = { host, pid: /^\d{1,15}$/.test(pid) ? Number(pid) : undefined, thread: number };
      thread = { origin, stack: [], lastStart: undefined, ties: 0 };
      process.threads.set(name, thread);
      this.#processes.set(address, process);
    }
    return thread;
  }

  #mark({ stack }: Thread, time: bigint, name: string): void {
    const top = stack.at(-1);
    if (top === undefined) this.#output.looseMarker({ name, attributes: NO_ATTRIBUTES, ...instantOfNanos(time) });
    else top.markers.push({ name, offset: Math.max(0, toMs(time - top.start)), attributes: NO_ATTRIBUTES });
  }

  #end({ stack }: Thread, time: bigint, status: Status, message = ""): void {
    const { record, markers, start } = stack.pop() as Thread["stack"][number];
    if (time < start) this.#output.warn("a block ends before it starts, and is shown with no length");
    record.duration = Math.max(0, toMs(time - start));
    record.status = status;
    record.markers = markers.sort(byOffset);
    if (message !== "") record.failure = { type: "", message };
    this.#output.span(record);
  }
}

function start(thread: Thread, time: bigint, address: string, location: string, name: string): void {
  thread.ties = time === thread.lastStart ? thread.ties + 1 : 0;
  thread.lastStart = time;
  const parent = thread.stack.at(-1)?.record;
  const { traceId, spanId } = derivedIds(`${address} ${time} ${thread.ties} ${name}`);
  const hasLocation = location !== NO_LOCATION;
  const record: SpanRecord = {
    traceId: parent?.traceId ?? traceId,
    spanId,
    parentId: parent?.spanId,
    name: name === "" && hasLocation ? location : name,
    origin: thread.origin,
    ...instantOfNanos(time),
    duration: 0,
    status: "open",
    attributes: hasLocation ? { [ATTRIBUTE.functionName]: location } : NO_ATTRIBUTES,
    markers: [],
  };
  thread.stack.push({ record, markers: [], start: time });
}
