import { type Fields, isFields, numberAt, numbersAt, objectAt, objectsAt } from "../json/fields.ts";

// The `.cpuprofile` of `v8-profiler` and of Chrome before 2016: a nested `head`, seconds, and lines that count from 1.

/** A heap profile has a `head` too, with sizes and no times. */
export function isLegacyCpuProfile(value: Fields): boolean {
  return isFields(value.head) && "startTime" in value && !("selfSize" in value.head);
}

/** The same profile in today's form. */
export function upgradeCpuProfile(value: Fields): Fields {
  const [startTime, endTime] = [numberAt(value, "startTime") * 1e6, numberAt(value, "endTime") * 1e6];
  const nodes = flattenTree(objectAt(value, "head"));
  const [samples, timestamps] = [numbersAt(value, "samples"), numbersAt(value, "timestamps")];
  if (samples.length === 0) return { nodes, startTime, endTime };
  // Without timestamps the samples are evenly spaced. Some writers add one more for the end.
  const step = (endTime - startTime) / samples.length;
  const times = timestamps.length < samples.length ? samples.map((_, index) => startTime + index * step) : timestamps;
  const [first, last] = [times[0] as number, times.at(-1) as number];
  // `v8-profiler` cuts both ends down to whole seconds, so then only the timestamps can be trusted.
  const isCut = times === timestamps && Number.isInteger(value.startTime) && Number.isInteger(value.endTime);
  const start = isCut ? first : Math.min(startTime, first);
  const lastInterval = times.length > samples.length ? 0 : (last - first) / Math.max(1, times.length - 1);
  return {
    nodes,
    samples,
    startTime: start,
    endTime: isCut ? last + lastInterval : Math.max(endTime, last),
    timeDeltas: samples.map((_, index) => (times[index] as number) - (times[index - 1] ?? start)),
  };
}

function flattenTree(head: Fields): Fields[] {
  const queue: { node: Fields; parent?: unknown }[] = [{ node: head }];
  const nodes: Fields[] = [];
  for (const { node, parent } of queue) {
    const { functionName, url, hitCount, id = -nodes.length - 1 } = node;
    const [lineNumber, columnNumber] = [numberAt(node, "lineNumber", 0) - 1, numberAt(node, "columnNumber", 0) - 1];
    nodes.push({ id, parent, hitCount, callFrame: node.callFrame ?? { functionName, url, lineNumber, columnNumber } });
    for (const child of objectsAt(node, "children")) queue.push({ node: child, parent: id });
  }
  return nodes;
}
