import { assert, assertEquals } from "@std/assert";
import { parseLines, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

test("runtimeStats follows memory and time, and needs no permission", async () => {
  const main = async ({ createLogger, runtimeStats }) => {
    const log = createLogger();
    log.info("before", runtimeStats);
    globalThis.held = new Uint8Array(100e6).fill(1);
    await new Promise((resolve) => setTimeout(resolve, 50));
    log.info("after", runtimeStats());
  };
  const { stdout, stderr } = await run(program(main, undefined, { flags: [] }));
  assertEquals(stderr, "");
  const [before, after] = parseLines(stdout);
  assert(after.rssBytes - before.rssBytes > 50e6, stdout);
  assert(after.uptimeMs - before.uptimeMs >= 40 && after.uptimeMs < 120_000, stdout);
  assert(after.heapUsedBytes > 0 && after.heapTotalBytes > 0 && after.externalBytes >= 0, stdout);
});
