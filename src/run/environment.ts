// What `spanwatch run` tells the Node processes of a run. It goes by the environment, which their children inherit.

export const RUN_VARIABLE = "SPANWATCH_RUN";
/** The nearest block of the process above, as a W3C `traceparent`. */
export const PARENT_VARIABLE = "SPANWATCH_RUN_PARENT";
export const PRELOAD_FILE = "run-preload.cjs";

/** The value of `RUN_VARIABLE`, as JSON. */
export interface RunSettings {
  /** That of `spanwatch run` itself. */
  pid: number;
  /** The temporary folder. It is gone once the run is over. */
  folder: string;
  profile: boolean;
}
