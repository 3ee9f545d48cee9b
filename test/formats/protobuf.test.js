import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { reportOf, scratchFile } from "../support/command.js";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";
import { lengthPrefixed, sdkRequest } from "./samples.js";

const ATTRIBUTES = { text: "東", yes: true, no: false, zero: 0, below: -(2 ** 40), ratio: 0.25, list: [1, 2] };
const TWO = "café(query, render), café(query, render)";
const recordsOf = async (content) => flatten((await read(content)).recording.tree()).map(({ record }) => record);

test("a request's body gives the same records as its JSON, gzipped or not", async () => {
  const { protobuf, json } = sdkRequest("shop", ATTRIBUTES);
  const expected = await recordsOf(json);
  expect(expected[0]).toMatchObject({ name: "café", start: 1e-6, duration: 10, attributes: ATTRIBUTES });
  for (const content of [protobuf, gzipSync(protobuf), lengthPrefixed(protobuf)]) {
    expect(await recordsOf(content)).toEqual(expected);
  }
});

test.each([0, 100, 70_000, 700_000])("several requests, with %i more bytes each, from a pipe", async (length) => {
  const requests = ["shop", "stock"].map((service) => sdkRequest(service, { text: "x".repeat(length) }).protobuf);
  for (const input of [Buffer.concat(requests), lengthPrefixed(requests[0], Buffer.alloc(0), requests[1])]) {
    const { tree, stderr } = await reportOf(["-"], { input });
    expect([outline(tree), stderr]).toEqual([TWO, ""]);
  }
});

test("a truncated last request is a warning, and an only one is an error", async () => {
  const [first, last] = ["shop", "stock"].map((service) => lengthPrefixed(sdkRequest(service).protobuf));
  const path = scratchFile();
  for (let length = 1; length < last.length; length += 7) {
    const { tree, warnings } = await read(Buffer.concat([first, last.subarray(0, length)]), path);
    expect([outline(tree), ...warnings]).toEqual([
      "café(query, render)",
      "input: skipped a last message that was cut short",
    ]);
  }
  await expect(read(first.subarray(0, -1))).rejects.toThrow("stops in the middle of its protobuf");
});

test("fields that a later OTLP adds are skipped, and metrics are not taken for spans", async () => {
  const field = (number, ...parts) => Buffer.concat([Buffer.of(number * 8 + 2, Buffer.concat(parts).length), ...parts]);
  const request = (...span) => field(1, field(2, field(2, ...span)));
  const ids = [field(1, Buffer.alloc(16, 1)), field(2, Buffer.alloc(8, 1))];
  const times = [0x39, 0x41].map((tag) => Buffer.of(tag, 1, 0, 0, 0, 0, 0, 0, 24));
  const later = request(...ids, Buffer.of(0xf8, 0x07, 5), field(5, Buffer.from("job")), ...times);
  expect(outline((await read(later)).tree)).toBe("job");
  await expect(read(request(field(1, Buffer.from("http.requests"))))).rejects.toThrow("other than OTLP traces");
});
