import fs from "node:fs";
import path from "node:path";
import { monotonicNow } from "../cpu/clock.ts";

// While Node finds, reads and compiles a file, no frame names that file. Its own loader hooks would, but they need
// Node 22.15 and change how CommonJS is loaded. So this listens at the functions that the loader passes each file to.

/** Far more than a profile's period holds. */
const MAX_MARKS = 20_000;

const marks: { at: number; file: string }[] = [];

export function followModuleLoads(): void {
  path.resolve = new Proxy(path.resolve, { apply: (...call) => mark(Reflect.apply(...call)) });
  // Node 22 resolves all of a file's imports first, and then reads and compiles each.
  if (process.versions.node.startsWith("22.")) {
    fs.readFileSync = new Proxy(fs.readFileSync, {
      apply(readFileSync, self, args) {
        if (args[0] instanceof URL) mark(args[0].pathname);
        return Reflect.apply(readFileSync, self, args);
      },
    });
  }
  // In older versions, the files of an `import` are read concurrently, and each is compiled as it arrives.
  fs.promises.readFile = new Proxy(fs.promises.readFile, {
    apply(readFile, self, args) {
      const content = Reflect.apply(readFile, self, args);
      const [url] = args;
      return url instanceof URL && args.length === 1 ? content.finally(() => mark(url.pathname)) : content;
    },
  });
}

/** The file or folder that the loader was working on at a moment, if it was running then. */
export function loadingAt(time: number): string | undefined {
  let [low, high] = [0, marks.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((marks[middle]?.at as number) <= time) low = middle + 1;
    else high = middle;
  }
  return marks[low - 1]?.file;
}

function mark(file: string): string {
  if (marks.push({ at: monotonicNow(), file }) > 2 * MAX_MARKS) marks.splice(0, MAX_MARKS);
  return file;
}
