import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { createLogger, fileSink } from "../../mod.ts";
import { readJsonLines, test } from "../support/harness.ts";

test("a throw while a time is formatted, as from a full stack, spoils no later line", async (t) => {
  const path = join(t.dir, "app.log");
  const log = createLogger({ sinks: [fileSink(path)], clock: () => 1482, onError() {} });
  const { toISOString } = Date.prototype;
  Date.prototype.toISOString = () => {
    throw new RangeError("Maximum call stack size exceeded");
  };
  log.info("interrupted");
  Date.prototype.toISOString = toISOString;
  log.info("next");
  await log.close();
  assertEquals(readJsonLines(path).at(-1).time, "1970-01-01T00:00:01.482Z");
});
