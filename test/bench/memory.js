import { digits, printRow, verdict } from "./figures.js";

/** How often a soak reads `process.memoryUsage()`. */
export const READINGS = 20;

/** Compares the peak of the last quarter with that of the second. The first is warm-up. */
export function printMemory(readings) {
  const quarter = READINGS / 4;
  for (const [label, key] of Object.entries({ heap: "heapUsed", RSS: "rss" })) {
    const megabytes = readings.map((reading) => reading[key] / 1e6);
    const peaks = [0, 1, 2, 3].map((index) => Math.max(...megabytes.slice(index * quarter, (index + 1) * quarter)));
    const isFlat = verdict(peaks[3] <= peaks[1] * 1.1, "flat within 10%");
    printRow(`soak, peak ${label} in each quarter`, `${peaks.map(digits).join(", ")} MB`, isFlat);
  }
}
