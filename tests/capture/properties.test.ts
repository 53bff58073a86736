import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { jsonFormat } from "../../mod.ts";
import { collecting, test } from "../support/harness.ts";
import { anyValue } from "../support/values.ts";

function check(value, depth, limits) {
  if (typeof value === "string") {
    assert(value.isWellFormed() && value.length <= limits.stringLength, value);
  } else if (typeof value === "object" && value !== null) {
    assert(depth <= limits.depth);
    assert(Object.keys(value).length <= limits.entries);
    for (const [key, item] of Object.entries(value)) {
      check(key, depth, limits);
      check(item, depth + 1, limits);
    }
  }
}

test("any value captures to valid JSON within the limits", () => {
  const limits = fc.record({
    depth: fc.integer({ min: 1, max: 5 }),
    entries: fc.integer({ min: 1, max: 8 }),
    stringLength: fc.integer({ min: 24, max: 80 }),
    recordSize: fc.integer({ min: 600, max: 4000 }),
  });
  const property = fc.property(anyValue, anyValue, limits, (first, value, limits) => {
    const { log, records, errors } = collecting({ limits });
    log.info(first, { value });
    assertEquals([records.length, errors], [1, []]);
    const [record] = records;
    assertEquals(JSON.parse(JSON.stringify(record)), record);
    assertEquals(structuredClone(record), record);
    assertEquals(JSON.parse(jsonFormat()(record)).msg, record.message);
    check(record.message, 0, limits);
    for (const field of Object.values(record.fields)) check(field, 1, limits);
    const bytes = new TextEncoder().encode(JSON.stringify([record.message, record.fields])).length;
    assert(bytes <= limits.recordSize, `${bytes} bytes`);
  });
  fc.assert(property, { seed: 20_261_220, numRuns: 1000, endOnFailure: true });
});

test("JSON data within the limits is captured unchanged", () => {
  const property = fc.property(fc.json({ stringUnit: "binary" }), (text) => {
    const { log, records } = collecting({ redact: false });
    log.info("m", { value: JSON.parse(text) });
    assertEquals(JSON.stringify(records[0].fields.value), JSON.stringify(JSON.parse(text)));
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
});
