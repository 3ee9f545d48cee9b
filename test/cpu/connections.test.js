import { expect, test } from "vitest";
import { expectWithinATenth, scenario } from "./run.js";

test.each(["awaits", "ticks", "returnsPromise", "boundCallback", "ownerEnded", "busyOwner"])(
  "a driver's parsing goes to the requesting block: %s",
  async (name) => {
    const { blocks, used } = await scenario("connections", name);
    expect(blocks.requester.cpu).toBeGreaterThan(0.95 * used);
    expect(blocks.requester.cpu).toBeLessThan(used + 15);
    expect(blocks.requester.busy + blocks.requester.contended).toBeLessThanOrEqual(blocks.requester.duration);
    expect(blocks.owner.cpu).toBeLessThan(20);
    expect(blocks.sleeper.cpu).toBeLessThan(3);
    const children = blocks.requester.cpu + blocks.owner.cpu + blocks.sleeper.cpu;
    expectWithinATenth(blocks.all.cpu - blocks.all.selfCpu, children);
  },
);

test("a reply to code outside any block goes to none", async () => {
  const { blocks, used } = await scenario("connections", "requestedOutside");
  expect(used).toBeGreaterThanOrEqual(60);
  expect(blocks.owner.cpu).toBeLessThan(20);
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
