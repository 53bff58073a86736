import { assertEquals } from "@std/assert";
import { messages, parseLines, test, until } from "../support/harness.ts";
import { MODES, startWorker } from "../support/workerd.ts";

for (const [mode, options] of Object.entries(MODES)) {
  test(`workerd ${mode}: an error prints its backtrace through console`, async ({ defer }) => {
    const worker = await startWorker(
      `import { createLogger } from "@treering/log";
      const log = createLogger({ name: "edge" });
      export default { fetch() {
        log.debug("100%s kept");
        log.error("failed");
        return new Response("ok");
      } };`,
      options,
    );
    defer(worker.stop);
    await worker.fetch("/");
    await until(() => worker.output().includes("kept") && worker.output().includes("failed"));
    assertEquals(messages(parseLines(worker.output())).sort(), ["*100%s kept", "failed"]);
  });
}
