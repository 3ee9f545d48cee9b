import { between, type Instant, qualifiedName, type SpanRecord } from "../model/record.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import { walk } from "../model/tree/tree.ts";
import { plannedSteps, type Step, type Steps, stepsLike } from "./steps.ts";

/** Time alone never completes a block: it may be slower than it was in the earlier run. */
const MOST_BY_TIME = 0.95;

type Work = Pick<SpanRecord, "name" | "group" | "plan" | "progress" | keyof Instant>;

/** An open block, and how far it has come. */
export class Task {
  readonly work: Work;
  parent: Task | undefined;
  readonly #children = new Set<Task>();
  readonly #planned: Steps | undefined;
  /** What it expects of its children, by its plan or else by the earlier run. */
  readonly #steps: Steps | undefined;
  /** Which of its parent's steps it is. */
  readonly #step: Step | undefined;
  readonly #earlier: CallPath | undefined;
  /** The steps of children that failed. They count as done only once it continues after them. */
  readonly #failedSteps: Step[] = [];
  #reached: number | undefined;

  constructor(work: Work, parent: Task | undefined, steps?: Steps) {
    this.work = work;
    this.parent = parent;
    this.#step = parent?.stepFor(work);
    this.#earlier = this.#step?.earlier;
    this.#planned = work.plan && plannedSteps(work.plan);
    this.#steps = steps ?? this.#planned ?? (this.#earlier && stepsLike(this.#earlier.children, this.#earlier.count));
    this.#step?.start();
    if (parent === undefined) return;
    parent.#children.add(this);
    parent.#endFailedSteps();
  }

  get children(): Task[] {
    return [...this.#children];
  }

  /** Whether it has a measure of progress of its own. */
  get isMeasured(): boolean {
    return this.#steps !== undefined || this.work.progress !== undefined;
  }

  get hasDoneAllSteps(): boolean {
    return this.#children.size === 0 && [...(this.#steps?.values() ?? [])].every((step) => step.isComplete);
  }

  stepFor(work: Work): Step | undefined {
    return this.#steps?.get(qualifiedName(work)) ?? this.#planned?.get(work.name);
  }

  /** `stoppedAt` is the fraction that it had reached, if it failed. */
  end(stoppedAt: number | undefined): void {
    const { parent } = this;
    for (const child of this.#children) child.parent = undefined;
    if (parent === undefined) return;
    parent.#children.delete(this);
    if (stoppedAt === undefined) {
      this.#step?.end();
      parent.#endFailedSteps();
    } else if (this.#step !== undefined) {
      this.#step.fraction(stoppedAt);
      parent.#failedSteps.push(this.#step);
    }
  }

  /** Never less than it was the last time. */
  fraction(now: Instant): number {
    const tasks: Task[] = [];
    walk<Task, void>([this], undefined, (task) => void tasks.push(task));
    for (const task of tasks.reverse()) {
      const fraction = task.#measure(now);
      if (fraction !== undefined) task.#reached = Math.max(task.#reached ?? 0, Math.min(fraction, 1));
    }
    return this.#reached ?? 0;
  }

  #endFailedSteps(): void {
    while (this.#failedSteps.length > 0) this.#failedSteps.pop()?.end();
  }

  /** Its children must have been measured first. */
  #measure(now: Instant): number | undefined {
    const { progress } = this.work;
    if (progress === undefined) return this.#steps === undefined ? this.#byChildren() : this.#bySteps(now);
    const reported = progress.total > 0 ? progress.done / progress.total || 0 : 0;
    return this.#planned === undefined ? reported : Math.max(reported, this.#bySteps(now));
  }

  /** A block that says nothing, such as a wrapper, is as far as the blocks in it that do. */
  #byChildren(): number | undefined {
    const known = this.children.flatMap((child) => child.#reached ?? []);
    return known.length === 0 ? undefined : known.reduce((sum, fraction) => sum + fraction) / known.length;
  }

  #bySteps(now: Instant): number {
    const running = new Map<Step | undefined, number>();
    for (const child of this.#children) {
      running.set(child.#step, (running.get(child.#step) ?? 0) + (child.#reached ?? 0));
    }
    let [done, whole] = this.#ownShare(now);
    for (const step of this.#steps?.values() ?? []) {
      done += step.weight * step.fraction(running.get(step) ?? 0);
      whole += step.weight;
    }
    return whole > 0 ? done / whole : 0;
  }

  /** What the block did outside its children in the earlier run is taken to pass evenly with time. */
  #ownShare(now: Instant): [done: number, whole: number] {
    if (this.#earlier === undefined || this.#planned !== undefined || this.#earlier.total <= 0) return [0, 0];
    const { self, total, count } = this.#earlier;
    const byTime = Math.min(between(this.work, now) / (total / count), MOST_BY_TIME);
    return [(self / count) * byTime, self / count];
  }
}
