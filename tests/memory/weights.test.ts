// What counts towards a limit in bytes, beside a record's message and fields.

import { assert, assertEquals } from "@std/assert";
import { collecting, test } from "../support/harness.ts";

test("a logger's name counts towards a ring's maxBytes", () => {
  const { log } = collecting({ ring: { maxBytes: 100_000 } });
  for (let n = 0; n < 50; n++) log.child(`${n}`.padEnd(30_000, "x")).debug("step");
  assertEquals(log.recent().length, 3);
});

test("the lines that groups hold count towards totalBytes with their objects", () => {
  const { log, records } = collecting({ ring: { totalBytes: 100_000 } });
  for (let n = 0; n < 1000; n++) log.scope({}, { group: true }).info("held");
  const held = 1000 - records.length;
  assert(held > 0 && held < 250, `${held} held`);
});
