import type { Attributes, AttributeValue } from "@opentelemetry/api";
import { FIGURES, type Figures } from "./figures.ts";
import { between, type SpanRecord, type Status } from "./record.ts";
import { hasSeveralServices, serviceOfNode } from "./services.ts";
import { eachNode, type SpanNode, walk } from "./tree/tree.ts";

// Blocks as the plain JSON data that users get: nested in `Ctx.tree()`, and flat in `Ctx.rows()`.

/** What the tree and the rows both say of a block. Times are milliseconds; what is unknown is absent. */
export interface BlockFacts extends Omit<Figures, "maxSlice"> {
  name: string;
  group?: string;
  /** Given where files hold the spans of several services. */
  service?: string;
  /** Since the epoch. */
  start: number;
  duration: number;
  /** The duration minus the time in which at least one child was open. */
  self: number;
  /** The block behind the longest unbroken part of `contended`, if that was 50 ms or more. */
  stalledBy?: string;
  status: Status;
  /** The message of the error that failed it. */
  error?: string;
  /** The worker thread that it ran in. */
  thread?: number;
}

function factsOf({ record, self }: SpanNode, namesService: boolean): BlockFacts {
  const { name, group, duration, stalledBy, status, failure, origin } = record;
  const facts: BlockFacts = { name, start: record.epoch + record.start, duration, self, status };
  for (const { field, isInternal } of FIGURES) {
    const value = record[field];
    if (value !== undefined && !isInternal) (facts as Figures)[field] = value;
  }
  if (stalledBy !== undefined) facts.stalledBy = stalledBy;
  if (group !== undefined) facts.group = group;
  if (namesService && origin.service !== undefined) facts.service = origin.service;
  if (failure !== undefined) facts.error = failure.message;
  if (origin.thread !== 0) facts.thread = origin.thread;
  return facts;
}

/** One block with its descendants, as plain JSON data. Times are milliseconds. */
export interface TreeNode extends BlockFacts {
  attributes: Attributes;
  /** `at` counts from the start of the root, `offset` from the start of this block. */
  markers: { name: string; at: number; offset: number; attributes: Attributes }[];
  children: TreeNode[];
}

export function plainTree(roots: readonly SpanNode[]): TreeNode[] {
  const plainRoots: TreeNode[] = [];
  const top: { siblings: TreeNode[]; root?: SpanRecord } = { siblings: plainRoots };
  const namesServices = hasSeveralServices(roots, serviceOfNode);
  walk(roots, top, (node, { siblings, root = node.record }) => {
    const plain = plainNode(node, between(root, node.record), namesServices);
    siblings.push(plain);
    return { siblings: plain.children, root };
  });
  return plainRoots;
}

/** Without its children. */
export function plainNode(node: SpanNode, sinceRoot: number, namesService: boolean): TreeNode {
  const { record } = node;
  return Object.assign(factsOf(node, namesService), {
    attributes: copyOf(record.attributes),
    markers: record.markers.map(({ name, offset, attributes }) => ({
      name,
      at: sinceRoot + offset,
      offset,
      attributes: copyOf(attributes),
    })),
    children: [],
  });
}

/** The caller may change what it is given, lists included. */
function copyOf(attributes: Attributes): Attributes {
  const entries = Object.entries(attributes).map(([key, value]) => [key, Array.isArray(value) ? [...value] : value]);
  return Object.fromEntries(entries);
}

/** One block as a flat object: no value is an object or an array. */
export interface Row extends BlockFacts {
  /** 0 for a root. */
  depth: number;
  traceId: string;
  spanId: string;
  /** The `spanId` of its parent, which may have no row: it may be in another process, or no longer retained. */
  parentId?: string;
  /** A column for each attribute. An array is given as JSON. */
  [attribute: `attributes.${string}`]: string | number | boolean;
}

/** Parents before their children, and siblings in start order. */
export function rowsOf(roots: readonly SpanNode[]): Row[] {
  return [...eachRow(roots)];
}

export function* eachRow(roots: readonly SpanNode[]): Iterable<Row> {
  const namesServices = hasSeveralServices(roots, serviceOfNode);
  for (const [node, depth] of eachNode(roots)) yield rowOf(node, depth, namesServices);
}

function rowOf(node: SpanNode, depth: number, namesService: boolean): Row {
  const { traceId, spanId, parentId, attributes } = node.record;
  const row = Object.assign(factsOf(node, namesService), { depth, traceId, spanId }) as Row;
  if (parentId !== undefined) row.parentId = parentId;
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== null) row[`attributes.${key}`] = scalar(value);
  }
  return row;
}

function scalar(value: AttributeValue): string | number | boolean {
  return typeof value === "object" ? JSON.stringify(value) : value;
}
