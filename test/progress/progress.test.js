import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { simulation } from "../support/simulation.js";

const plan = { download: 20, parse: 50, write: 30 };
const near = (fraction, eta) => ({ fraction: expect.closeTo(fraction), eta: eta && expect.closeTo(eta) });

describe("Ctx.progress()", () => {
  test("is 0 before a job begins", () => {
    const { Ctx, took } = simulation();
    took("unplanned", 5);
    expect(Ctx.progress()).toEqual({ fraction: 0, eta: undefined });
  });

  test("weighs the steps, lets progress() refine one, and gives the time left at that pace", () => {
    const { Ctx, pass, took } = simulation();
    Ctx("import", { plan }, () => {
      expect(Ctx.progress()).toEqual(near(0, undefined));
      took("download", 200);
      expect(Ctx.progress()).toEqual(near(0.2, 800));
      Ctx("parse", (block) => {
        pass(250);
        block.progress(1, 2);
        expect(Ctx.progress()).toEqual(near(0.45, 550));
      });
      took("write", 1);
    });
    expect(Ctx.progress()).toEqual({ fraction: 1, eta: 0 });
  });

  test("plans nest", () => {
    const { Ctx, took } = simulation();
    Ctx("import", { plan }, () =>
      Ctx("parse", { plan: { lex: 1, check: 3 } }, () => {
        took("lex", 10);
        expect(Ctx.progress().fraction).toBeCloseTo(0.125);
      }),
    );
  });

  test("needs no plan where a block reports by itself", () => {
    const { Ctx, pass } = simulation();
    Ctx("rows", (block) => {
      pass(100);
      block.progress(25, 100);
      expect(Ctx.progress()).toEqual(near(0.25, 300));
    });
  });

  test("handles skipped, repeated and unplanned steps", () => {
    const { Ctx, took } = simulation();
    Ctx("import", { plan }, () => {
      took("surprise", 10);
      took("constructor", 10);
      expect(Ctx.progress().fraction).toBe(0);
      took("parse", 10);
      took("parse", 10);
      expect(Ctx.progress().fraction).toBeCloseTo(0.5);
    });
    expect(Ctx.progress().fraction).toBe(1);
  });

  test("counts concurrent steps together", () => {
    const { Ctx } = simulation();
    Ctx("import", { plan }, () => {
      const steps = ["download", "write"].map((name) => Ctx(name, { active: false }));
      for (const step of steps) step.progress(1, 2);
      expect(Ctx.progress().fraction).toBeCloseTo(0.25);
      for (const step of steps) step.end();
    });
  });

  test("stays where a failed job stopped, and starts anew with the next", () => {
    const { Ctx, took } = simulation();
    Ctx("import", { plan }, (block) => {
      took("download", 10);
      block.fail(new Error("no"));
    });
    expect(Ctx.progress()).toEqual(near(0.2, undefined));
    Ctx("again", { plan }, () => expect(Ctx.progress().fraction).toBe(0));
  });

  test("does not count a step that failed the job as done", () => {
    const { Ctx, took } = simulation();
    const write = (block) => {
      block.progress(1, 3);
      throw new Error("disk full");
    };
    const job = () => [took("download", 10), took("parse", 10), Ctx("write", write)];
    expect(() => Ctx("import", { plan }, job)).toThrow("disk full");
    expect(Ctx.progress()).toEqual(near(0.8, undefined));
  });

  test("counts a failed step as done when the job continues", () => {
    const { Ctx } = simulation();
    Ctx("import", { plan }, () => {
      Ctx("download", (block) => block.fail(new Error("offline")));
      Ctx("parse", () => expect(Ctx.progress().fraction).toBeCloseTo(0.2));
    });
  });

  test("never goes back, and stays within 0 and 1, whatever the blocks in a job do", () => {
    const name = fc.constantFrom("a", "b", "c");
    const { block } = fc.letrec((tie) => ({
      block: fc.record({
        name,
        plan: fc.option(fc.dictionary(name, fc.nat(9)), { nil: undefined }),
        fails: fc.boolean(),
        acts: fc.array(fc.oneof({ maxDepth: 3 }, fc.tuple(fc.nat(9), fc.nat(9)), tie("block")), { maxLength: 4 }),
      }),
    }));
    const property = fc.property(fc.array(block, { maxLength: 4 }), (acts) => {
      const { Ctx, pass } = simulation();
      const seen = [];
      const look = () => seen.push(Ctx.progress());
      const run = ({ name, plan, fails, acts }) =>
        Ctx(name, { plan }, (self) => {
          for (const act of acts) {
            look();
            pass(1);
            if (Array.isArray(act)) self.progress(...act);
            else run(act);
            look();
          }
          if (fails) self.fail(new Error("no"));
        });
      run({ name: "job", plan: { a: 1, b: 2 }, acts });
      look();
      const fractions = seen.map(({ fraction }) => fraction);
      expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
      expect(fractions.at(-1)).toBe(1);
      expect(seen.filter(({ fraction, eta = 0 }) => !(fraction >= 0 && eta >= 0 && eta < Infinity))).toEqual([]);
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });
});
