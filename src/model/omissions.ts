/** What a bound left out, so that a report can say so. */
export interface Omissions {
  /** Ended blocks that are in the totals but no longer kept one by one. */
  blocks: number;
  /** Blocks that the summary, or the merged tree, counts under `(other)`. */
  pastNameCap: number;
  pastPathCap: number;
  /** Blocks that were evicted because too many were open, and that the program has not ended since. */
  unended: number;
  /** Markers that were not kept, and markers that the SDK's limit kept from being exported. */
  markers: number;
  unexportedMarkers: number;
}

export function noOmissions(): Omissions {
  return { blocks: 0, pastNameCap: 0, pastPathCap: 0, unended: 0, markers: 0, unexportedMarkers: 0 };
}
