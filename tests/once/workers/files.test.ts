import { assertEquals } from "@std/assert";
import { test } from "../../support/harness.ts";
import { MODES, startWorker } from "../../support/workerd.ts";

for (const [mode, options] of Object.entries(MODES)) {
  test(`workerd ${mode}: a file is refused at set-up`, async ({ defer }) => {
    const worker = await startWorker(
      `import { fileSink, fileWriter } from "@treering/log";
      const refusal = (open) => {
        try { open("/tmp/app.log"); } catch (error) { return error.message; }
      };
      const atStart = refusal(fileSink);
      export default { fetch: () => Response.json([atStart, refusal(fileWriter)]) };`,
      options,
    );
    defer(worker.stop);
    const message = `Cannot open "/tmp/app.log": this runtime has no files that last`;
    assertEquals(await (await worker.fetch("/")).json(), [message, message]);
  });
}

for (const [mode, options] of Object.entries(MODES)) {
  test(`a Worker ${mode} refuses the recorder at set-up`, async (t) => {
    const worker = await startWorker(
      `import { createLogger, flightRecorder } from "@treering/log";
      export default { fetch() {
        try { flightRecorder(createLogger(), "/tmp/flight"); }
        catch (error) { return new Response(error.message); }
      } };`,
      options,
    );
    t.defer(worker.stop);
    assertEquals(
      await (await worker.fetch("/")).text(),
      "Cannot start the flight recorder: this runtime has no files that last",
    );
  });
}
