import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";

const IS_WINDOWS = process.platform === "win32";
const RELAYED: NodeJS.Signals[] = IS_WINDOWS
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"];
/** `npx` passes on a Ctrl-C that this process has had already, and that echo must not cut the report short. */
const ECHO_MS = 1000;

/** Sees that a child gets each signal that this process gets, exactly once. */
export class SignalRelay {
  readonly #folder: string;
  readonly #reportSignal: string | undefined;
  readonly #probe = new ProcessGroupSignalProbe();
  #child: ChildProcess | undefined;
  #cancelKill: (() => void) | undefined;
  #wasInterrupted = false;
  #queue = Promise.resolve();
  readonly #onSignal = (signal: NodeJS.Signals) => {
    this.#wasInterrupted ||= signal === "SIGINT";
    this.#queue = this.#queue.then(async () => {
      if (!(await this.#probe.wasSignalled()) && signal !== this.#reportSignal) this.#child?.kill(signal);
    });
  };

  /** `folder` is removed if this process is killed. `reportSignal` is not passed on, since it would end a shell. */
  constructor(folder: string, reportSignal?: string) {
    this.#folder = folder;
    this.#reportSignal = reportSignal;
    for (const signal of RELAYED) process.on(signal, this.#onSignal);
  }

  relayTo(child: ChildProcess): void {
    this.#child = child;
    if (child.pid !== undefined && !IS_WINDOWS) this.#cancelKill = killWithThisProcess(child.pid, this.#folder);
  }

  close(): void {
    const stopListening = () => {
      for (const signal of RELAYED) process.off(signal, this.#onSignal);
    };
    if (this.#wasInterrupted) setTimeout(stopListening, ECHO_MS).unref();
    else stopListening();
    this.#cancelKill?.();
    this.#probe.close();
  }
}

/**
 * SIGKILL cannot be passed on. So a shell waits for a line from this process, and if its input ends without one, it
 * kills the child. Returns the function that sends the line.
 */
function killWithThisProcess(pid: number, folder: string): () => void {
  const script = 'read -r line || { rm -rf "$2"; kill -9 "$1"; }';
  const shell = spawn("/bin/sh", ["-c", script, "sh", String(pid), folder], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  shell.on("error", () => {}).stdin.on("error", () => {});
  return () => shell.stdin.end("\n");
}

/**
 * Node does not say who sent a signal, and one that went to the whole process group must not be passed on as well. So
 * a `cat` waits in the group: if it no longer echoes, the signal reached it too.
 */
class ProcessGroupSignalProbe {
  #cat = IS_WINDOWS ? undefined : startCat();
  #isClosed = false;

  async wasSignalled(): Promise<boolean> {
    const cat = this.#cat;
    // A console on Windows signals all its processes.
    if (cat?.child.pid === undefined) return IS_WINDOWS;
    cat.child.stdin.write("\n");
    const echo = once(cat.child.stdout, "data").then(() => false);
    const hasDied = await Promise.race([cat.closed.then(() => true), echo]);
    if (hasDied && !this.#isClosed) this.#cat = startCat();
    return hasDied && cat.child.signalCode !== null;
  }

  close(): void {
    this.#isClosed = true;
    this.#cat?.child.stdin.end();
  }
}

function startCat() {
  // SIGQUIT must not leave a core dump of it.
  const child = spawn("/bin/sh", ["-c", "ulimit -c 0; exec cat"], { stdio: ["pipe", "pipe", "ignore"] });
  child.on("error", () => {}).stdin.on("error", () => {});
  return { child, closed: new Promise((resolve) => child.once("close", resolve)) };
}
