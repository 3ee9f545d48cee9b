// A program that does not use spanwatch, with three faults: a heavy import, serial queries and a quadratic loop.
//
//   npx spanwatch run examples/invoices.js
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { timestampNow } from "@bufbuild/protobuf/wkt";

// Stands in for a database that takes 10 ms to answer.
const database = createServer((client) => client.on("data", () => setTimeout(() => client.write("0.2"), 10)));
await once(database.listen(0, "127.0.0.1"), "listening");
const connection = connect(database.address().port, "127.0.0.1");
await once(connection, "connect");

async function loadTaxRates(customers) {
  const rates = [];
  for (let id = 0; id < customers; id++) {
    connection.write(`SELECT tax_rate FROM customers WHERE id = ${id}`);
    rates.push(Number(await once(connection, "data")));
  }
  return rates;
}

function dropDuplicates(orders) {
  const unique = [];
  next: for (const order of orders) {
    for (const seen of unique) if (seen.id === order.id) continue next;
    unique.push(order);
  }
  return unique;
}

console.time("tax rates");
const taxRates = await loadTaxRates(12);
console.timeEnd("tax rates");
connection.end();
database.close();

console.time("invoices");
const orders = Array.from({ length: 8000 }, (_, n) => ({ id: `order-${n % 4000}`, customer: n % 12, net: n / 4 }));
const invoices = dropDuplicates(orders).map(({ customer, net }) => net * (1 + taxRates[customer]));
console.timeEnd("invoices");
console.log(`Wrote ${invoices.length} invoices at ${timestampNow().seconds}.`);
