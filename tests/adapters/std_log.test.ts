import { assertEquals } from "@std/assert";
import { stdLogHandler } from "../../mod.ts";
import { collecting, messages, RUNTIME, test } from "../support/harness.ts";

/** Whether the run takes @std from JSR. Resolving a name reads the import map, not the network. */
const isReal = RUNTIME === "deno" && !import.meta.resolve("@std/assert").startsWith("file:");
const url = isReal ? import.meta.resolve("@std/log") : undefined;

test(
  "stdLogHandler gives code that uses the real @std/log a backtrace",
  async () => {
    const std = await import(url);
    const { log, records } = collecting({ name: "app" });
    const logger = { level: "DEBUG", handlers: ["treering"] };
    const handlers = { treering: stdLogHandler(log) };
    const config = { handlers, loggers: { default: logger, db: logger } };
    std.setup(config);
    std.setup(config);
    std.debug(() => "lazy", { password: "x" });
    std.getLogger("db").info("query", 1, 2);
    std.warn("careful");
    std.error("failed", new Error("broken"));
    std.critical("down");
    assertEquals(records.map(({ level, name }) => `${level} ${name}`), [
      "info app.db",
      "warn app",
      "debug app",
      "error app",
      "fatal app",
    ]);
    assertEquals(messages(records), [
      "query",
      "careful",
      "*lazy",
      "failed",
      "down",
    ]);
    assertEquals([records[0].fields, records[2].fields], [{ args: [1, 2] }, {
      password: "[Redacted]",
    }]);
    assertEquals(records[3].fields.err.message, "broken");
  },
  { skip: !url && "@std/log resolves only on Deno, under `deno task test`" },
);

test("stdLogHandler works in any order of calls, and destroy only flushes", () => {
  const records = [];
  const calls = [];
  const sink = {
    write: (record) => void records.push(record),
    flush: () => void calls.push("flush"),
    close: () => void calls.push("close"),
  };
  const handler = stdLogHandler(
    collecting({ level: "trace", sinks: [sink] }).log,
  );
  for (const level of [0, 10, 20, 30, 40, 50]) {
    handler.handle({
      msg: "m",
      args: [],
      level,
      loggerName: "default",
      datetime: new Date(level),
    });
    handler[level === 20 ? "setup" : "destroy"]();
  }
  assertEquals(
    records.map(({ level, time }) => `${level}@${time}`).join(" "),
    "trace@0 debug@10 info@20 warn@30 error@40 fatal@50",
  );
  assertEquals([...new Set(calls)], ["flush"]);
});
