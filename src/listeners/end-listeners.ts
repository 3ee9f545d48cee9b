import { types } from "node:util";
import type { Context } from "@opentelemetry/api";
import type { BlockEnd, LogLineOptions, LogOption } from "../block/api.ts";
import { textOf } from "../block/attributes.ts";
import type { Block } from "../block/block.ts";
import { activeContext, callInContext, type OwnContext } from "../block/context/store.ts";
import { isWithinGroup } from "../model/summary.ts";
import { warnOnce } from "../warn.ts";
import { checkLogLineOptions, lineLoggers, printLine } from "./line-logger.ts";
import { isPrinter } from "./printer.ts";

interface Subscription {
  listener: (end: BlockEnd) => unknown;
  group: string | undefined;
}

/** The context of a listener's call. It only points to the outer one, since the API's `setValue` would copy that. */
class ListenerContext implements OwnContext {
  over: Context | undefined;
  readonly #outer: Context;
  readonly #key: symbol;

  constructor(outer: Context, key: symbol) {
    this.#outer = outer;
    this.#key = key;
  }

  getValue(key: symbol): unknown {
    return key === this.#key || this.#outer.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.#outer.setValue(this.#key, true).setValue(key, value);
  }

  deleteValue(key: symbol): Context {
    return this.#outer.setValue(this.#key, true).deleteValue(key);
  }
}

/** Calls the `Ctx.onEnd` listeners as each block ends, and prints the line that its `log` option asks for. */
export class EndListeners {
  /** Replaced at each change, so that a listener can unsubscribe while it is being called. */
  #subscriptions: readonly Subscription[] = [];
  readonly #inListener = Symbol("spanwatch listener");

  add(listener: Subscription["listener"], group: string | undefined): () => void {
    const subscription = { listener, group };
    this.#subscriptions = [...this.#subscriptions, subscription];
    return () => {
      this.#subscriptions = this.#subscriptions.filter((other) => other !== subscription);
    };
  }

  /** `defaults` are how the `Ctx` prints, where a line's own settings do not say. */
  emit(record: Block, defaults: LogLineOptions): void {
    const log = record.extra?.log;
    if (this.#subscriptions.length === 0 && !log) return;
    // A listener that calls timed code, at once or after an `await`, would otherwise call itself without end.
    const context = activeContext();
    if (context.getValue(this.#inListener)) return;
    const inside = new ListenerContext(context, this.#inListener);
    callInContext(inside, this.#callAll, this, [record, log, defaults]);
  }

  #callAll(record: Block, log: LogOption | undefined, defaults: LogLineOptions): void {
    const end = blockEndOf(record);
    const lines: LogLineOptions[] = [];
    for (const { listener, group } of this.#subscriptions) {
      if (!isWithinGroup(record.group, group)) continue;
      const line = lineLoggers.get(listener);
      if (line === undefined) callSafely(() => listener(end));
      else lines.push(line);
    }
    if (log === undefined || (log === true && lines.length > 0)) {
      for (const line of lines) callSafely(() => printLine(end, mergeOptions(defaults, line)));
    } else if (log !== false) {
      callSafely(() => printLine(end, mergeOptions(defaults, lines[0] ?? {}, overrideOf(log))));
    }
  }
}

function blockEndOf({ name, group, duration, self, cpu, status, failure, source, attributes }: Block): BlockEnd {
  const ending = status as BlockEnd["status"];
  return {
    name,
    group,
    duration,
    self,
    cpu,
    status: ending,
    error: failure?.message,
    source,
    attributes: { ...attributes },
  };
}

function overrideOf(log: Exclude<LogOption, false>): LogLineOptions {
  if (log === true) return {};
  if (isPrinter(log)) return { printer: log };
  checkLogLineOptions(log);
  return log;
}

function mergeOptions(...layers: LogLineOptions[]): LogLineOptions {
  const last = <Key extends keyof LogLineOptions>(key: Key) =>
    layers.findLast((layer) => layer[key] !== undefined)?.[key];
  return { printer: last("printer"), template: last("template"), unit: last("unit"), precision: last("precision") };
}

function callSafely(call: () => unknown): void {
  try {
    const result = call();
    if (types.isPromise(result)) result.catch(warnOfFailure);
  } catch (error) {
    warnOfFailure(error);
  }
}

function warnOfFailure(error: unknown): void {
  warnOnce(`A listener or log line failed at the end of a block: ${textOf(error)}`);
}
