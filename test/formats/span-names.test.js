import { expect, test } from "vitest";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { otlpJson, otlpSpan } from "../support/traces.js";

/** OTLP's kinds. */
const [SERVER, CLIENT] = [2, 3];

function fileOf(spans) {
  const keyValue = ([key, value]) => ({
    key,
    value: { [typeof value === "string" ? "stringValue" : "intValue"]: value },
  });
  const span = ([name, kind, attributes], index) =>
    otlpSpan(index + 1, 0, name, index * 1e6, (index + 1) * 1e6, {
      kind,
      attributes: Object.entries(attributes).map(keyValue),
    });
  return scratchFile(otlpJson(spans.map(span)));
}

const namesOf = async (spans) => (await reportOf([fileOf(spans)])).tree.map(({ name }) => name);
const expectNames = async (cases) => expect(await namesOf(cases)).toEqual(cases.map((parts) => parts.at(-1)));

const GET = { "http.request.method": "GET" };
const served = (path, status = 200) => [
  "GET",
  SERVER,
  { ...GET, "url.path": path, "http.response.status_code": status },
];
const query = (text, name, system = "postgresql") => [
  "query",
  CLIENT,
  { "db.system.name": system, "db.query.text": text },
  name,
];
/** Distinct words: `a`, `b`, … `ba`. */
const word = (number) =>
  [...number.toString(26)].map((digit) => String.fromCharCode(97 + parseInt(digit, 26))).join("");
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test("a request is named by its route or folded path, and one that is made also by its host", () =>
  expectNames([
    [...served("/users/42"), "GET /users/:id"],
    ["GET", SERVER, { ...GET, "url.path": "/users/ann", "http.route": "/users/:name" }, "GET /users/:name"],
    ["HTTP GET", SERVER, { "http.method": "GET", "http.target": "/old/7?key=secret" }, "GET /old/:id"],
    ["GET", CLIENT, { ...GET, "url.full": "https://ann:secret@api.test:8443/users/42?a" }, "GET api.test/users/:id"],
    ["GET", CLIENT, { ...GET, "url.full": "http://[::1]/u/ann", "url.template": "/u/{name}" }, "GET [::1]/u/{name}"],
    ["GET", CLIENT, { ...GET, "server.address": "api.test" }, "GET api.test"],
    ["HTTP", SERVER, { "http.request.method": "_OTHER", "url.path": "/cache" }, "HTTP"],
    ["checkout", SERVER, { ...GET, "url.path": "/cart" }, "checkout"],
    ["GET", SERVER, GET, "GET"],
  ]));

test("a query is named by its summary, else by its text without literals", () =>
  expectNames([
    ["query", CLIENT, { "db.query.summary": "SELECT users", "db.query.text": "SELECT 1" }, "SELECT users"],
    ["query", CLIENT, { "db.statement": "BEGIN;" }, "BEGIN"],
    query(
      "SELECT *\n  FROM t1 WHERE id IN (1, -2.5e+3, $3) AND a = b-1",
      "SELECT * FROM t1 WHERE id IN (?) AND a = b-?",
    ),
    query("/* user=ann */ update t set a = 'it''s', b = true -- secret", "update t set a = ?, b = ?"),
    query(String.raw`SELECT 'C:\', E'a\'secret', $x$ secret $x$ FROM "Table 2"`, 'SELECT ? FROM "Table 2"'),
    query("INSERT INTO t VALUES ($1, now()), ($2, now())", "INSERT INTO t VALUES (?, now())"),
    query("INSERT INTO t (a, b) VALUES (1, 'x'), (2, NULL), (3, 'z')", "INSERT INTO t (a, b) VALUES (?)"),
    query("DELETE FROM t WHERE token = 'cut off sec", "DELETE FROM t WHERE token = ?"),
    query(
      "SELECT `a 1` FROM t WHERE b = \"secret\" OR c = 'a\\'secret' # secret",
      "SELECT `a 1` FROM t WHERE b = ? OR c = ?",
      "mysql",
    ),
    query("SET session secret", "query", "redis"),
    query('{"find":"users"}', "query", "mongodb"),
  ]));

test("long statements are shortened, and stay distinct", async () => {
  const columns = times(40, (index) => `users.${word(index)}`).join(", ");
  const texts = [`SELECT ${columns} FROM users`, `SELECT ${columns}, extra FROM users`, `UPDATE t SET ${columns}`];
  const names = await namesOf(texts.map((text) => query(text)));
  expect(names[0]).toMatch(/^SELECT … FROM users #\w{4}$/);
  expect(new Set(names).size).toBe(3);
  expect(names[2].length).toBeLessThan(110);
});

test("a position with many values folds, and routes that repeat keep their names", async () => {
  const routes = times(40, (index) => `/api/${word(index)}`).flatMap((path) => [path, path]);
  const slugs = times(100, (index) => `/posts/about-${word(index)}/comments`);
  const paths = ["/posts/new", ...routes, ...slugs, ...slugs, "/posts/new", "/health"];
  const probes = times(100, (index) => served(`/${word(index)}.php`, 404));
  const names = (await namesOf([...probes, ...paths.map((path) => served(path))])).map((name) => name.slice(4));
  expect(new Set(names.slice(0, 100)).size).toBeLessThan(15);
  expect(names.slice(101, 181)).toEqual(routes);
  expect(names.slice(-102)).toEqual([...Array(100).fill("/posts/:id/comments"), "/posts/new", "/health"]);
});

test("the names of paths, hosts and queries are bounded", async () => {
  const deep = (index) => `/${[...index.toString(8).padStart(5, "0")].map((digit) => word(Number(digit))).join("/")}`;
  const names = await namesOf([
    ...times(4000, (index) => served(deep(index))),
    ...times(200, (index) => ["GET", CLIENT, { ...GET, "url.full": `http://${word(index)}.test/` }]),
    ...times(600, (index) => query(`SELECT a FROM tenant_${index}.t`)),
  ]);
  const distinct = (from, to) => new Set(names.slice(from, to)).size;
  expect(distinct(0, 4000)).toBeLessThanOrEqual(2000);
  expect([distinct(4000, 4200), distinct(4200)]).toEqual([101, 501]);
});

test("OTLP gets the original names back", async () => {
  const { stdout } = await spanwatch(["export", "--to", "otlp", fileOf([served("/a"), query("SELECT 1")])]);
  const { spans } = JSON.parse(stdout).resourceSpans[0].scopeSpans[0];
  expect(spans.map(({ name }) => name)).toEqual(["GET", "query"]);
});
