import { assert, assertEquals, assertMatch } from "@std/assert";
import fc from "fast-check";
import { collecting, test } from "../support/harness.ts";
import { anyValue } from "../support/values.ts";

const RECORD_SIZE = 262_144;

const rows = (count) => Array.from({ length: count }, (_, id) => ({ id, text: "x".repeat(450) }));
const err = new Error("declined", { cause: new RangeError("over the limit") });

function logged(args, limits = { recordSize: RECORD_SIZE }) {
  const { log, records } = collecting({ limits });
  log.info(...args);
  const [{ message, fields }] = records;
  const bytes = new TextEncoder().encode(JSON.stringify([message, fields])).length;
  assert(bytes <= limits.recordSize, `${bytes} bytes`);
  return { message, fields };
}

const fieldsOf = (fields) => logged(["m", fields]).fields;
const wholeErr = fieldsOf({ err }).err;

test("a large value is cut, says how much is missing, and its small neighbours stay", () => {
  const { before, reply, ...after } = fieldsOf({ before: 1, reply: rows(1000), err, id: 7 });
  assertEquals([before, after], [1, { err: wholeErr, id: 7 }]);
  assert(reply.length > 500, `${reply.length} rows`);
  assertEquals(reply.slice(0, 500), rows(500));
  assertEquals(reply.at(-1), `[Truncated: ${1001 - reply.length} more]`);
});

test("small neighbours stay at every depth, in arrays too", () => {
  const { a } = fieldsOf({ a: { b: { reply: rows(1000), total: 9 }, list: [rows(1000), err] } });
  assertEquals([a.b.total, a.list[1]], [9, wholeErr]);
  const failure = Object.assign(new Error("m"), { body: rows(1000), code: "E_BIG" });
  const { fields } = logged([failure, { id: 7 }, "more"]);
  assertEquals([fields.err.code, fields.id, fields.args], ["E_BIG", 7, ["more"]]);
});

test("several large values share the record, and leave room for a small one", () => {
  for (const large of [rows(1000), "x".repeat(30_000), "€".repeat(30_000)]) {
    const many = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`k${n}`, large]));
    const { err: kept, ...others } = fieldsOf({ ...many, err });
    assertEquals(kept, wholeErr);
    const sizes = Object.values(others).map((value) => JSON.stringify(value).length);
    assert(Math.min(...sizes) > 0.9 * Math.max(...sizes), `${sizes}`);
  }
});

test("a long message, or a string longer than the record, leaves room for the fields", () => {
  const long = "x".repeat(1e6);
  const limits = { recordSize: 4096, stringLength: 1e6 };
  const { message, fields } = logged([long, { reply: long, id: 7 }], limits);
  for (const text of [message, fields.reply]) assertMatch(text, /^x{500,}…\[Truncated\]$/);
  assertEquals(fields.id, 7);
});

test("a record that fits is not cut", () => {
  const fields = { a: { b: { reply: rows(550) } }, id: 7 };
  assertEquals(fieldsOf(fields), fields);
});

test("a record that was cut to size is the same when it is captured again", () => {
  const values = fc.array(anyValue, { minLength: 4, maxLength: 12 });
  const property = fc.property(values, fc.integer({ min: 200, max: 2000 }), (list, recordSize) => {
    const { fields } = logged(["m", { first: list[0], list, id: 7 }], { recordSize });
    assertEquals(logged(["m", fields], { recordSize }).fields, fields);
  });
  fc.assert(property, { seed: 12, numRuns: 500, endOnFailure: true });
});
