import type { Attributes } from "@opentelemetry/api";
import type { BlockEnd, BlockOptions } from "../block/api.ts";
import { currentBlock, currentCarrier, markCurrent } from "../block/current.ts";
import { runBlock } from "../block/forms/callback.ts";
import { endByName, startManually } from "../block/forms/manual.ts";
import { handleOf } from "../block/handle.ts";
import { openRecords } from "../block/open-blocks.ts";
import { blockSpec } from "../block/spec.ts";
import { threads } from "../block/thread.ts";
import { describeValue } from "../model/options.ts";
import type { ReportOptions } from "../report/options.ts";
import { listenToWorkers } from "../workers/receiver.ts";
import type { CtxApi } from "./api.ts";
import { environmentDefaults } from "./environment.ts";
import { CtxSession, reading } from "./session.ts";
import { checkSettings, DEFAULTS, type Options } from "./settings.ts";

type Repeating = typeof import("./repeat.ts");
type Wrapping = typeof import("../block/forms/wrapper.ts");

let loadedWrapping: Wrapping | undefined;
const wrapping = () => (loadedWrapping ??= require("../block/forms/wrapper.ts") as Wrapping);

const sessions = new WeakMap<object, () => CtxSession>();

// An interface and not an alias, so that the declarations of a user's library can name it.
export interface Ctx extends CtxApi {}

let shared: CtxSession | undefined;

/** Times named blocks of a program. It reads the `SPANWATCH_*` variables when it is first used. */
export const Ctx: Ctx = facadeOf(() => (shared ??= new CtxSession(environmentDefaults(), true)));

/** A `Ctx` with its own settings and records. Its spans go to the same OpenTelemetry provider. */
export function createCtx(options: Options = {}): Ctx {
  checkSettings(options);
  const session = new CtxSession(DEFAULTS, false);
  session.configure(options);
  return facadeOf(() => session);
}

/** What other entries need to add to a `Ctx`'s records. */
export function sessionOf(ctx: CtxApi): CtxSession {
  const session = sessions.get(ctx);
  if (session === undefined)
    throw new TypeError(`Expected Ctx, a group or a result of createCtx, not ${describeValue(ctx)}.`);
  return session();
}

/** The function that users call, with its methods. None of them needs `this`, so they can be passed around. */
function facadeOf(session: () => CtxSession, group?: string, groups = new Map<string, CtxApi>()): CtxApi {
  function Ctx(name: string, second?: BlockOptions | CallableFunction, third?: CallableFunction): unknown {
    if (typeof second === "function") {
      if (third !== undefined) throw new TypeError("Options go before the function: Ctx(name, options, fn).");
      return runBlock(blockSpec(session(), group, name, undefined), second);
    }
    const spec = blockSpec(session(), group, name, second);
    return third === undefined ? startManually(spec) : runBlock(spec, needFunction(third, "Ctx"));
  }

  const methods = {
    start: (name: string, options?: BlockOptions) => startManually(blockSpec(session(), group, name, options)),
    end: (name?: string) => endByName(session(), group, name, session().settings.onMismatch),
    wrap: (fn: unknown, options?: BlockOptions) =>
      wrapping().wrapIn(session(), group, needFunction(fn, "Ctx.wrap"), options),
    decorate: (...args: unknown[]) => wrapping().decorateIn(session(), group, args),
    repeat: (...args: Parameters<Repeating["repeat"]>[2]) =>
      (require("./repeat.ts") as Repeating).repeat(session(), group, args),
    marker: (name: string, attributes?: Attributes) => markCurrent(session(), name, attributes),
    current() {
      const block = currentBlock(session());
      return block && handleOf(block);
    },
    carrier() {
      if (threads().isMainThread && session().enabled) listenToWorkers();
      return currentCarrier(session());
    },
    group(name: string) {
      if (typeof name !== "string" || name === "") {
        throw new TypeError(`A group needs a name such as "app.db", not ${describeValue(name)}.`);
      }
      const fullName = group === undefined ? name : `${group}.${name}`;
      if (!groups.has(fullName)) groups.set(fullName, facadeOf(session, fullName, groups));
      return groups.get(fullName);
    },
    onEnd: (listener: (end: BlockEnd) => unknown) =>
      session().listeners.add(needFunction(listener, "Ctx.onEnd"), group),

    tree: () => reading().tree(session(), group),
    summary: () => caughtUp().recorder.summary.read(group),
    hotspots: () => reading().hotspots(session(), group),
    waits: () => reading().waits(session(), group),
    rows: () => reading().rows(session(), group),
    csv: () => reading().csv(session(), group),
    explain: () => reading().explanation(session(), group),
    progress: () => caughtUp().progress.read(),
    format: (options?: ReportOptions) => reading().format(session(), group, options),
    report: (options?: ReportOptions) => reading().report(session(), group, options),
    reset() {
      session().collectSamples();
      caughtUp().recorder.reset(openRecords(session()), group);
      if (group === undefined) session().progress.reset();
    },

    configure(options: Options) {
      checkSettings(options);
      session().configure(options);
    },
    config: () => ({ ...session().settings }),
  } satisfies Record<keyof CtxApi, unknown>;

  function caughtUp(): CtxSession {
    session().catchUp();
    return session();
  }

  sessions.set(Ctx, session);
  return Object.assign(Ctx, methods) as CtxApi;
}

function needFunction(value: unknown, caller: string): (...args: unknown[]) => unknown {
  if (typeof value !== "function") throw new TypeError(`${caller} needs a function, not ${describeValue(value)}.`);
  return value as (...args: unknown[]) => unknown;
}
