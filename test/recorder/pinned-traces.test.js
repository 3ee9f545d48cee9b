import fc from "fast-check";
import { expect, test } from "vitest";
import { simulation } from "../support/simulation.js";

function server(maxBlocks) {
  const { Ctx, took, pass } = simulation({ maxBlocks });
  /** A root with two children. `fails` is "root" or "query". */
  const request = (name, id, { ms = 1, fails } = {}, ctx = Ctx) =>
    ctx(name, { attributes: { id } }, (root) => {
      took("auth", 0, ctx);
      ctx("query", (query) => {
        pass(ms);
        if (fails !== undefined) ({ root, query })[fails].fail("no");
      });
    });
  const traffic = (count) => Array.from({ length: count }, () => request("GET /health"));
  const retained = (name) =>
    Ctx.tree()
      .filter((root) => root.name === name)
      .map(({ attributes, children }) => `${attributes.id}: ${children.map((child) => child.name)}`);
  return { Ctx, took, pass, request, traffic, retained };
}

const whole = (...ids) => ids.map((id) => `${id}: auth,query`);

test("the three slowest traces of each root name outlast the ring", () => {
  const { Ctx, request, traffic, retained } = server(100);
  for (const ms of [50, 900, 20, 700, 10, 800, 30]) request("GET /orders", ms, { ms });
  request("GET /rare", 2, { ms: 2 });
  traffic(1000);
  expect(retained("GET /orders")).toEqual(whole(900, 700, 800));
  expect(retained("GET /rare")).toEqual(whole(2));
  expect(Ctx.rows().length).toBeLessThanOrEqual(100);

  request("GET /orders", 750, { ms: 750 });
  traffic(1000);
  expect(retained("GET /orders")).toEqual(whole(900, 800, 750));
});

test("so do the latest three that failed, whatever errors other traces have handled since", () => {
  const { request, traffic, retained } = server(100);
  for (const id of ["a", "b", "c"]) request("POST /pay", id, { ms: 100 });
  for (const id of [1, 2, 3, 4, 5]) request("POST /pay", id, { fails: "root" });
  for (const id of [6, 7, 8, 9]) request("POST /pay", id, { fails: "query" });
  traffic(1000);
  expect(retained("POST /pay")).toEqual(whole("a", "b", "c", 3, 4, 5, 7, 8, 9));
});

test("a request that lasts for many turns of the ring is whole when it ends", async () => {
  const { Ctx, took, traffic, retained } = server(100);
  const slow = Ctx("GET /report", { attributes: { id: 1 } }, async () => {
    took("auth", 1);
    await null;
    took("query", 1);
  });
  traffic(1000);
  await slow;
  traffic(1000);
  expect(retained("GET /report")).toEqual(whole(1));
});

test("a route with large traces does not displace the others, and the latest traces keep half of the ring", () => {
  const { Ctx, took, request, traffic, retained } = server(100);
  const batch = (id) => Ctx("batch", { attributes: { id } }, () => Array.from({ length: 19 }, () => took("row", id)));
  for (const id of [1, 2, 3]) batch(id);
  for (const name of ["GET /a", "GET /b"]) for (const ms of [1, 2, 3]) request(name, ms, { ms });
  traffic(1000);
  expect(retained("batch")).toEqual([`3: ${Array(19).fill("row")}`]);
  expect([retained("GET /a"), retained("GET /b")]).toEqual([whole(1, 2, 3), whole(1, 2, 3)]);
  expect(retained("GET /health").length * 3).toBeGreaterThan(50);
});

test("a reset forgets what it took to be among the slowest, in its group only", () => {
  const { Ctx, request, traffic, retained } = server(100);
  const admin = Ctx.group("admin");
  for (const ms of [500, 600, 700, 800]) {
    request("GET /users", ms, { ms }, admin);
    request("GET /orders", ms, { ms });
  }
  admin.reset();
  request("GET /users", 5, { ms: 5 }, admin);
  traffic(1000);
  expect([retained("GET /users"), retained("GET /orders")]).toEqual([whole(5), whole(600, 700, 800)]);
});

test("however requests overlap and the limit changes, each that has ended is whole or absent", () => {
  const step = fc.oneof(
    { weight: 30, arbitrary: fc.record({ slot: fc.nat(4), ms: fc.nat(9), ends: fc.boolean(), fails: fc.boolean() }) },
    { weight: 1, arbitrary: fc.record({ limit: fc.integer({ min: 12, max: 40 }) }) },
  );
  const holds = (steps) => {
    const { Ctx, pass } = simulation({ maxBlocks: 30 });
    const open = new Map();
    let ended = 0;
    for (const { slot, ms, ends, fails, limit } of steps) {
      if (limit !== undefined) {
        Ctx.configure({ maxBlocks: limit });
        continue;
      }
      const request = open.get(slot) ?? { root: Ctx.start(`route ${ms % 3}`, { active: false }), children: 0 };
      open.set(slot, request);
      Ctx("child", { parent: request.root }, () => pass(ms));
      ended++;
      if (++request.children < 8 && !ends) continue;
      if (fails) request.root.fail("no");
      request.root.setAttribute("children", request.children).end();
      open.delete(slot);
      ended++;

      const roots = Ctx.tree().filter(({ status }) => status !== "open");
      expect(roots.map(({ children }) => children.length)).toEqual(roots.map(({ attributes }) => attributes.children));
      expect(Ctx.rows().length - open.size).toBeLessThanOrEqual(Ctx.config().maxBlocks);
    }
    const leftOut = Number(Ctx.format().match(/(\d+) older/)?.[1] ?? 0);
    expect(Ctx.rows().length - open.size + leftOut).toBe(ended);
    for (const { root } of open.values()) root.end();
  };
  fc.assert(fc.property(fc.array(step, { minLength: 100, maxLength: 200 }), holds), { seed: 1, numRuns: 40 });
});
