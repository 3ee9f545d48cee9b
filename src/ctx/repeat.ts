import type { Block, BlockOptions } from "../block/api.ts";
import type { Session } from "../block/block.ts";
import { isThenable, runBlock } from "../block/forms/callback.ts";
import type { BlockHandle } from "../block/handle.ts";
import { blockSpec } from "../block/spec.ts";
import { checkOptions, isWholeBetween, mustBe, type OptionSchema } from "../model/options.ts";
import { RunningStats, type Stats } from "../model/stats.ts";

/** Give either limit, or both. There is always at least one run. The other options apply to each run. */
export interface RepeatOptions extends Pick<BlockOptions, "attributes" | "log" | "timeout"> {
  /** The most runs. */
  samples?: number | undefined;
  /** The milliseconds after which no further run starts. */
  maxTime?: number | undefined;
}

/** `blockSpec` checks these, as it does for any block. */
const passedOn = () => undefined;

const REPEAT_OPTIONS: OptionSchema<RepeatOptions> = {
  noun: "option",
  usage: "Ctx.repeat takes limits such as { samples: 100 }",
  rules: {
    samples: mustBe("a whole number from 1 up", (value) => isWholeBetween(1, Infinity, value), RangeError),
    maxTime: mustBe(
      "a number of milliseconds from 0 up",
      (value) => typeof value === "number" && value >= 0,
      RangeError,
    ),
    attributes: passedOn,
    log: passedOn,
    timeout: passedOn,
  },
};

type Arguments = [name: string, options: RepeatOptions, fn: (block: Block) => unknown];

/** Runs `fn` until a limit is reached, one run at a time. An error ends the series and passes through. */
export function repeat(session: Session, group: string | undefined, [name, options, fn]: Arguments) {
  if (typeof options !== "object" || options === null || typeof fn !== "function") {
    throw new TypeError("Ctx.repeat takes a name, limits and a function: Ctx.repeat(name, { samples: 100 }, fn).");
  }
  checkOptions(options, REPEAT_OPTIONS);
  const { samples = Infinity, maxTime = Infinity, ...forEachRun } = options;
  if (Math.min(samples, maxTime) === Infinity) {
    throw new TypeError("Ctx.repeat needs a limit: { samples }, { maxTime } or both.");
  }
  const spec = blockSpec(session, group, name, forEachRun);
  const { timeline } = session;
  const deadline = timeline.now() + maxTime;
  const stats = new RunningStats();
  let latest: BlockHandle;

  const run = () =>
    runBlock(spec, (block: BlockHandle) => {
      latest = block;
      const result = fn(block);
      // Nobody else gets the result, so a lazy thenable is ours to start.
      return Object(result) === result && isThenable(result as object) ? awaited(result) : undefined;
    });
  const wantsMore = () => {
    stats.add(latest.block, latest.block.self);
    return stats.count < samples && timeline.now() < deadline;
  };
  const goOnAsync = async (pending: unknown): Promise<Stats> => {
    await pending;
    while (wantsMore()) await run();
    return stats.read();
  };

  do {
    const pending = run();
    if (pending !== undefined) return goOnAsync(pending);
  } while (wantsMore());
  return stats.read();
}

async function awaited(thenable: unknown): Promise<void> {
  await thenable;
}
