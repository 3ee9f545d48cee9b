import { expect, test } from "vitest";
import { expectWithinATenth, scenario } from "./run.js";

test.each(["awaits", "ticks", "returnsPromise", "boundCallback", "openerEnded", "busyOpener"])(
  "a driver's parsing goes to the block that asked: %s",
  async (name) => {
    const { blocks, used } = await scenario("connections", name);
    expect(blocks.asker.cpu).toBeGreaterThan(0.95 * used);
    expect(blocks.asker.cpu).toBeLessThan(used + 15);
    expect(blocks.asker.busy + blocks.asker.contended).toBeLessThanOrEqual(blocks.asker.duration);
    expect(blocks.opener.cpu).toBeLessThan(20);
    expect(blocks.sleeper.cpu).toBeLessThan(3);
    const children = blocks.asker.cpu + blocks.opener.cpu + blocks.sleeper.cpu;
    expectWithinATenth(blocks.all.cpu - blocks.all.selfCpu, children);
  },
);

test("a reply to code outside any block goes to none", async () => {
  const { blocks, used } = await scenario("connections", "askedOutside");
  expect(used).toBeGreaterThanOrEqual(60);
  expect(blocks.opener.cpu).toBeLessThan(20);
});

test("a block that reads its own socket through listeners keeps its CPU", async () => {
  const { blocks, used } = await scenario("connections", "listener");
  expect(blocks.listener.cpu).toBeGreaterThan(used);
  expect(blocks.sleeper.cpu).toBeLessThan(3);
});

test.each(["requestsInListener", "requestsByTimer"])(
  "a block that parses its own socket keeps its CPU, though it resumes another: %s",
  async (name) => {
    const { blocks, used } = await scenario("connections", name);
    expect(blocks.producer.cpu).toBeGreaterThan(0.95 * used);
    expect(blocks.consumer.cpu).toBeLessThan(15);
  },
);
