import { resolve } from "node:path";
import { threads } from "../block/thread.ts";
import { warnOnce } from "../warn.ts";
import { CPU_MODES, DEFAULTS, RECORD_MODES, REPORT_SIGNALS, type Settings } from "./settings.ts";

// Where the shared `Ctx` gets its defaults: the environment, and in a worker the thread that started it.

const INHERITED = "spanwatch settings";
const DEFAULT_LOG = "spanwatch.log";
const RUN_LOG = "SPANWATCH_RUN_LOG";
const ON = ["1", "true", "yes", "on"];
const OFF = ["0", "false", "no", "off"];

export function environmentDefaults(): Settings {
  return {
    ...DEFAULTS,
    enabled: !switchVariable("SPANWATCH_DISABLED"),
    cpu: choiceVariable("SPANWATCH_CPU", CPU_MODES) ?? DEFAULTS.cpu,
    reportOnSignal: choiceVariable("SPANWATCH_REPORT_ON_SIGNAL", REPORT_SIGNALS),
    record: choiceVariable("SPANWATCH_RECORD", RECORD_MODES) ?? DEFAULTS.record,
    logFile: logVariable(),
    live: liveVariable(),
    requests: switchVariable("SPANWATCH_REQUESTS"),
    profile: switchVariable("SPANWATCH_PROFILE"),
    waits: switchVariable("SPANWATCH_WAITS"),
    allocations: switchVariable("SPANWATCH_ALLOCATIONS"),
    ...(threads().getEnvironmentData(INHERITED) as Partial<Settings> | undefined),
  };
}

/** Workers that start from now on measure as this thread does, and write where it writes. */
export function passToWorkers(settings: Settings): void {
  const { enabled, cpu, record, logFile, live, requests, profile, waits, allocations } = settings;
  const inherited = { enabled, cpu, record, logFile: absolute(logFile), live, requests, profile, waits, allocations };
  threads().setEnvironmentData(INHERITED, inherited);
}

function absolute(logFile: Settings["logFile"]): Settings["logFile"] {
  return typeof logFile === "object" ? { ...logFile, path: resolve(logFile.path) } : logFile && resolve(logFile);
}

/** The size at which the shared `Ctx` rotates its log, unless the setting gives one. */
export function logMaxBytesVariable(): number | undefined {
  const value = process.env.SPANWATCH_LOG_MAX_BYTES?.trim();
  if (!value) return undefined;
  if (/^[1-9]\d*$/.test(value)) return Number(value);
  warnOnce(`SPANWATCH_LOG_MAX_BYTES is ignored: "${value}" is not a whole number of bytes above 0.`);
  return undefined;
}

/** The log that `spanwatch run` or `compare` reads afterwards. It is written beside any log of the program's own. */
export function runLog(): string | undefined {
  return process.env[RUN_LOG] || undefined;
}

/** The environment for a command that is to write that log. Older releases know only `SPANWATCH_LOG`. */
export function withRunLog(path: string): NodeJS.ProcessEnv {
  return { ...process.env, [RUN_LOG]: path, SPANWATCH_LOG: logVariable() ?? path };
}

/** A path, or a switch like the other variables. `./1` names a file called 1. */
function logVariable(): string | undefined {
  const value = process.env.SPANWATCH_LOG ?? "";
  const word = value.trim().toLowerCase();
  if (word === "" || OFF.includes(word) || value === runLog()) return undefined;
  return ON.includes(word) ? DEFAULT_LOG : value;
}

/** A process that has a live view names its log to its children, which join unless they are told not to. */
function liveVariable(): boolean {
  return process.env.SPANWATCH_LIVE?.trim()
    ? switchVariable("SPANWATCH_LIVE")
    : Boolean(process.env.SPANWATCH_LIVE_LOG);
}

export function switchVariable(name: string, fallback = false): boolean {
  const choice = choiceVariable(name, [...ON, ...OFF]);
  return choice === undefined ? fallback : ON.includes(choice);
}

function choiceVariable<T extends string>(name: string, choices: readonly T[]): T | undefined {
  const value = process.env[name]?.trim();
  const choice = choices.find((candidate) => candidate.toLowerCase() === value?.toLowerCase());
  if (value && choice === undefined) warnOnce(`${name} is ignored: "${value}" is not one of ${choices.join(", ")}.`);
  return choice;
}
