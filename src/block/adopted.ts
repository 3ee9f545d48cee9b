import type { Origin } from "../model/record.ts";
import type { Source } from "./api.ts";
import { Block, nearestOpen, type Session } from "./block.ts";
import type { Timeline } from "./timeline.ts";

// A span that someone else times, and that the local tree follows: a worker's, or a `performance.measure`. Make it
// with `adoptedBlock`, fill it in, and pass it to `recordBlock` and later to `endBlock`.

interface Adopted {
  session: Session;
  name: string;
  group: string | undefined;
  source: Source;
  origin: Origin;
  /** In the tree. It may have ended. */
  parent: Block | undefined;
  /** On the timeline that `timelineUnder` gives. */
  startedAt: number;
}

export function timelineUnder(parent: Block | undefined, session: Session): Timeline {
  return parent?.localTrace.timeline ?? session.timeline;
}

export function adoptedBlock({ session, name, group, source, origin, parent, startedAt }: Adopted): Block {
  const block = new Block(session, name, group, source, origin);
  block.isAdopted = true;
  block.parent = nearestOpen(parent);
  block.begin(parent, timelineUnder(parent, session), startedAt);
  return block;
}
