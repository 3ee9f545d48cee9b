// A job of three steps, to try the CI gate on. With --regression, "parse" does its work three times.
//
//   npx spanwatch compare "node examples/pipeline.js" "node examples/pipeline.js --regression"
import { gzipSync } from "node:zlib";
import { Ctx } from "spanwatch";

const hasRegression = process.argv.includes("--regression");

function parse(line) {
  // Validating each field by parsing the line again is the regression.
  if (hasRegression) for (const field of ["id", "total"]) if (!(field in JSON.parse(line))) throw new Error(line);
  return JSON.parse(line);
}

const order = (id) => ({ id, total: id % 97, items: [`item-${id % 500}`, `item-${id % 7}`] });

const lines = Ctx("generate", () => Array.from({ length: 30_000 }, (_, id) => JSON.stringify(order(id))));
const orders = Ctx("parse", () => lines.map(parse));
const archive = Ctx("compress", () => gzipSync(JSON.stringify(orders)));
console.log(`Packed ${orders.length} orders into ${archive.length} bytes.`);
