import { formatCount } from "../../model/count.ts";
import { placeOf } from "../../model/profile/samples.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";
import type { WaitCause, WaitSite, WaitTable, WaitTime } from "../../model/waits/table.ts";
import { excerpt, groupBy, isEnoughAtStake, LEAST_MS, listOf, totalOf } from "./evidence.ts";
import type { PathFinding } from "./path-finding.ts";

type WaitFinding = PathFinding<"wait" | "serial">;
type Found = Omit<WaitFinding, "paths">;
type Format = (ms: number) => string;

/** For each block, on average. */
const LEAST_SERIAL_WAITS = 5;
const LEAST_SERIAL_SHARE = 0.8;
/** A queue is a fault even where it is not most of the block, but not if it is this short on average. */
const LEAST_QUEUE_MS = 10;
const NAMED_LINES = 3;

const CAUSES: Record<WaitCause, string> = {
  socket: "a socket",
  timer: "a timer",
  fs: "the file system",
  dns: "DNS",
  crypto: "crypto",
  zlib: "zlib",
  child: "a child process",
  worker: "a worker",
  block: "another block",
  other: "something unknown",
};

/** Waits for these would not be shorter if they were started together. */
const NEVER_SERIAL: WaitCause[] = ["timer", "block", "other"];

/** With the setting `waits`: the lines on which call paths lost their time, to one long wait or to many in a row. */
export function findWaits(roots: readonly CallPath[], duration: Format): WaitFinding[] {
  const findings: WaitFinding[] = [];
  const chain: CallPath[] = [];
  walk(roots, 0, (path, depth) => {
    chain.length = depth;
    chain.push(path);
    for (const found of path.waits === undefined ? [] : findIn(path, path.waits, duration)) {
      if (isEnoughAtStake(found.time, (chain[0] as CallPath).total)) findings.push({ ...found, paths: [...chain] });
    }
    return depth + 1;
  });
  return findings;
}

function* findIn(path: CallPath, waits: WaitTable, duration: Format): Iterable<Found> {
  // A block does not know of its children in other threads, so its waits can add up to more than its self time.
  const scale = Math.min(1, path.self / (waits.time + waits.threadTime));
  const all = waits.rows.map((row) => ({ ...row, time: row.time * scale }));
  const isServer = all.some(({ site }) => site.cause === "socket" && site.peer === undefined);
  const rows = all.filter(({ site }) => isTelling(site, path, isServer));
  const byLine = groupBy(rows, ({ site }) => `${site.cause} ${site.frame && placeOf(site.frame)}`);
  const serial = byLine.filter((line) => isSerial(line, path.count));
  const threadTimePerWait = (waits.threadTime * scale) / countOf(all);
  for (const lines of groupBy(serial, (line) => functionKey(siteOf(line)))) {
    yield serialWaits(lines, path.count, threadTimePerWait, duration);
  }
  for (const line of byLine) {
    if (!serial.includes(line) && isLong(line, path)) yield longWait(line, path, duration);
  }
}

/** Leaves out what says nothing new: that a process is idle, or that a request or a child process waits for itself. */
function isTelling({ cause, peer, frame }: WaitSite, path: CallPath, isServer: boolean): boolean {
  if ((cause === "worker" || cause === "child") && areMostlyOverhead(path.children)) return false;
  if (frame === undefined) return !path.isLifetime && path.cpu !== undefined && cause !== "other";
  const mayBeIdle = cause === "timer" || cause === "other" || (cause === "socket" && peer === undefined);
  return !(path.isLifetime && isServer && mayBeIdle);
}

/** Whether the workers and Node processes among these are so short that our start-up in them is much of their time. */
function areMostlyOverhead(children: readonly CallPath[]): boolean {
  const started = children.filter(({ isLifetime }) => isLifetime);
  return started.reduce((sum, { functions, total }) => sum + (functions?.overhead ?? 0) - total / 2, 0) > 0;
}

function isSerial(line: readonly WaitTime[], blocks: number): boolean {
  const { cause, frame } = siteOf(line);
  if (frame === undefined || NEVER_SERIAL.includes(cause) || totalOf(queued(line)) > totalOf(line) / 2) return false;
  const serial = line.reduce((sum, row) => sum + row.serial, 0);
  return serial >= blocks * LEAST_SERIAL_WAITS && serial >= countOf(line) * LEAST_SERIAL_SHARE;
}

