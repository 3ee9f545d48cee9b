import type { Attributes } from "@opentelemetry/api";
import type { Explanation } from "../analysis/explanation.ts";
import type { Block, BlockEnd, BlockOptions, Carrier } from "../block/api.ts";
import type { AnyFunction } from "../block/forms/function-properties.ts";
import type { Row, TreeNode } from "../model/plain-data.ts";
import type { Hotspot } from "../model/profile/hotspots.ts";
import type { Stats } from "../model/stats.ts";
import type { Summary } from "../model/summary.ts";
import type { Wait } from "../model/waits/list.ts";
import type { Progress } from "../progress/tracker.ts";
import type { ReportOptions } from "../report/options.ts";
import type { RepeatOptions } from "./repeat.ts";
import type { Options, Settings } from "./settings.ts";

/** A result that `onTimeout` may stand in for. */
type OrFallback<T, Fallback> = [Fallback] extends [never]
  ? T
  : T extends Promise<infer Value>
    ? Promise<Value | Awaited<Fallback>>
    : T;

/** Options whose `onTimeout`, if any, keeps the function's type. */
type OptionsFor<F extends AnyFunction> = BlockOptions<NoInfer<ReturnType<F> | Awaited<ReturnType<F>>>>;

type WithFallback<F extends AnyFunction, Fallback> = (
  this: ThisParameterType<F>,
  ...args: Parameters<F>
) => OrFallback<ReturnType<F>, Fallback>;

type StatsOf<T> = [T] extends [never] ? Stats : T extends PromiseLike<unknown> ? Promise<Stats> : Stats;

/** Works on a function, and on a method as a standard or an experimental decorator. */
export interface Decorator {
  <F extends AnyFunction>(fn: F, context?: ClassMethodDecoratorContext): F;
  <D extends PropertyDescriptor>(target: object, key: string | symbol, descriptor: D): D;
}

export interface Decorate extends Decorator {
  <F extends AnyFunction>(name: string, fn: F, options?: OptionsFor<F>): F;
  <F extends AnyFunction, Fallback>(name: string, fn: F, options: BlockOptions<Fallback>): WithFallback<F, Fallback>;
  <F extends AnyFunction>(name: string, options: OptionsFor<F>, fn: F): F;
  (name?: string, options?: BlockOptions): Decorator;
  (options: BlockOptions): Decorator;
}

export interface CtxApi {
  /** Times `fn` until it returns or throws, or until its promise settles. Returns what it returns. */
  <T>(name: string, fn: (block: Block) => T): T;
  <T, Fallback = never>(
    name: string,
    options: BlockOptions<Fallback> | undefined,
    fn: (block: Block) => T,
  ): OrFallback<T, Fallback>;
  /** Opens a block, which is current until `using` disposes of it or it is ended. */
  (name: string, options?: BlockOptions): Block;

  /** Opens a block, which is current until `Ctx.end(name)` or `block.end()`. */
  start(name: string, options?: BlockOptions): Block;
  /** Ends the innermost block that this task started, of that name if one is given, and returns it. */
  end(name?: string): Block | undefined;
  /** The same function, timed under its own name. */
  wrap<F extends AnyFunction>(fn: F, options?: OptionsFor<F>): F;
  wrap<F extends AnyFunction, Fallback>(fn: F, options: BlockOptions<Fallback>): WithFallback<F, Fallback>;
  /** The same function or method, timed under a given name. A method's default is `Class.method`. */
  decorate: Decorate;
  /** Runs `fn` again and again, each time as a block, and gives the statistics of these runs. */
  repeat<T>(name: string, options: RepeatOptions, fn: (block: Block) => T): StatsOf<T>;
  /** Notes a point in time: on the current block, else on the active span, else on a line of its own. */
  marker(name: string, attributes?: Attributes): void;
  current(): Block | undefined;
  /** A value to send to a worker or a child process, and to pass as `parent` there. */
  carrier(): Carrier;
  /** A `Ctx` named like a logger. It shares settings and records with this one, and reads only its own blocks. */
  group(name: string): this;
  /** Calls `listener` as each block ends. Returns a function that unsubscribes it. */
  onEnd(listener: (end: BlockEnd) => unknown): () => void;

  /** The retained roots, unmerged, as plain data. */
  tree(): TreeNode[];
  /** Statistics by name, over every block that has ended. */
  summary(): Summary;
  /** With the `profile` setting: the time of each function under each call path, the largest first. */
  hotspots(): Hotspot[];
  /** With the `waits` setting: what each call path waited for and on which line, the longest first. */
  waits(): Wait[];
  /** One flat object for each retained block. */
  rows(): Row[];
  /** `rows()` as CSV. */
  csv(): string;
  /** Why the retained blocks took as long as they did: the critical path, and what stands out. */
  explain(): Explanation;
  /** How far the blocks that have a plan, or report progress, have come. */
  progress(): Progress;
  /** The report as a string. */
  format(options?: ReportOptions): string;
  /** Prints the report, or calls the `reporter`. */
  report(options?: ReportOptions): void;
  /** Forgets what was recorded. Open blocks go on. */
  reset(): void;

  /** Changes the given settings. `undefined` restores a default. */
  configure(options: Options): void;
  config(): Settings;
}
