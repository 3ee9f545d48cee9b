import type { Origin } from "../record.ts";
import { type BlockWaits, WAIT_CAUSES, type WaitSite } from "./table.ts";

type PackedRow = [site: number, ns: number, count: number, serial: number];

interface PackedSite {
  /** A later release may add causes. */
  cause: string;
  peer?: string | undefined;
  queued_behind?: string | undefined;
  frame?: WaitSite["frame"];
}

/** Waits of one thread as JSON, with each site written once. */
export interface PackedWaits {
  sites: PackedSite[];
  blocks: [span: string, threadNs: number, rows: PackedRow[]][];
}

export function packWaits(waits: readonly BlockWaits[]): PackedWaits {
  const indexes = new Map<WaitSite, number>();
  const blocks = waits.map(({ spanId, threadTime, rows }): PackedWaits["blocks"][number] => {
    const packed = rows.map(({ site, time, count, serial }): PackedRow => {
      if (!indexes.has(site)) indexes.set(site, indexes.size);
      return [indexes.get(site) as number, Math.round(time * 1e6), count, serial];
    });
    return [spanId, Math.round(threadTime * 1e6), packed];
  });
  const sites = [...indexes.keys()].map(({ queuedBehind, ...site }) => ({ ...site, queued_behind: queuedBehind }));
  return { sites, blocks };
}

/** The indexes must have been checked. */
export function unpackWaits(packed: PackedWaits, origin: Origin): BlockWaits[] {
  const sites = packed.sites.map(
    ({ cause, peer, queued_behind, frame }): WaitSite => ({
      cause: WAIT_CAUSES.find((known) => known === cause) ?? "other",
      peer,
      queuedBehind: queued_behind,
      frame,
    }),
  );
  return packed.blocks.map(([spanId, threadNs, rows]) => ({
    spanId,
    origin,
    threadTime: threadNs / 1e6,
    rows: rows.map(([site, ns, count, serial]) => ({ site: sites[site] as WaitSite, time: ns / 1e6, count, serial })),
  }));
}
