import { readFileSync } from "node:fs";
import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { collecting, ROOT, test } from "../support/harness.ts";

const LINES = readFileSync(join(ROOT, "tests/capture/call_site.test.ts"), "utf8").split("\n");

test("source names the caller's file and line through children, scopes and detached methods", async () => {
  const { log, records } = collecting({ source: true, level: "debug" });
  const { warn } = log.child("db");
  function wrapper(message) {
    log.log("info", message, undefined, { skip: 1 });
  }
  function named() {
    log.info("in a function");
  }
  named();
  log.child("a", { b: 1 }).info("through a child");
  log.scope().error("through a scope");
  await log.scope().run(async () => {
    await null;
    log.fatal("in a run");
  });
  warn("detached");
  ["as a callback"].forEach(log.info);
  log.log("info", "by level");
  wrapper("past a wrapper");
  log.timed("timed here", () => {});
  assertEquals(records.length, 9);
  for (const { message, source } of records) {
    assert(source.file.endsWith("tests/capture/call_site.test.ts"), source.file);
    assert(LINES[source.line - 1].includes(`"${message}"`), `${message} at ${source.line}`);
  }
  assertEquals(records[0].source.function, "named");
});

test("source is off by default, starts at a level, and leaves the stack limit alone", () => {
  const limit = Error.stackTraceLimit;
  const have = (options) => {
    const { log, records } = collecting(options);
    log.info("a");
    log.warn("b");
    return records.map((record) => "source" in record);
  };
  assertEquals([have({}), have({ source: "warn" })], [[false, false], [false, true]]);
  assertEquals(Error.stackTraceLimit, limit);
});
