import { html, nothing } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import type { Outcome } from "../../live/feed.ts";
import { counted } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import { between } from "../../model/record.ts";
import { percent, timeLeft } from "../../progress/figures.ts";
import { describeFailure, displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import type { Job } from "../data/jobs.ts";
import type { Scene } from "../data/scene.ts";
import type { Store } from "../data/store.ts";

const MAX_BREADCRUMBS = 5;

interface State {
  label: string;
  style: "idle" | "running" | "warning" | "failed";
  detail?: unknown;
  meaning?: string;
}

/** Whether the program runs, where it is now and how long is left, or else how it ended. */
export function liveBar(app: App) {
  const { store, run } = app;
  if (store.status?.state === "saved") return nothing;
  const render = () => {
    const { label, style, detail, meaning } = stateOf(app);
    return html`
      <span class="state ${style}" role="status" title=${meaning ?? nothing}>${label}</span>
      <span class="current">${detail}</span>`;
  };
  const job = store.jobs.read(store.now());
  return html`
    <section class="live">
      ${store.isRunning ? render() : guard([store.status, store.isConnected, run], render)}
      ${job && progress(job, store.isRunning)}
    </section>`;
}

function stateOf({ store, run }: App): State {
  const { status } = store;
  if (!store.isConnected) return { label: "Disconnected", style: "warning", detail: breadcrumbs(store) };
  if (status === undefined) return { label: "Loading", style: "idle" };
  if (status.state === "waiting") return { label: "Waiting", style: "idle" };
  if (status.state === "running") return { label: "Running", style: "running", detail: breadcrumbs(store) };
  return endState(status.outcome, run);
}

/** A terminated worker, a killed child and an earlier run leave interrupted blocks too, so the exit comes first. */
function endState(outcome: Outcome | undefined, { roots }: Scene): State {
  const { pid, exitCode, wasKilled } = outcome ?? {};
  const ownRoots = roots
    .map(({ record }) => record)
    .filter(({ origin }) => origin.thread === 0 && origin.pid === (pid ?? origin.pid));
  if (wasKilled || (exitCode === undefined && ownRoots.some(({ status }) => status === "interrupted"))) {
    return { label: "Interrupted", style: "warning", meaning: "A signal or a fatal error ended the process" };
  }
  if (exitCode) {
    const { failure } = ownRoots.at(-1) ?? {};
    return {
      label: "Failed",
      style: "failed",
      detail: `exit code ${exitCode}${failure ? `, ${describeFailure(failure)}` : ""}`,
    };
  }
  const failed = ownRoots.filter(({ status }) => status === "error").length;
  const [label, meaning] =
    exitCode === 0 ? ["Finished", "Exit code 0"] : ["Ended", "The log does not say how the process ended"];
  if (failed === 0) return { label, style: "idle", meaning };
  return {
    label: `${label} with errors`,
    style: "warning",
    meaning,
    detail: `${counted(failed, "root block")} failed`,
  };
}

/** Read from the store, so that it is current even while an update of the chart is deferred. */
function breadcrumbs(store: Store) {
  const stack = store.currentStack(MAX_BREADCRUMBS);
  const current = stack.pop();
  if (current === undefined) return nothing;
  const callers = stack.map((record) => `${displayName(record)} › `).join("");
  return html`${callers}<b>${displayName(current)}</b> ${formatDuration(Math.max(0, between(current, store.now())))}`;
}

function progress({ record, fraction, eta }: Job, isRunning: boolean) {
  return html`
    <span class="job">
      <span class="name">${displayName(record)}</span>
      <progress aria-label="Progress" .value=${fraction}></progress>
      <b>${percent(fraction)}</b>
      <span class="eta">${isRunning && eta ? timeLeft(eta) : ""}</span>
    </span>`;
}
