export type { Explanation, Finding } from "./analysis/explanation.ts";
export type {
  Block,
  BlockEnd,
  BlockOptions,
  Carrier,
  CpuMode,
  LogLineOptions,
  LogOption,
  Printer,
  TimeoutInfo,
} from "./block/api.ts";
export { MismatchError, StillRunningError, TimeoutError } from "./block/errors.ts";
export type { Decorate, Decorator } from "./ctx/api.ts";
export { Ctx, createCtx } from "./ctx/facade.ts";
export type { RepeatOptions } from "./ctx/repeat.ts";
export type { Options, Reporter, Settings } from "./ctx/settings.ts";
export { logLine } from "./listeners/line-logger.ts";
export type { DurationFormat, Unit } from "./model/duration.ts";
export { formatDuration } from "./model/duration.ts";
export type { Row, TreeNode } from "./model/plain-data.ts";
export type { Hotspot } from "./model/profile/hotspots.ts";
export type { Plan, Status } from "./model/record.ts";
export type { Stats } from "./model/stats.ts";
export type { Summary } from "./model/summary.ts";
export type { Wait } from "./model/waits/list.ts";
export type { Progress } from "./progress/tracker.ts";
export type { ReportOptions } from "./report/options.ts";
