import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { ParseError } from "./errors.ts";
import { formatSize, LIMITS } from "./limits.ts";

export const STANDARD_INPUT = "-";

type Chunks = AsyncIterable<Buffer>;

interface Listener {
  /** So many more bytes of the file itself have been read. */
  onRead(bytes: number): void;
  /** The gzip stream stops before its end. */
  onTruncated(): void;
}

// Larger chunks would make strings that skip the young generation, which costs more than the reads that they save.
const CHUNK_BYTES = 64 * 1024;
const [LINE_FEED, CARRIAGE_RETURN] = [0x0a, 0x0d];

/** The size of a file, or `undefined` for a pipe. */
export function sizeOf(path: string): number | undefined {
  const stats = path === STANDARD_INPUT ? fstatSync(0) : statSync(path);
  if (stats.isDirectory()) throw new ParseError("this is a folder. Name the files in it.", { line: 0 });
  if (stats.size > LIMITS.fileBytes) throw tooLarge();
  return stats.isFile() ? stats.size : undefined;
}

/** The content of a file, decompressed if it is gzip. */
export async function* bytesOf(path: string, { onRead, onTruncated }: Listener): Chunks {
  let stored = 0;
  async function* counted(): Chunks {
    for await (const chunk of chunksOf(path)) {
      stored += chunk.length;
      onRead(chunk.length);
      yield chunk;
    }
  }

  const { head, all } = await peek(counted());
  let [content, packedLines] = [0, 0];
  for await (const chunk of head[0] === 0x1f && head[1] === 0x8b ? gunzipped(all, onTruncated) : all) {
    content += chunk.length;
    if (content > LIMITS.fileBytes) throw tooLarge();
    const isPacked = content > stored * LIMITS.expansion;
    // Short lines take far longer to read than their bytes suggest.
    if (isPacked) packedLines += countLines(chunk);
    if (isPacked && (content > LIMITS.freeExpansionBytes || packedLines > LIMITS.freeExpansionLines)) {
      const cause = `it expands to over ${LIMITS.expansion} times its size, which is the limit`;
      throw new ParseError(`${cause}. If you trust it, decompress it first.`, { line: 0 });
    }
    yield chunk;
  }
}

function countLines(chunk: Buffer): number {
  let lines = 0;
  for (let at = 0; at < chunk.length; at++) if (chunk[at] === LINE_FEED || chunk[at] === CARRIAGE_RETURN) lines++;
  return lines;
}

function chunksOf(path: string): Chunks | Iterable<Buffer> {
  if (path === STANDARD_INPUT) return process.stdin;
  return statSync(path).isFile() ? readSynchronously(path) : createReadStream(path, { highWaterMark: CHUNK_BYTES });
}

/** A file never makes us wait, and sending each read to the thread pool takes longer than the read. */
function* readSynchronously(path: string): Iterable<Buffer> {
  const fd = openSync(path, "r");
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(fd, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
    }
  } finally {
    closeSync(fd);
  }
}

/** Looks at the first bytes, at least so many if there are, which a pipe may deliver one at a time. */
export async function peek(chunks: Chunks, least = 4): Promise<{ head: Buffer; all: Chunks }> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < least) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): Chunks {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, all: all() };
}

async function* gunzipped(chunks: Chunks, onTruncated: () => void): Chunks {
  try {
    // The callback can ignore errors, since iterating the stream throws them too.
    yield* pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "Z_BUF_ERROR") onTruncated();
    else throw code?.startsWith("Z_") ? new ParseError(`damaged gzip data (${message})`, { line: 0 }) : error;
  }
}

function tooLarge(): ParseError {
  return new ParseError(`it holds more than ${formatSize(LIMITS.fileBytes)}, which is the limit`, { line: 0 });
}
