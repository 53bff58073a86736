import { assertEquals } from "@std/assert";
import { messages, test, until } from "../support/harness.ts";
import { recordsIn } from "../support/servers.ts";
import { MODES, startWorker } from "../support/workerd.ts";

const bySeq = (worker) => recordsIn(worker.output()).sort((a, b) => a.seq - b.seq);

for (const [mode, options] of Object.entries(MODES)) {
  test(`workerd ${mode} captures console and unhandled rejections`, async ({ defer }) => {
    const worker = await startWorker(
      `import { captureConsole, captureUncaught, createLogger } from "@treering/log";
      const log = createLogger();
      captureConsole(log);
      captureUncaught(log);
      export default { async fetch() {
        console.debug("kept %d", 1);
        Promise.reject(new Error("boom"));
        await new Promise((resolve) => setTimeout(resolve, 5));
        return new Response("ok");
      } };`,
      options,
    );
    defer(worker.stop);
    assertEquals(await (await worker.fetch("/")).text(), "ok");
    await until(() => bySeq(worker).length >= 2);
    assertEquals(messages(bySeq(worker)), ["*kept 1", "unhandled rejection"]);
  });
}

test("a Durable Object serves its own tail, with the storage of nodejs_als", async ({ defer }) => {
  const worker = await startWorker(
    `import { AsyncLocalStorage } from "node:async_hooks";
    import { DurableObject } from "cloudflare:workers";
    import { createLogger, liveTail, logRequests } from "@treering/log";
    export class Room extends DurableObject {
      log = createLogger({ context: new AsyncLocalStorage() });
      tail = liveTail(this.log, { authorize: () => true });
      app = logRequests(this.log, async () => {
        await new Promise((resolve) => setTimeout(resolve, 1));
        this.log.debug("joining");
        return new Response("full", { status: 503 });
      });
      fetch(request) {
        return request.url.includes("/logs") ? this.tail(request) : this.app(request);
      }
    }
    export default { fetch: (request, { ROOM }) => ROOM.get(ROOM.idFromName("a")).fetch(request) };`,
    {
      ...MODES["without Node compatibility"],
      compatibilityFlags: ["nodejs_als"],
      durableObjects: { ROOM: "Room" },
    },
  );
  defer(worker.stop);
  const tail = await worker.fetch("/logs?limit=2");
  await (await worker.fetch("/join")).text();
  const lines = (await tail.text()).trim().split("\n").map((line) => JSON.parse(line));
  assertEquals(messages(lines), ["joining", "request failed"]);
  await until(() => bySeq(worker).length >= 2);
  assertEquals(messages(bySeq(worker)), ["*joining", "request failed"]);
});
