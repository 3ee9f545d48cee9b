import { closeSync, fstatSync, readdirSync, readFileSync, type Stats, writeSync } from "node:fs";

/** The file descriptors that this process was given, as a child is to get them. */
export interface Descriptors {
  stdio: ("inherit" | "ignore" | number)[];
  /** What tells a Node child of its IPC channel. */
  env: NodeJS.ProcessEnv;
  /** Closes our copies of those above 2, so that a reader sees their end when the child closes its own. */
  release(): void;
}

/** The child must be started before the event loop turns, since Node would then read messages from an IPC channel. */
export function inheritedDescriptors(): Descriptors {
  const inherited = aboveStandard();
  const channel = (process.channel as { fd?: number } | undefined)?.fd;
  const hasChannel = channel !== undefined && inherited.includes(channel);
  return {
    stdio: Array.from({ length: Math.max(2, ...inherited) + 1 }, (_, fd) =>
      fd <= 2 ? "inherit" : inherited.includes(fd) ? fd : "ignore",
    ),
    env: hasChannel ? { NODE_CHANNEL_FD: String(channel), NODE_CHANNEL_SERIALIZATION_MODE: serializationMode() } : {},
    release() {
      for (const fd of inherited) {
        if (fd === channel) process.disconnect?.();
        // Another kind may be Node's own after all, such as the copy that it makes of a terminal.
        else if (fstatSync(fd).isSocket() || (fstatSync(fd).isFIFO() && process.platform === "linux")) closeSync(fd);
      }
    },
  };
}

/** Node marks every descriptor as close-on-exec when it starts, so its own are known only by their kind. */
function aboveStandard(): number[] {
  const open = new Map<number, Stats>();
  for (const name of attempt(() => readdirSync("/dev/fd")) ?? []) {
    const stats = attempt(() => fstatSync(Number(name)));
    if (stats !== undefined && Number(name) > 2) open.set(Number(name), stats);
  }
  const endsOf = ({ ino }: Stats) => [...open].filter(([, other]) => other.isFIFO() && other.ino === ino);
  // The event loop's other descriptors have no file type. Of its pipes, this process holds both ends.
  const isInherited = (stats: Stats) =>
    stats.isFIFO()
      ? new Set(endsOf(stats).map(([fd]) => isWritable(fd))).size === 1
      : stats.isFile() || stats.isSocket() || stats.isCharacterDevice() || stats.isBlockDevice() || stats.isDirectory();
  return [...open].filter(([, stats]) => isInherited(stats)).map(([fd]) => fd);
}

function isWritable(pipe: number): boolean {
  return attempt(() => writeSync(pipe, Buffer.alloc(0))) !== undefined;
}

/** Node has taken it out of `process.env`. Only Linux still has the environment as it was. */
function serializationMode(): string {
  const variables = attempt(() => readFileSync("/proc/self/environ", "utf8").split("\0"));
  return variables?.includes("NODE_CHANNEL_SERIALIZATION_MODE=advanced") ? "advanced" : "json";
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
