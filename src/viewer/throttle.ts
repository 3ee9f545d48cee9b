/** Figures of open blocks are brought up to date this often, if that is cheap. */
export const TICK_MS = 200;
/** How many times as long as an update took the page idles after it: with changes waiting, and with none. */
const BACKOFF = { withChanges: 2, withNone: 20 };
/** An update that takes longer than this would make input lag, so it waits for a pause in the user's input. */
const LONG_TASK_MS = 50;
const INPUT_PAUSE_MS = 400;

/** Says when to update the scene, so that the page leaves most of the machine to the program that it shows. */
export class Throttle {
  #endedAt = Number.NEGATIVE_INFINITY;
  #took = 0;
  #inputAt = Number.NEGATIVE_INFINITY;

  constructor() {
    for (const type of ["pointermove", "wheel", "keydown"]) {
      addEventListener(type, () => {
        this.#inputAt = performance.now();
      });
    }
  }

  /** The milliseconds until the next update is due. */
  wait(hasChanges: boolean): number {
    const backoff = hasChanges ? this.#took * BACKOFF.withChanges : Math.max(TICK_MS, this.#took * BACKOFF.withNone);
    const pauseAt = this.#took > LONG_TASK_MS ? this.#inputAt + INPUT_PAUSE_MS : 0;
    return Math.max(this.#endedAt + backoff, pauseAt) - performance.now();
  }

  updatedSince(began: number): void {
    this.#endedAt = performance.now();
    this.#took = this.#endedAt - began;
  }

  /** Lifts the backoff, for an update that the user asked for. */
  reset(): void {
    this.#took = 0;
  }
}
