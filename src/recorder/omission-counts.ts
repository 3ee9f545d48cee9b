import { noOmissions, type Omissions } from "../model/omissions.ts";
import { isWithinGroup } from "../model/summary.ts";

type Group = string | undefined;

/** Counts what the recorder's bounds leave out, group by group, since a group's report tells only of its own. */
export class OmissionCounts {
  #ungrouped = noOmissions();
  readonly #byGroup = new Map<string, Omissions>();

  /** The counts of exactly this group, to add to. */
  in(group: Group): Omissions {
    if (group === undefined) return this.#ungrouped;
    let counts = this.#byGroup.get(group);
    if (counts === undefined) {
      counts = noOmissions();
      this.#byGroup.set(group, counts);
    }
    return counts;
  }

  /** The sums over a group and its descendants, or with no group over everything. */
  within(ancestor: Group): Omissions {
    const sums = ancestor === undefined ? { ...this.#ungrouped } : noOmissions();
    for (const [group, counts] of this.#byGroup) {
      if (!isWithinGroup(group, ancestor)) continue;
      for (const key of Object.keys(sums) as (keyof Omissions)[]) sums[key] += counts[key];
    }
    return sums;
  }

  reset(ancestor: Group): void {
    if (ancestor === undefined) this.#ungrouped = noOmissions();
    for (const group of this.#byGroup.keys()) if (isWithinGroup(group, ancestor)) this.#byGroup.delete(group);
  }
}
