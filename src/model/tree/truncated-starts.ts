// The OpenTelemetry SDK takes a span's start from `Date.now()` and its duration from a finer clock. So a span may have
// begun up to a millisecond after its recorded start, and calls that ran one after another seem to overlap.

interface Starts {
  /** Whether the recorded start is a whole number of milliseconds since 1970. */
  startsOnMillisecond(span: number): boolean;
}

/**
 * A span's start for comparing it with its siblings: the end of the earlier ones if it can have begun then, and
 * otherwise the recorded start. Siblings are placed in start order, so parallel calls soon run out of their millisecond.
 */
export function plausibleStart(spans: Starts, span: number, recorded: number, earlierEnd: number): number {
  return recorded < earlierEnd && earlierEnd < recorded + 1 && spans.startsOnMillisecond(span) ? earlierEnd : recorded;
}

/** Orders siblings with equal starts. Of those that began in one millisecond, only the last can have outlasted it. */
export function compareEqualStarts(spans: Starts & { durationOf(span: number): number }, a: number, b: number): number {
  const [first, second] = [spans.durationOf(a), spans.durationOf(b)];
  return first > 0 && second > 0 && spans.startsOnMillisecond(a) ? Number(first >= 1) - Number(second >= 1) : 0;
}
