import type { ThreadMode } from "../layout/lanes.ts";
import type { ProfilePart } from "./data/profile.ts";
import type { RunChoice } from "./data/runs.ts";

/** In the order of their number keys. */
export const VIEWS = ["time", "heaviest", "summary", "functions", "traces"] as const;

export type ViewName = (typeof VIEWS)[number];
export type FlameName = Exclude<ViewName, "summary" | "traces">;

export interface Sort {
  /** The heading of a column. */
  by: string;
  isDescending: boolean;
}

/** What the user has chosen. */
export interface Choices {
  view: ViewName;
  threads: ThreadMode;
  run: RunChoice;
  /** The id of the trace that is shown alone. */
  trace: string | undefined;
  query: string;
  /** The index of the finding whose blocks are marked. It takes the place of a query. */
  finding: number | undefined;
  showsCriticalPath: boolean;
  summarySort: Sort;
  traceSort: Sort;
  listsOnlyFailed: boolean;
  profilePart: ProfilePart;
  sortFunctionsBy: "self" | "total";
  foldsDependencies: boolean;
  /** In pixels, once the user has dragged its edge. */
  paneHeight: number | undefined;
}

export const DEFAULT_CHOICES: Readonly<Choices> = {
  view: "time",
  threads: "apart",
  run: "latest",
  trace: undefined,
  query: "",
  finding: undefined,
  showsCriticalPath: false,
  summarySort: { by: "total", isDescending: true },
  traceSort: { by: "duration", isDescending: true },
  listsOnlyFailed: false,
  profilePart: "all",
  sortFunctionsBy: "self",
  foldsDependencies: true,
  paneHeight: undefined,
};
