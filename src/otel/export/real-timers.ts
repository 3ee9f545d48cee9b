import timers from "node:timers";

// Taken when `spanwatch/otel` is imported, so that fake timers installed later neither see nor stop the export. They
// come from Node's module because under jsdom the global ones are a browser's.
// The types are explicit because this file's declarations reach users, who may not have Node's.
export const realSetTimeout: (callback: () => void, ms: number) => Timer = timers.setTimeout;
export const realClearTimeout = timers.clearTimeout as (timer: Timer | undefined) => void;

export interface Timer {
  unref(): Timer;
}
