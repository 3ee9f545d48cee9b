// The package for browsers and edge runtimes, which have no async hooks and no CPU clock. Code that is shared with a
// server runs unchanged, and its blocks are spans. Nothing is recorded locally, so every reader finds nothing.
import { type Attributes, propagation, trace } from "@opentelemetry/api";
import type { Block, BlockOptions, Carrier } from "../block/api.ts";
import { decorate, timeFunction } from "../block/forms/decorator.ts";
import type { AnyFunction } from "../block/forms/function-properties.ts";
import type { CtxApi } from "../ctx/api.ts";
import { DEFAULTS, type Options, type Settings } from "../ctx/settings.ts";
import { activeContext, currentBlock, type Scope, SpanBlock } from "./block.ts";
import { functionTimer, repeat, runBlock } from "./forms.ts";

export { MismatchError, StillRunningError, TimeoutError } from "../block/errors.ts";
export { logLine } from "../listeners/line-logger.ts";
export { formatDuration } from "../model/duration.ts";

/** Blocks that are started and never ended must not fill the memory. Past this many, `Ctx.end` forgets the oldest. */
const MAX_STARTED = 1000;

export const Ctx: CtxApi = /* @__PURE__ */ createCtx();

export function createCtx(options: Options = {}): CtxApi {
  const ctx = facadeOf({ ...DEFAULTS }, undefined, new Map());
  ctx.configure(options);
  return ctx;
}

function facadeOf(settings: Settings, group: string | undefined, groups: Map<string, CtxApi>): CtxApi {
  const scope: Scope = {
    group,
    get isEnabled() {
      return settings.enabled;
    },
  };
  const timer = functionTimer(scope);
  let started: Block[] = [];

  /** The block is never current: nothing here can see an `await`, after which it would stay current in the caller. */
  function start(name: string, options?: BlockOptions): Block {
    const block = new SpanBlock(scope, name, options ?? {});
    started = [...started.filter(({ running }) => running).slice(1 - MAX_STARTED), block];
    return block;
  }

  function Ctx(name: string, second?: BlockOptions | CallableFunction, third?: CallableFunction): unknown {
    if (typeof second === "function") return runBlock(scope, name, {}, { fn: second });
    return third === undefined ? start(name, second) : runBlock(scope, name, second ?? {}, { fn: third });
  }

  // Typed, so that a method which is added to `CtxApi` cannot be forgotten here.
  const methods: { [Key in Exclude<keyof CtxApi, "wrap" | "decorate" | "repeat">]: CtxApi[Key] } = {
    start,
    end(name) {
      const block = started.findLast((block) => block.running && (name === undefined || block.name === name));
      block?.end();
      return block;
    },
    marker: (name: string, attributes?: Attributes) => void trace.getSpan(activeContext())?.addEvent(name, attributes),
    current: currentBlock,
    carrier() {
      const carrier: Carrier = {};
      propagation.inject(activeContext(), carrier);
      return carrier;
    },
    group(name) {
      const fullName = group === undefined ? name : `${group}.${name}`;
      const child = groups.get(fullName) ?? facadeOf(settings, fullName, groups);
      groups.set(fullName, child);
      return child;
    },
    configure(options) {
      for (const [key, value] of Object.entries(options)) {
        Object.assign(settings, { [key]: value ?? DEFAULTS[key as keyof Settings] });
      }
    },
    config: () => ({ ...settings }),

    onEnd: () => () => {},
    tree: () => [],
    summary: () => ({}),
    hotspots: () => [],
    waits: () => [],
    rows: () => [],
    csv: () => "",
    explain: () => ({ criticalPath: [], findings: [] }),
    progress: () => ({ fraction: 0, eta: undefined }),
    format: () => "",
    report() {},
    reset() {},
  };
  return Object.assign(Ctx, methods, {
    wrap: (fn: AnyFunction, options?: BlockOptions) => timeFunction({ timer, name: undefined, options }, fn).wrapper,
    decorate: (...args: unknown[]) => decorate(timer, args),
    repeat: repeat.bind(undefined, scope),
  }) as CtxApi;
}
