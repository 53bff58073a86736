// A file sink writes default JSON without building records. It must say what `jsonFormat` says.

import { readFileSync } from "node:fs";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import fc from "fast-check";
import { createLogger, fileSink, jsonFormat } from "../../mod.ts";
import { test } from "../support/harness.ts";
import { anyText, anyValue } from "../support/values.ts";

/** The lines that `calls` gives through the file sink, and through the format itself. */
async function bothWays(dir, options, calls) {
  const path = join(dir, "app.log");
  const expected = [];
  const sinks = [fileSink(path), (record) => void expected.push(jsonFormat()(record))];
  const log = createLogger({ ...options, sinks, level: "trace", onError: (e) => expected.push(e) });
  calls(log);
  await log.close();
  return [readFileSync(path, "utf8").split("\n").slice(0, -1), expected];
}

test("any record has the same JSON in a file as from jsonFormat", async ({ dir }) => {
  const fields = fc.dictionary(anyText, anyValue, { maxKeys: 3 });
  const time = fc.double({ min: -8e15, max: 8e15, noNaN: true });
  const level = fc.constantFrom("trace", "info", "fatal");
  const call = fc.tuple(anyText, fields, fields, level, anyText, fc.oneof(fields, anyValue), time);
  const [actual, expected] = await bothWays(dir, { source: "fatal" }, (log) => {
    for (const each of fc.sample(call, { seed: 20_261_220, numRuns: 1000 })) {
      const [name, bound, scoped, level, message, data, time] = each;
      log.child(name, bound).scope(scoped).log(level, message, data, { time });
      log.info(message, data, bound);
    }
  });
  assertEquals(actual.length, 2000);
  // Keys that are integers may come in another order. An equal length rules out repeated keys.
  const parsed = (line) => [JSON.parse(line), line.length];
  actual.forEach((line, index) => assertEquals(parsed(line), parsed(expected[index])));
});

test("numbers, times and every character have the same bytes in a file", async ({ dir }) => {
  const decimal = fc.tuple(fc.integer(), fc.constantFrom(1, 8, 10, 100, 1000, 10_000))
    .map(([whole, divisor]) => whole / divisor);
  const numbers = fc.sample(fc.oneof(decimal, fc.double(), fc.maxSafeInteger()), {
    seed: 1,
    numRuns: 5000,
  });
  const edges = [0.001, 0.0005, 0.9995, 0.9999, -0.5, 2 ** 31 - 0.5, 2 ** 31, 2 ** 32 + 1, 1e21];
  let now = 998.25;
  const [actual, expected] = await bothWays(dir, { clock: () => now += 0.5 }, (log) => {
    for (const value of [...edges, ...numbers]) log.info("n", { value, all: [[], {}, null, true] });
    for (let code = 0; code < 0x2100; code++) log.info(`a${String.fromCharCode(code)}`);
  });
  assertEquals(actual, expected);
});

test("a file sink whose write was replaced is written to through the new one", async ({ dir }) => {
  const sink = fileSink(join(dir, "app.log"));
  const seen = [];
  const write = (record) => void seen.push(record.message);
  const log = createLogger({ sinks: [sink, { ...sink, write }] });
  sink.write = write;
  log.info("a");
  await log.close();
  assertEquals([seen, readFileSync(join(dir, "app.log"), "utf8")], [["a", "a"], ""]);
});
