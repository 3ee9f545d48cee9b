import type { Analysis } from "../analysis/explanation.ts";
import type { Frame } from "../layout/flame-layout.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import { nodesUnder, type SpanNode } from "../model/tree/tree.ts";
import type { BarStyle } from "./chart/bar-style.ts";
import type { Choices } from "./choices.ts";
import { Memo } from "./data/memo.ts";
import type { Scene } from "./data/scene.ts";
import { type Search, searchFor } from "./search.ts";

/** What the query, the chosen finding and the critical path make stand out. Each result is cached. */
export class Highlights {
  readonly #page: { readonly scene: Scene; readonly choices: Choices };
  readonly #memos = {
    search: new Memo<Search | undefined>(),
    blocks: new Memo<SpanNode[]>(),
    paths: new Memo<Map<CallPath | undefined, number>>(),
    style: new Memo<BarStyle>(),
  };

  constructor(page: { readonly scene: Scene; readonly choices: Choices }) {
    this.#page = page;
  }

  get finding(): Analysis["findings"][number] | undefined {
    const { scene, choices } = this.#page;
    return choices.finding === undefined ? undefined : scene.analysis()?.findings[choices.finding];
  }

  /** Absent while there is neither a query nor a finding. */
  get search(): Search | undefined {
    const { finding } = this;
    const { scene, choices } = this.#page;
    return this.#memos.search.get([scene, choices.query, finding], scene.profile.version, () => {
      if (finding === undefined) return searchFor(choices.query, scene);
      const records = new Set(finding.spans());
      return { matchesBlock: ({ record }) => records.has(record), matchesFunction: () => false };
    });
  }

  /** The blocks that the search finds. */
  get blocks(): readonly SpanNode[] {
    const { search } = this;
    const { scene } = this.#page;
    const find = () => (search === undefined ? [] : nodesUnder(scene.roots, search.matchesBlock));
    return this.#memos.blocks.get([scene, search], scene.version, find);
  }

  /** How many of them each merged call path has. */
  get countsByPath(): ReadonlyMap<CallPath | undefined, number> {
    const { blocks } = this;
    const { scene, choices } = this.#page;
    const merged = scene.heaviestFirst(choices.threads);
    return this.#memos.paths.get([blocks, merged], 0, () => countBy(blocks, merged.pathOf));
  }

  styleOf(view: Choices["view"]): BarStyle {
    const { search } = this;
    const { scene, choices } = this.#page;
    const paths = search && view === "heaviest" ? this.countsByPath : undefined;
    const critical = choices.showsCriticalPath && view === "time" ? scene.criticalPath() : undefined;
    return this.#memos.style.get([scene, search, paths, critical], 0, () => {
      const criticalParts = critical && (({ source }: Frame) => critical.get(source as SpanNode));
      const isCritical = criticalParts && ((frame: Frame) => criticalParts(frame) !== undefined);
      const isMatch =
        search &&
        (({ source }: Frame) => {
          if ("frame" in source) return search.matchesFunction(source.frame);
          return "record" in source ? search.matchesBlock(source) : paths?.has(source) === true;
        });
      return { services: scene.totals.services, isHighlighted: isMatch ?? isCritical, criticalParts };
    });
  }
}

export function countBy<Key>(nodes: readonly SpanNode[], keyOf: (node: SpanNode) => Key): Map<Key, number> {
  const counts = new Map<Key, number>();
  for (const node of nodes) {
    const key = keyOf(node);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return counts;
}
