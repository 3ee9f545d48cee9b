import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, existsSync, lstatSync, openSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { performance } from "node:perf_hooks";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { openLog } from "../log/writer.ts";
import type { Sink } from "../model/sink.ts";
import { warnOnce } from "../warn.ts";

/** Names the log of the live view, so that workers and child processes join it and start no server of their own. */
const SHARED_LOG = "SPANWATCH_LIVE_LOG";

export interface LiveOptions {
  port?: number | undefined;
  open?: boolean | undefined;
}

let closedViews = 0;

/**
 * Writes events to a temporary log, and starts `spanwatch view` on it. A process of its own goes on serving while this
 * one is stuck in a loop, and can tell the page that this one has died.
 */
export function startLiveView({ port = 0, open = true }: LiveOptions): Sink {
  const ending = `-${port}.log`;
  const shared = sharedLog();
  const owner = ownerOfView();
  // The name is the same in every thread, so whichever creates the file starts the server.
  const path = resolve(tmpdir(), `spanwatch-live-${owner.id}-${closedViews}${ending}`);
  try {
    if (shared !== undefined && (port === 0 || shared.endsWith(ending)))
      return existsSync(shared) ? openLog(shared) : {};
    const command = findCommand();
    return create(path) ? serve(command, path, { port, open, owner: owner.pid }) : openLog(path);
  } catch (error) {
    warnOfFailure(error as Error);
    return {};
  }
}

/** The process that the server lives as long as. Under `node --watch` it is the watcher, so restarts share one view. */
function ownerOfView(): { pid: number; id: string } {
  const { pid, ppid } = process;
  // Node sets this for the program that it watches, whose children inherit it.
  const isWatched = process.env.WATCH_REPORT_DEPENDENCIES !== undefined && sharedLog() === undefined;
  return isWatched ? { pid: ppid, id: `${ppid}-watch` } : { pid, id: `${pid}-${Math.round(performance.timeOrigin)}` };
}

function serve(command: string, path: string, { port, open, owner }: LiveOptions & { owner: number }): Sink {
  const log = openLog(path);
  const closeLog = log.close?.bind(log);
  const discardLog = () => {
    closeLog?.();
    try {
      rmSync(path, { force: true });
    } catch {
      // The system clears its temporary folder sooner or later.
    }
  };
  const title = process.env.OTEL_SERVICE_NAME || basename(process.argv[1] ?? "node");
  const args = [command, "view", path, `--port=${port}`, `--title=${title}`, `--owner=${owner}`];
  let server: ChildProcess;
  try {
    server = spawn(process.execPath, open ? args : [...args, "--no-open"], {
      // What the application preloads, or a debugger's port, is not for the server.
      env: { ...process.env, NODE_OPTIONS: "", ELECTRON_RUN_AS_NODE: "1" },
      // Ctrl+C is for the application. The server must survive it, to tell the page that the run has ended.
      detached: true,
      windowsHide: true,
      stdio: ["ignore", "ignore", 2],
    });
  } catch (error) {
    discardLog();
    throw error;
  }
  server.on("error", warnOfFailure).on("close", discardLog).unref();
  shareLog(path);
  log.close = () => {
    closeLog?.();
    closedViews++;
    if (sharedLog() === path) shareLog(undefined);
    server.kill();
  };
  return log;
}

function sharedLog(): string | undefined {
  return (getEnvironmentData(SHARED_LOG) as string | undefined) ?? process.env[SHARED_LOG];
}

/** In both places, since a worker can be given an environment of its own. */
function shareLog(path: string | undefined): void {
  setEnvironmentData(SHARED_LOG, path as string);
  if (path === undefined) delete process.env[SHARED_LOG];
  else process.env[SHARED_LOG] = path;
}

/** Returns `false` if another thread has been first. */
function create(path: string): boolean {
  try {
    closeSync(openSync(path, "wx", 0o600));
    return true;
  } catch (error) {
    const isOurs = () => lstatSync(path).uid === (process.getuid?.() ?? 0);
    if ((error as NodeJS.ErrnoException).code === "EEXIST" && isOurs()) return false;
    throw error;
  }
}

/** An application's bundler moves this code away from the command, which then has to be in `node_modules`. */
function findCommand(): string {
  if (typeof __dirname === "string" && existsSync(join(__dirname, "viewer.html"))) return join(__dirname, "cli.cjs");
  try {
    return join(
      dirname(createRequire(resolve(process.argv[1] ?? "-")).resolve("spanwatch/package.json")),
      "dist/cli.cjs",
    );
  } catch {
    throw new Error("the spanwatch package is not installed beside this bundle");
  }
}

function warnOfFailure({ message }: Error): void {
  warnOnce(`cannot start the live view (${message}). Going on without it.`);
}
