import { join } from "node:path";
import { expect, test } from "vitest";
import { eventually, startApp, startView, subscribe } from "../support/live.js";

const [ROUNDS, REQUESTS] = [8, 10];

/** A server whose log is rotated about once in each round of requests. A round begins when the test opens its gate. */
async function followServer(keep) {
  const app = startApp(`
    Ctx.configure({ logFile: { path: "app.log", maxBytes: 6000, keep: ${keep} } });
    Ctx("server", () => {
      for (let round = 0; round < ${ROUNDS}; round++) {
        spinUntil("round" + round);
        for (let n = 0; n < ${REQUESTS}; n++) Ctx("request " + (round * ${REQUESTS} + n), () => {});
      }
    });`);
  const address = await startView([join(app.folder, "app.log")]).address();
  const tab = await subscribe(address);
  await eventually(() => expect(tab.story()).toContain("start server"));
  const before = tab.events.length;
  for (let round = 0; round < ROUNDS; round++) {
    app.open(`round${round}`);
    await eventually(() => expect(tab.story()).toContain(`end request ${(round + 1) * REQUESTS - 1}`));
  }
  await eventually(() => expect(tab.status()).toMatchObject({ state: "ended", gone: [] }));
  return { address, tab, events: tab.events.slice(before) };
}

const endsOf = (tab) => tab.story().filter((line) => line.startsWith("end "));
const ALL_ENDS = [...Array.from({ length: ROUNDS * REQUESTS }, (_, n) => `end request ${n}`), "end server"];

test.each([0, 2])("a tab follows a log through its rotations and misses nothing, with keep: %i", async (keep) => {
  const { tab, events } = await followServer(keep);
  expect(events.filter(({ data }) => data.event === "rotate").length).toBeGreaterThan(4);
  expect(events.map(({ name }) => name)).not.toContain("reset");
  expect(endsOf(tab)).toEqual(ALL_ENDS);
});

test("a tab that opens later gets the latest files", async () => {
  const late = await subscribe((await followServer(2)).address);
  await eventually(() => expect(late.status()).toBeDefined());
  const ends = endsOf(late);
  expect(ends.length).toBeGreaterThan(2 * REQUESTS);
  expect(ends.length).toBeLessThan(ALL_ENDS.length);
  expect(ends).toEqual(ALL_ENDS.slice(-ends.length));
});
