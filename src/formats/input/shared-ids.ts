import { between, type SpanRecord } from "../../model/record.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import { hasEnded, type SpanTable } from "../../store/span-table.ts";
import { plainRecord } from "../../store/table-span.ts";
import { derivedIds } from "../derived-ids.ts";

/** The API's `SpanKind`s. */
const [SERVER, CLIENT, PRODUCER, CONSUMER] = [1, 2, 3, 4];
/** Formats round to the microsecond, and `send` may move a time by one more. */
const ROUNDING_MS = 0.0025;
/** How many of the spans with one id are considered as a child's parent, on each side of the child's start. */
const NEAREST = 8;

/**
 * Keeps apart different spans that have one id, as the client and the server of a call do in Zipkin.
 * All but the first get new ids, and the children are assigned once every span is known.
 */
export class SharedIds {
  readonly #table: SpanTable;
  /** The rows that came with one id, by the row that kept it. */
  readonly #groups = new Map<number, number[]>();

  constructor(table: SpanTable) {
    this.#table = table;
  }

  add(record: SpanRecord): void {
    const table = this.#table;
    const row = table.insert(record);
    if (row === undefined) return;
    if (isSameSpan(table.at(row), record)) {
      table.merge(row, record);
      return;
    }
    // The new id follows from the content, so that this span too counts once if it is given again.
    const { name, kind, origin, epoch, start, duration } = record;
    const micros = [start, duration].map((ms) => Math.floor(ms * 1e3 + 1e-6));
    const { spanId } = derivedIds(JSON.stringify([record.spanId, name, kind, origin.service, epoch, micros]));
    const earlier = table.insert({ ...plainRecord(record), spanId });
    if (earlier !== undefined) table.merge(earlier, record);
    else if (!this.#groups.get(row)?.push(table.size - 1)) this.#groups.set(row, [row, table.size - 1]);
  }

  /** Sets the parents. Gives how many spans had another's id without being the server of its call. */
  resolve(): number {
    const table = this.#table;
    if (this.#groups.size === 0) return 0;
    for (const rows of this.#groups.values()) rows.sort((a, b) => table.between(b, a));
    for (let row = 0; row < table.size; row++) {
      const parent = table.parentOf(row);
      const candidates = parent === NONE ? undefined : this.#groups.get(parent);
      if (candidates !== undefined) table.ids.setParent(row, this.#likeliestParent(row, candidates));
    }
    let clashes = 0;
    for (const rows of this.#groups.values()) {
      const ofKind = (...kinds: unknown[]) => rows.filter((row) => kinds.includes(table.at(row).kind));
      const [caller] = ofKind(CLIENT, PRODUCER);
      const called = caller === undefined ? [] : ofKind(SERVER, CONSUMER);
      for (const row of called) table.ids.setParent(row, caller as number);
      clashes += rows.length - 1 - called.length;
    }
    return clashes;
  }

  /** Above all one in the child's service, then one that was open when the child began, then the one that began last. */
  #likeliestParent(child: number, candidates: readonly number[]): number {
    const table = this.#table;
    let [low, high] = [0, candidates.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (table.between(candidates[middle] as number, child) >= 0) low = middle + 1;
      else high = middle;
    }
    const scoreOf = (row: number) => {
      const { origin, kind } = table.at(row);
      const offset = table.between(row, child);
      const isNear = origin.service === table.at(child).origin.service;
      const wasOpen = offset >= 0 && offset <= table.durationOf(row);
      return row === child ? -1 : 4 * Number(isNear) + 2 * Number(wasOpen) + Number(kind === SERVER);
    };
    const nearest = candidates.slice(Math.max(0, low - NEAREST), low + NEAREST);
    return nearest.reduce((best, row) => (scoreOf(row) >= scoreOf(best) ? row : best));
  }
}

/** Whether two records with one id describe the same span, perhaps in different formats or before and after its end. */
function isSameSpan(a: SpanRecord, b: SpanRecord): boolean {
  // The export of a block can move it by a microsecond for each very short block before it, and can rename its service.
  const areBlocks = a.scope === undefined && b.scope === undefined;
  const tolerance = areBlocks ? 1 : ROUNDING_MS;
  if (Math.abs(between(a, b)) > tolerance || (a.kind ?? 0) !== (b.kind ?? 0)) return false;
  const [service, other] = [a.origin.service, b.origin.service];
  if (!areBlocks && service !== undefined && other !== undefined && service !== other) return false;
  // A span can be renamed while it is open.
  return !hasEnded(a) || !hasEnded(b) || (a.name === b.name && Math.abs(a.duration - b.duration) <= tolerance);
}
