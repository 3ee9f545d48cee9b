import type { Context } from "@opentelemetry/api";
import { type Marker, NO_MARKERS, type SpanRecord } from "../model/record.ts";
import type { LogOption } from "./api.ts";
import type { TimeLimit } from "./time-limit.ts";

const MAX_MARKERS = 1000;

/** What few blocks have. Keeping it apart gives every block the same small shape. */
export class Extras<Block> {
  markers: readonly Marker[] = NO_MARKERS;
  droppedMarkers: number | undefined;
  unexportedMarkers: number | undefined;
  stalledBy: string | undefined;
  failure: SpanRecord["failure"];
  kind: SpanRecord["kind"];
  links: SpanRecord["links"];
  scope: SpanRecord["scope"];
  otlp: SpanRecord["otlp"];
  plan: SpanRecord["plan"];
  progress: SpanRecord["progress"];

  log: LogOption | undefined;
  timeLimit: TimeLimit | undefined;
  /** Until it ends: its parent in the tree, if that is not `parent`. */
  treeParent: Block | undefined;
  /** If it was given another parent: the block that was current as it opened, or `null` for none. */
  enclosing: Block | null | undefined;
  /** For another library's span: the outermost such span around it, which may end before it. */
  outermostSpan: Block | undefined;
  /** If it stays current after the call that opened it: the context that it was entered from. */
  outer: Context | undefined;
  /** If `Ctx.end` can end it: what was current as it opened, apart from such blocks. A block, a span or `null`. */
  startedIn: object | null | undefined;
  /** Too many blocks were open, so only the program still holds this one. */
  isEvicted = false;
  /** Called in place of ending it as interrupted. */
  onInterrupt: (() => void) | undefined;
  /** Called once an adopted block is finished, before its session is notified. */
  onEnd: (() => void) | undefined;
  /** What observers keep with the block. */
  slots: unknown[] | undefined;

  addMarker(marker: Marker): void {
    if (this.markers === NO_MARKERS) this.markers = [];
    const markers = this.markers as Marker[];
    if (markers.length < MAX_MARKERS) markers.push(marker);
    else this.droppedMarkers = (this.droppedMarkers ?? 0) + 1;
  }
}
