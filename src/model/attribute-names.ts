/** The span attributes that spanwatch writes, besides those of its figures. They are part of the public contract. */
export const ATTRIBUTE = {
  stalledBy: "spanwatch.stalled_by",
  hotFunctions: "spanwatch.hot_functions",
  waits: "spanwatch.waits",
  interrupted: "spanwatch.interrupted",
  /** The block ran past its time limit. */
  timedOut: "spanwatch.timed_out",
  /** The block returned a thenable or an Observable that we must not touch, so the work behind it is not in the block's time. */
  untimed: "spanwatch.untimed",
  /** `spanwatch run` put the block around a whole "command", "process" or "thread". */
  run: "spanwatch.run",
  errorType: "error.type",
  functionName: "code.function.name",
  thread: "thread.id",
} as const;

/** A block names its hot functions once it has held the thread for this long itself. */
export const HOT_BLOCK_MS = 100;

/** The instrumentation scope of blocks outside any group. A group's scope is its name. */
export const DEFAULT_SCOPE = "spanwatch";

/** Every scope of ours has a version that starts so. It distinguishes a group from another library's scope in a trace file. */
export const SCOPE_VERSION_PREFIX = "spanwatch-";

/** From the semantic conventions. Under `spanwatch run`, the block of a child process has it. */
export const EXECUTABLE_NAME = "process.executable.name";

export function isChildProcess({ attributes }: { attributes: object }): boolean {
  return EXECUTABLE_NAME in attributes;
}
