import { plainNode } from "../model/plain-data.ts";
import { hotspotsOf } from "../model/profile/hotspots.ts";
import type { RollupRow } from "../model/profile/rollup.ts";
import { between, type Instant } from "../model/record.ts";
import type { Recording } from "../model/recording.ts";
import { hasSeveralServices, serviceOfNode } from "../model/services.ts";
import { eachNode, type SpanNode } from "../model/tree/tree.ts";
import { waitsOf } from "../model/waits/list.ts";

/**
 * `{ tree, summary }` on one line, with `hotspots` and `waits` if the files have them. It goes node by node, since
 * `JSON.stringify` overflows the stack on a deep tree.
 */
export function* reportJson(recording: Recording, rollup?: readonly RollupRow[]): Iterable<string> {
  // Both can refuse a file that is too large, which they must do before anything is written.
  const [roots, summary] = [recording.tree(), recording.summary()];
  yield '{"tree":';
  yield* treeJson(roots);
  yield `,"summary":${JSON.stringify(summary)}`;
  if (recording.samples !== undefined) yield `,"hotspots":${JSON.stringify(hotspotsOf(recording))}`;
  if (rollup !== undefined) yield `,"rollup":${JSON.stringify(rollup)}`;
  if (recording.waits !== undefined) yield `,"waits":${JSON.stringify(waitsOf(recording.paths()))}`;
  yield "}\n";
}

function* treeJson(roots: readonly SpanNode[]): Iterable<string> {
  const namesServices = hasSeveralServices(roots, serviceOfNode);
  let root: Instant | undefined;
  let openNodes = 0;
  yield "[";
  for (const [node, depth] of eachNode(roots)) {
    if (root === undefined || depth === 0) root = node.record;
    if (openNodes > depth) yield `${"]}".repeat(openNodes - depth)},`;
    // `children` is the last key, so this leaves its list open.
    yield JSON.stringify(plainNode(node, between(root, node.record), namesServices)).slice(0, -"]}".length);
    openNodes = depth + 1;
  }
  yield `${"]}".repeat(openNodes)}]`;
}
