// A *hold* is an unbroken use of the thread: one callback, or back-to-back microtasks of one block. A *stall* is a long
// hold. Stalls are kept in one list, which a block searches after a long pause, so none has to visit the open blocks.

export const STALL_MS = 50;

export interface Stall<Holder> {
  /** None for work outside any block. */
  holder: Holder | undefined;
  from: number;
  to: number;
}

interface Hold<Holder> extends Stall<Holder> {
  /** The longest block that ran inside it. It is the better answer where it took most of the time. */
  inner: Stall<Holder> | undefined;
}

export class Stalls<Holder> {
  readonly #current: Hold<Holder> = { holder: undefined, from: 0, to: 0, inner: undefined };
  /** In time order, each shorter than the one before: whoever saw an earlier stall also saw a later, longer one. */
  readonly #past: Hold<Holder>[] = [];

  get holder(): Holder | undefined {
    return this.#current.holder;
  }

  /** Ends the current hold at `end`, and begins the next at `now`. */
  startHold(holder: Holder | undefined, now: number, end = now): void {
    const current = this.#current;
    if (end - current.from >= STALL_MS) this.#keep({ ...current, to: end });
    current.holder = holder;
    current.from = now;
    current.inner = undefined;
  }

  /** Takes so many milliseconds out of the current hold. */
  shortenHold(time: number): void {
    this.#current.from += time;
  }

  /** Adds a block that had the thread within the current hold. Children come before their parents. */
  addInner(holder: Holder, from: number, to: number): void {
    const current = this.#current;
    const { inner } = current;
    const isParent = inner !== undefined && from <= inner.from;
    const toBeat = inner === undefined ? 0 : lengthOf(inner) * (isParent ? 2 : 1);
    const candidate = { holder, from: Math.max(from, current.from), to };
    if (lengthOf(candidate) > toBeat) current.inner = candidate;
  }

  /** The longest stall between two moments, the second of which is the present. */
  longest(since: number, now: number): Stall<Holder> | undefined {
    const first = this.#past.findLastIndex(({ to }) => to <= since) + 1;
    // The first may have begun before `since`, so that the next is longer in effect.
    const [longest] = [...this.#past.slice(first, first + 2), { ...this.#current, to: now }]
      .map((hold) => partSince(since, hold))
      .sort((a, b) => lengthOf(b) - lengthOf(a));
    return longest !== undefined && lengthOf(longest) >= STALL_MS ? longest : undefined;
  }

  #keep(stall: Hold<Holder>): void {
    // Lengths within a millisecond count as equal, which bounds the list.
    this.#past.length = this.#past.findLastIndex((earlier) => lengthOf(earlier) > lengthOf(stall) + 1) + 1;
    this.#past.push(stall);
  }
}

export function lengthOf({ from, to }: Stall<unknown>): number {
  return to - from;
}

function partSince<Holder>(since: number, { holder, from, to, inner }: Hold<Holder>): Stall<Holder> {
  const part = { holder, from: Math.max(from, since), to };
  if (inner === undefined) return part;
  const innerLength = inner.to - Math.max(inner.from, since);
  const isMostOfIt = innerLength > lengthOf(part) / 2;
  if (isMostOfIt || (holder === undefined && innerLength >= STALL_MS)) part.holder = inner.holder;
  return part;
}
