import { AsyncResource } from "node:async_hooks";
import pg from "pg";
import { createCtx } from "spanwatch";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startPostgres } from "../support/postgres.js";
import { startSdk } from "../support/sdk.js";
import { shape } from "../support/tree.js";

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

/** Three blocks share one connection. Each gives `pool.query` the callback that `adapt` makes, which opens a block. */
async function treeOf(adapt) {
  const Ctx = createCtx();
  const pool = new pg.Pool({ connectionString: postgres.url, max: 1 });
  const ask = (name, block) =>
    new Promise((resolve, reject) => {
      const onRows = (options) => (error, result) =>
        error ? reject(error) : Ctx(`rows of ${result.rows[0].name}`, options, resolve);
      pool.query("select $1::text as name", [name], adapt(onRows, block));
    });
  await Promise.all(["a", "b", "c"].map((name) => Ctx(name, (block) => ask(name, block))));
  await pool.end();
  return shape(Ctx.tree());
}

describe.each([
  ["no SDK", () => {}],
  ["an SDK", startSdk],
])("with %s, a callback of pg's", (_, start) => {
  const RIGHT = "a(rows of a) b(rows of b) c(rows of c)";

  test("runs in the context of the block that opened the connection", async () => {
    start();
    expect(await treeOf((onRows) => onRows())).toBe("a(rows of a rows of b rows of c) b c");
  });

  test("gets its own parent by AsyncResource.bind", async () => {
    start();
    expect(await treeOf((onRows) => AsyncResource.bind(onRows()))).toBe(RIGHT);
  });

  test("gets its own parent by the parent option", async () => {
    start();
    expect(await treeOf((onRows, parent) => onRows({ parent }))).toBe(RIGHT);
  });
});

test("the report gives the code of PostgreSQL's error", async () => {
  const Ctx = createCtx();
  const pool = new pg.Pool({ connectionString: postgres.url });
  await expect(Ctx("query", () => pool.query("select 1 / 0"))).rejects.toThrow();
  await pool.end();
  expect(Ctx.format()).toContain("[22012]: division by zero");
});
