import { qualifiedName, type SpanRecord } from "./record.ts";
import { withService } from "./services.ts";
import { RunningStats, type Stats } from "./stats.ts";

export type Summary = Record<string, Stats>;

/** The name of the row that takes whatever a cap leaves out. */
export const OTHER = "(other)";

/** Whether `group` is `ancestor` or one of its dotted descendants. Every block is within no group at all. */
export function isWithinGroup(group: string | undefined, ancestor: string | undefined): boolean {
  return ancestor === undefined || group === ancestor || (group?.startsWith(`${ancestor}.`) ?? false);
}

/** The blocks of a group that are past the limit on names. They count for the groups above it too. */
class Overflow extends RunningStats {
  above: Overflow | undefined;

  override add(...block: Parameters<RunningStats["add"]>): void {
    super.add(...block);
    this.above?.add(...block);
  }
}

interface SummaryRow {
  name: string;
  service: string | undefined;
  stats: RunningStats;
}

/** Statistics by group, name and service. Past `maxNames`, new names share one `(other)` row. */
export class SummaryTable {
  readonly #groups = new Map<string | undefined, Map<string, SummaryRow>>();
  readonly #overflows = new Map<string | undefined, Overflow>();
  #capacityLeft: number;

  constructor(maxNames = Number.POSITIVE_INFINITY) {
    this.#capacityLeft = maxNames;
  }

  /** The `(other)` row, as a group sees it. */
  otherIn(group: string | undefined): RunningStats {
    return this.#overflowOf(group);
  }

  statsFor({ name, group, origin: { service } }: Pick<SpanRecord, "name" | "group" | "origin">): RunningStats {
    const names = this.#groups.get(group);
    const key = service === undefined ? name : `\0${service.length} ${service}${name}`;
    const known = names?.get(key);
    if (known !== undefined) return known.stats;
    if (this.#capacityLeft <= 0) return this.#overflowOf(group);
    this.#capacityLeft--;
    const stats = new RunningStats();
    this.#groups.set(group, (names ?? new Map()).set(key, { name, service, stats }));
    return stats;
  }

  /** Removes a group and its descendants, or with no group everything. */
  reset(ancestor: string | undefined): void {
    for (const [group, names] of this.#groups) {
      if (!isWithinGroup(group, ancestor)) continue;
      this.#groups.delete(group);
      this.#capacityLeft += names.size;
    }
    for (const group of this.#overflows.keys()) if (isWithinGroup(group, ancestor)) this.#overflows.delete(group);
  }

  /** Names in `viewpoint` itself are plain, and those in the groups below it are qualified. */
  read(viewpoint?: string): Summary {
    const rows = new Map<string, Stats>();
    const put = (name: string, stats: RunningStats) => {
      if (stats.count === 0) return;
      let key = name;
      // Any string is a valid name, so a plain one can spell a qualified one.
      for (let n = 2; rows.has(key); n++) key = `${name} (${n})`;
      rows.set(key, stats.read());
    };
    const services = new Set(
      [...this.#groups.values()].flatMap((names) => Array.from(names.values(), (row) => row.service)),
    );
    for (const group of new Set([viewpoint, ...this.#groups.keys()])) {
      if (!isWithinGroup(group, viewpoint)) continue;
      for (const { name, service, stats } of this.#groups.get(group)?.values() ?? []) {
        const qualified = group === viewpoint ? name : qualifiedName({ name, group });
        put(services.size > 1 ? withService(qualified, service) : qualified, stats);
      }
    }
    put(OTHER, this.#overflowOf(viewpoint));
    return Object.fromEntries(rows);
  }

  #overflowOf(group: string | undefined): Overflow {
    let overflow = this.#overflows.get(group);
    if (overflow !== undefined) return overflow;
    overflow = new Overflow();
    if (group !== undefined) overflow.above = this.#overflowOf(group.match(/^(.*)\./s)?.[1]);
    this.#overflows.set(group, overflow);
    return overflow;
  }
}
