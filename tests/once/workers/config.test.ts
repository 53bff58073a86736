import { assertEquals, assertStringIncludes } from "@std/assert";
import { test, until } from "../../support/harness.ts";
import { MODES, startWorker } from "../../support/workerd.ts";

const APP = `
  import { configFromEnv, createLogger, parseConfig, runtimeStats } from "@treering/log";
  export default { fetch(request, env) {
    createLogger({ ...configFromEnv({ env }), clock: () => 0 }).debug("hello", runtimeStats);
    try {
      parseConfig({ sinks: "app.log" });
    } catch (error) {
      return new Response(error.message);
    }
  } };`;

for (const [mode, options] of Object.entries(MODES)) {
  test(`workerd ${mode}: env configures the logger, and files are refused`, async ({ defer }) => {
    const format = { type: "logfmt", pid: true, hostname: true, timeZone: "Asia/Tokyo" };
    const bindings = { LOG_LEVEL: "debug", LOG_CONFIG: { name: "edge", format } };
    const worker = await startWorker(APP, { ...options, bindings });
    defer(worker.stop);
    assertStringIncludes(await (await worker.fetch("/")).text(), "this runtime has no files");
    assertEquals(
      await until(() => /time=.*(?=\n)/.exec(worker.output())?.[0]),
      "time=1970-01-01T09:00:00.000+09:00 level=debug logger=edge msg=hello seq=1",
    );
  });
}
