import type { FeedEvents, FeedStatus } from "./feed.ts";

/** One server-sent event. A line of the log has no name. */
export interface Entry {
  name?: keyof FeedEvents;
  data: string;
  /** The position that follows it. */
  end: number;
}

/** What a file holds, for as long as it is only appended to. Each tab reads it from a position of its own. */
export interface Content {
  /** The first position that can still be read, if that is not 0. */
  readonly start?: number;
  /** The position after its last entry. */
  readonly length: number;
  /** As of that position. */
  readonly status: FeedStatus;
  /** A few entries from a position on. */
  read(from: number): Entry[];
  /** Reads what was appended. Resolves to `false` if the file was replaced or rewritten. */
  update(): Promise<boolean>;
  close?(): void;
}
