import { AlwaysOffSampler, SamplingDecision } from "@opentelemetry/sdk-trace-base";
import { expect, test } from "vitest";
import { startSdk } from "../../support/sdk.js";
import { simulation } from "../../support/simulation.js";
import { shape } from "../../support/tree.js";
import { answerOf } from "../program.js";

const remote = (flags) => ({ traceparent: `00-${"ab".repeat(16)}-${"cd".repeat(8)}-${flags}` });

function serve(Ctx, name, options = {}) {
  return Ctx(name, options, async () => {
    Ctx.marker("began");
    await Ctx("load", async () => {});
    using _render = Ctx("render");
    await null;
    return name;
  });
}

test.each([
  ["all", "kept(load render) dropped(load render)"],
  ["sampled", "kept(load render)"],
])('record: "%s" with the SDK\'s sampler', async (record, expected) => {
  const exported = startSdk();
  const { Ctx } = simulation({ record });
  const ended = [];
  Ctx.onEnd(({ name }) => ended.push(name));
  await serve(Ctx, "kept", { parent: remote("01") });
  expect(await serve(Ctx, "dropped", { parent: remote("00") })).toBe("dropped");
  expect(shape(Ctx.tree())).toBe(expected);
  expect(ended.includes("dropped")).toBe(record === "all");
  expect(Ctx.format().match(/began/g)).toHaveLength(record === "all" ? 2 : 1);
  expect(exported().map(({ name }) => name)).toEqual(["load", "render", "kept"]);
});

test("a block of a dropped trace still has its duration, its time limit and an unsampled carrier", async () => {
  startSdk({ sampler: new AlwaysOffSampler() });
  const { Ctx, pass } = simulation({ record: "sampled", cpu: "async" });
  const block = Ctx.start("timer");
  pass(30);
  expect(Ctx.carrier().traceparent).toMatch(/-00$/);
  expect(Ctx.end("timer")).toBe(block);
  expect([block.duration(), block.cpu()]).toEqual([30, undefined]);
  await expect(Ctx("slow", { timeout: 1 }, () => new Promise(() => {}))).rejects.toThrow(/slow/);
  expect([Ctx.tree(), Ctx.summary()]).toEqual([[], {}]);
});

test("a span that records without being exported is recorded", () => {
  startSdk({ sampler: { shouldSample: () => ({ decision: SamplingDecision.RECORD }) } });
  const { Ctx, took } = simulation({ record: "sampled" });
  took("watched", 1);
  expect(shape(Ctx.tree())).toBe("watched");
});

test("SPANWATCH_RECORD with no SDK leaves out only what a carrier says was dropped", async () => {
  const source = `
    Ctx("local", () => {});
    Ctx("dropped", { parent: ${JSON.stringify(remote("00"))} }, () => Ctx("child", () => {}));
    answer(shape(Ctx.tree()));`;
  expect(await answerOf(source, { env: { SPANWATCH_RECORD: "sampled" } })).toBe("local");
});