function isLong(line: readonly WaitTime[], path: CallPath): boolean {
  const meanForBlock = (rows: readonly WaitTime[]) => totalOf(rows) / Math.max(1, Math.min(countOf(rows), path.count));
  if (meanForBlock(siteOf(line).cause === "block" ? line : queued(line)) >= LEAST_QUEUE_MS) return true;
  return meanForBlock(line) >= LEAST_MS && totalOf(line) > path.self / 2;
}

/** The parts of waits that were spent in the queue of libuv's pool. */
function queued(rows: readonly WaitTime[]): WaitTime[] {
  return rows.filter(({ site }) => site.queuedBehind !== undefined);
}

function longWait(line: readonly WaitTime[], path: CallPath, duration: Format): Found {
  const [time, count, { frame }] = [totalOf(line), countOf(line), siteOf(line)];
  const whole = (name: string) => (path.self > path.total * 0.99 ? name : `the self time of ${name}`);
  const place = frame === undefined ? "" : `, in ${excerpt(frame.name)} (${excerpt(placeOf(frame))})`;
  const mean = count > 1 ? `: ${formatCount(count)} waits with a mean of ${duration(time / count)}` : "";
  const inQueue = queued(line);
  const queue =
    inQueue.length === 0
      ? ""
      : `. For ${duration(totalOf(inQueue))} of that it was queued behind ` +
        `${excerpt(siteOf(inQueue).queuedBehind as string)} in libuv's thread pool (UV_THREADPOOL_SIZE)`;
  const describe = (name: string) =>
    `${Math.round((time / path.self) * 100)}% of ${whole(name)}, ${duration(time)}, went to waiting for ` +
    `${describeCause(line)}${place}${mean}${queue}`;
  return { kind: "wait", time, describe };
}

/** `lines` are of one function and one cause. Each of their waits also had to wait for the thread. */
function serialWaits(lines: WaitTime[][], blocks: number, threadTimePerWait: number, duration: Format): Found {
  const rows = lines.flat();
  const count = countOf(rows);
  const total = totalOf(rows) + count * threadTimePerWait;
  // Run together, they would still take one wait for each line.
  const time = total * (1 - (lines.length * blocks) / count);
  const named = lines.slice(0, NAMED_LINES).map((line) => {
    const { frame = { name: "" } } = siteOf(line);
    return `${formatCount(Math.round(countOf(line) / blocks))} times at ${excerpt(placeOf(frame))}`;
  });
  const describe = (name: string) =>
    `${excerpt(siteOf(rows).frame?.name ?? "")} waited for ${describeCause(rows)} ` +
    `${listOf(named, lines.length - named.length)}, one after another, in ` +
    `${blocks > 1 ? `each of ${formatCount(blocks)} calls of ` : ""}${name}. That took ${duration(total)}: ` +
    `up to ${duration(time)} less, if the calls are independent`;
  return { kind: "serial", time, describe };
}

/** `rows` have one cause, and the longest comes first. */
function describeCause(rows: readonly WaitTime[]): string {
  const { cause, peer } = siteOf(rows);
  if (cause === "block") return `other blocks${peer ? ` (${excerpt(`"${peer}"`)})` : ""} to release a pool or a lock`;
  if (peer === undefined) return CAUSES[cause];
  const others = new Set(rows.map(({ site }) => site.peer)).size - 1;
  return `the socket to ${excerpt(peer)}${others > 0 ? ` (and ${formatCount(others)} more)` : ""}`;
}

function functionKey({ cause, frame }: WaitSite): string {
  return `${cause} ${frame?.name} ${frame?.file}`;
}

function siteOf(rows: readonly WaitTime[]): WaitSite {
  return (rows[0] as WaitTime).site;
}

/** A job that queued is in two rows. */
function countOf(rows: readonly WaitTime[]): number {
  const sum = (some: readonly WaitTime[]) => some.reduce((total, { count }) => total + count, 0);
  return Math.max(sum(queued(rows)), sum(rows) - sum(queued(rows)));
}
