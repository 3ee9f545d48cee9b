import { qualifiedName } from "../model/record.ts";
import { aggregate } from "../model/recording.ts";
import { Aggregator } from "../model/tree/aggregator.ts";
import { mergeKey } from "../model/tree/call-path.ts";
import { NONE } from "../model/tree/hierarchy.ts";
import type { PathNode } from "../model/tree/path-tree.ts";
import type { SpanTree } from "../model/tree/span-tree.ts";

/** A path is given as a list of names, so without a limit the paths of a deep chain would grow with its square. */
const MAX_DEPTH = 100;
/** Stands for the levels between that depth and a block below it. */
const ELIDED = "…";

/**
 * Gives each call path of the merged tree a number, and each span the number of its path. It joins the threads of a
 * service, since an explanation does not name them.
 */
export class PathIndex {
  readonly #ofSpan: Int32Array;
  readonly #ofRow = new Map<PathNode, number>();
  readonly #numbers = new Map<string, number>();
  readonly #parents: number[] = [];
  readonly #depths: number[] = [];
  readonly #names: string[] = [];
  readonly #services: (string | undefined)[] = [];

  constructor(spans: SpanTree) {
    const rows = new Array<PathNode>(spans.size);
    aggregate(spans, new Aggregator({ maxNames: 0 }), (row, span) => {
      rows[span] = row;
    });
    // Only now is it known which rows have been merged into a loop.
    this.#ofSpan = new Int32Array(spans.size);
    for (let span = 0; span < spans.size; span++)
      this.#ofSpan[span] = this.#pathOfRow((rows[span] as PathNode).current);
  }

  get size(): number {
    return this.#names.length;
  }

  get hasSeveralServices(): boolean {
    return this.#services.some((service, path) => service !== this.#services[0] && !this.#isElision(path));
  }

  /** A path's number is higher than its parent's. */
  pathOf(span: number): number {
    return this.#ofSpan[span] as number;
  }

  /** From the root down. */
  namesOf(path: number): string[] {
    const names: string[] = [];
    for (let at = path; at !== NONE; at = this.#parents[at] as number) names.push(this.#names[at] as string);
    return names.reverse();
  }

  /** `NONE` if no span is on that path. */
  find(names: readonly string[], service: string | undefined): number {
    return this.#names.findIndex((name, path) => {
      if (name !== names.at(-1) || this.#depths[path] !== names.length || this.#services[path] !== service)
        return false;
      return this.namesOf(path).every((each, depth) => each === names[depth]);
    });
  }

  serviceOf(path: number): string | undefined {
    return this.#services[path];
  }

  #pathOfRow(row: PathNode): number {
    if (row.parent === undefined) return NONE;
    let path = this.#ofRow.get(row);
    if (path === undefined) {
      const { name, group, service } = row.path;
      path = this.#pathUnder(this.#pathAbove(this.#pathOfRow(row.parent)), name, group, service);
      this.#ofRow.set(row, path);
    }
    return path;
  }

  #pathAbove(parent: number): number {
    const depth = this.#depths[parent] ?? 0;
    if (depth <= MAX_DEPTH) return parent;
    const grandparent = this.#parents[parent] as number;
    return depth === MAX_DEPTH + 1 ? this.#pathUnder(grandparent, ELIDED, undefined, undefined) : grandparent;
  }

  #isElision(path: number): boolean {
    return this.#depths[path] === MAX_DEPTH + 1 && this.#names[path] === ELIDED;
  }

  #pathUnder(parent: number, name: string, group: string | undefined, service: string | undefined): number {
    const key = `${parent} ${mergeKey({ name, group, origin: { thread: 0, service } })}`;
    let path = this.#numbers.get(key);
    if (path === undefined) {
      path = this.#names.push(qualifiedName({ name, group })) - 1;
      this.#parents.push(parent);
      this.#depths.push((this.#depths[parent] ?? 0) + 1);
      this.#services.push(service);
      this.#numbers.set(key, path);
    }
    return path;
  }
}
