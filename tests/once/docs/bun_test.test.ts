// The teardown that docs/recorder.md gives for `bun test`, which fires no exit event.

import { readFileSync, writeFileSync } from "node:fs";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { bundled } from "../../support/build.ts";
import { messages, parseLines, test } from "../../support/harness.ts";
import { BIN, run } from "../../support/processes.ts";
import { nextStart } from "../../support/recorder.ts";
import { snippet } from "../../support/snippets.ts";

const suite = (name) =>
  `import { test } from "bun:test";
  import { log } from "./log.ts";
  test("logs", () => log.info("${name}"));`;

test("under bun test, the teardown writes each file's records and leaves no death", async (t) => {
  const files = {
    "teardown.ts": snippet("recorder.md", "Under `bun test`"),
    "log.ts": `import { createLogger, fileSink, flightRecorder } from "${bundled("mod.ts")}";
      export const log = createLogger({ sinks: [fileSink("app.log", { batch: "1h" })] });
      flightRecorder(log, "flight", { maxBytes: "8KB" });`,
    "a.test.ts": suite("a"),
    "b.test.ts": suite("b"),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(t.dir, name), text);
  const { code, stderr } = await run([BIN.bun, "test", "--preload", "./teardown.ts"], {
    cwd: t.dir,
  });
  assertEquals(code, 0, stderr);
  const written = messages(parseLines(readFileSync(join(t.dir, "app.log"), "utf8")));
  assertEquals([written.sort(), nextStart(join(t.dir, "flight")).deaths], [["a", "b"], []]);
});
