/** The export results of the sampled spans that have ended since `setup()`. The three add up to their number. */
export interface ExportCounts {
  /** The collector accepted them. */
  sent: number;
  /** The collector refused them, or cannot be reached. The latter stay queued until `shutdown()`, and may yet be sent. */
  failed: number;
  /** The queue was full. */
  dropped: number;
}

/** Neither method rejects, and neither is needed before the process ends. */
export interface Telemetry {
  /** Sends the spans that have ended. It waits for as long as the collector keeps accepting them. */
  flush(): Promise<ExportCounts>;
  /** Flushes, and unregisters the provider. Blocks that are open are still sent when they end. */
  shutdown(): Promise<ExportCounts>;
}
