import { Coverage, type Interval } from "../model/intervals.ts";

const MAX_RUNS = 4096;

/**
 * Follows a block's children: which of them overlapped, and for how long at least one was open. A *run* lasts from
 * the moment one child opens until none is open. Times count from the block's start.
 */
export class Children {
  #open = 0;
  /** The child that began the run. It learns of an overlap only from the next one. */
  #first: { concurrent: boolean } | undefined;
  #runStart = 0;
  #runEnd = 0;
  #covered = 0;
  /** Runs that are reported late can overlap each other, so their union has to be taken. */
  #runs: Interval[] | undefined;

  get expectsLate(): boolean {
    return this.#runs !== undefined;
  }

  expectLate(): void {
    this.#runs ??= [];
  }

  open(child: { concurrent: boolean }, at: number): void {
    if (this.#first !== undefined && (this.#open > 0 || (at < this.#runEnd && this.#runs !== undefined))) {
      this.#first.concurrent = child.concurrent = true;
    }
    if (this.#open++ > 0) {
      this.#runStart = Math.min(this.#runStart, at);
    } else {
      this.#first = child;
      this.#runStart = this.#runEnd = at;
    }
  }

  close(at: number): void {
    if (at > this.#runEnd) this.#runEnd = at;
    if (--this.#open > 0) return;
    const runs = this.#runs;
    if (runs === undefined) {
      this.#covered += Math.max(0, this.#runEnd - Math.max(0, this.#runStart));
    } else if (runs.push([this.#runStart, this.#runEnd]) > MAX_RUNS) {
      this.#covered += union(runs.splice(0, MAX_RUNS / 2), Number.POSITIVE_INFINITY);
    }
  }

  covered(duration: number): number {
    if (this.#runs === undefined) return this.#covered + (this.#open > 0 ? duration - this.#runStart : 0);
    const present: Interval[] = this.#open > 0 ? [[this.#runStart, duration]] : [];
    return this.#covered + union([...this.#runs, ...present], duration);
  }
}

function union(runs: Interval[], length: number): number {
  const coverage = new Coverage();
  for (const [from, to] of runs.sort((a, b) => a[0] - b[0])) coverage.add(from, Math.min(to, length));
  return coverage.length;
}
