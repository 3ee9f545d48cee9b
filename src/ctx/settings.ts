import type { CpuMode, Printer } from "../block/api.ts";
import { PRINTER, toConsole } from "../listeners/printer.ts";
import type { Unit } from "../model/duration.ts";
import { DURATION_RULES } from "../model/duration.ts";
import {
  BOOLEAN,
  checkOptions,
  describeValue,
  isObject,
  isWholeBetween,
  mustBe,
  type OptionSchema,
  oneOf,
} from "../model/options.ts";
import type { TreeNode } from "../model/plain-data.ts";
import type { Summary } from "../model/summary.ts";

export type Reporter = (tree: TreeNode[], summary: Summary) => unknown;

/** The signals that mean neither a fault nor a request to terminate, and so can be put to another use. */
export const REPORT_SIGNALS = [
  "SIGUSR2",
  "SIGUSR1",
  "SIGHUP",
  "SIGQUIT",
  "SIGINFO",
  "SIGBREAK",
  "SIGURG",
  "SIGWINCH",
] as const;
export type ReportSignal = (typeof REPORT_SIGNALS)[number];

export interface LogFileOptions {
  path: string;
  /** A file that would grow past this size is renamed to `path.1`, and a new one begins. */
  maxBytes?: number | undefined;
  /** How many renamed files stay. The default is 5. */
  keep?: number | undefined;
}

export interface Settings {
  /** `false`: calls pass straight through. Time limits still apply. */
  enabled: boolean;
  /** `"sync"` sets no async hook, and so measures only blocks that never yield. */
  cpu: CpuMode;
  /** `"sampled"`: a trace that the sampler dropped is not recorded locally either. */
  record: "all" | "sampled";
  unit: Unit | "auto";
  /** Digits after the decimal point. `"auto"` gives three significant digits. */
  precision: number | "auto";
  /** Where reports and log lines go. */
  printer: Printer;
  /** The style that `report()` prints, or a function that it calls instead. */
  reporter: "tree" | "summary" | "flame" | "explain" | Reporter;
  /** Prints the report on stderr at exit. */
  reportOnExit: boolean;
  /** Prints the report and the findings on stderr whenever the process gets this signal, and lets it go on. */
  reportOnSignal: ReportSignal | false | undefined;
  /** What `Ctx.end(name)` does with no such block open, or out of order. */
  onMismatch: "warn" | "throw" | "ignore";
  /** How many ended blocks are kept one by one. Totals cover all blocks. */
  maxBlocks: number;
  /** A file to append every event to. `false` turns off what `SPANWATCH_LOG` asks for. */
  logFile: string | LogFileOptions | false | undefined;
  /** Shows the running program in the browser. */
  live: boolean | { port?: number; open?: boolean };
  /** Draws a progress bar on stderr. */
  progress: boolean;
  /** Makes a block of each HTTP request that is served or made. `propagate` names the hosts that get the trace context. */
  requests: boolean | { propagate?: boolean | readonly (string | RegExp)[] };
  /** Samples which functions run in each block, every `interval` milliseconds. */
  profile: boolean | { interval?: number };
  /** Measures what each block waits for, and on which line. */
  waits: boolean;
  /** Measures the bytes that each block allocates, and the garbage collector's pauses. */
  allocations: boolean;
  /** Milliseconds, in place of the monotonic clock. */
  clock: (() => number) | undefined;
}

export type Options = { [Key in keyof Settings]?: Settings[Key] | undefined };

export const DEFAULTS: Readonly<Settings> = {
  enabled: true,
  cpu: "async",
  record: "all",
  unit: "auto",
  precision: "auto",
  printer: toConsole,
  reporter: "tree",
  reportOnExit: false,
  reportOnSignal: undefined,
  onMismatch: "warn",
  maxBlocks: 10_000,
  logFile: undefined,
  live: false,
  progress: false,
  requests: false,
  profile: false,
  waits: false,
  allocations: false,
  clock: undefined,
};

export const CPU_MODES: readonly CpuMode[] = ["async", "sync", "off"];
export const RECORD_MODES: readonly Settings["record"][] = ["all", "sampled"];

const STYLES = ["tree", "summary", "flame", "explain"];

const SETTINGS: OptionSchema<Options> = {
  noun: "setting",
  usage: 'Settings are an object such as { cpu: "off" }',
  rules: {
    enabled: BOOLEAN,
    cpu: oneOf(CPU_MODES),
    ...DURATION_RULES,
    printer: PRINTER,
    reporter: mustBe(
      `a function or one of ${STYLES.map(describeValue).join(", ")}`,
      (value) => typeof value === "function" || STYLES.includes(value as string),
    ),
    reportOnExit: BOOLEAN,
    reportOnSignal: oneOf([...REPORT_SIGNALS, false]),
    onMismatch: oneOf(["warn", "throw", "ignore"]),
    record: oneOf(RECORD_MODES),
    maxBlocks: mustBe("a whole number from 0 up, or Infinity", (value) => isWholeBetween(0, Infinity, value)),
    logFile: mustBe(
      "a path or false, or { path, maxBytes, keep } with whole numbers",
      (value) => value === false || isLogFileOptions(isObject(value) ? value : { path: value }),
    ),
    live: mustBe("true, false or { port, open }", (value) => typeof value === "boolean" || isLiveOptions(value)),
    progress: BOOLEAN,
    requests: mustBe(
      'true, false or { propagate }, with true or a list of hosts such as ["orders", "localhost:3000", /\\.internal$/]',
      (value) => typeof value === "boolean" || isRequestOptions(value),
    ),
    profile: mustBe(
      "true, false or { interval }, with milliseconds from 0.05 to 1000",
      (value) => typeof value === "boolean" || isProfileOptions(value),
    ),
    waits: BOOLEAN,
    allocations: BOOLEAN,
    clock: mustBe("a function that returns milliseconds", (value) => typeof value === "function"),
  },
};

export function checkSettings(options: Options): void {
  checkOptions(options, SETTINGS);
}

function isLogFileOptions({ path, maxBytes = 1, keep = 0, ...others }: Record<string, unknown>): boolean {
  const hasLimits = isWholeBetween(1, Infinity, maxBytes) && isWholeBetween(0, Infinity, keep);
  return typeof path === "string" && path !== "" && hasLimits && Object.keys(others).length === 0;
}

function isLiveOptions(value: unknown): boolean {
  if (!isObject(value)) return false;
  const { port = 0, open = true, ...others } = value;
  return isWholeBetween(0, 65_535, port) && typeof open === "boolean" && Object.keys(others).length === 0;
}

function isRequestOptions(value: unknown): boolean {
  if (!isObject(value)) return false;
  const { propagate = false, ...others } = value;
  // A pattern may come from another realm, as under Jest.
  const isHost = (host: unknown) =>
    typeof host === "string" ? /^[^\s/*]+$/.test(host) : Object.prototype.toString.call(host) === "[object RegExp]";
  const isValid = typeof propagate === "boolean" || (Array.isArray(propagate) && propagate.every(isHost));
  return isValid && Object.keys(others).length === 0;
}

function isProfileOptions(value: unknown): boolean {
  if (!isObject(value)) return false;
  const { interval = 1, ...others } = value;
  return typeof interval === "number" && interval >= 0.05 && interval <= 1000 && Object.keys(others).length === 0;
}
