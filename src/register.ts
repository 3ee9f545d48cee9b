// For `node --import spanwatch/register`: set-up from the environment, and the tree on stderr at exit.
import { getEnvironmentData, isMainThread, setEnvironmentData } from "node:worker_threads";
import { switchVariable } from "./ctx/environment.ts";
import { Ctx } from "./index.ts";
import { destinations } from "./otel/destinations.ts";
import { setup } from "./otel/index.ts";
import { flushOnSignals } from "./shutdown/signals.ts";
import { warnOnce } from "./warn.ts";

const IN_MAIN_THREAD = "spanwatch/register ran in the main thread";

if (isMainThread) {
  Ctx.configure({ reportOnExit: true });
  setEnvironmentData(IN_MAIN_THREAD, true);
  // The tree is printed even if nothing is exported, and so setup() is never called.
  if (switchVariable("SPANWATCH_SIGNALS")) flushOnSignals(() => {});
}

// Workers inherit the flag that loads this file, but the main thread reports and exports their blocks.
if (isMainThread || !getEnvironmentData(IN_MAIN_THREAD)) {
  try {
    // With nowhere to send spans, the place stays free for an SDK that the application starts itself.
    if (Object.values(destinations(undefined)).includes(true)) setup();
  } catch (error) {
    warnOnce(`Spans are not exported: ${(error as Error).message}.`);
  }
}
