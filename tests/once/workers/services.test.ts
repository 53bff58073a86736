import { assertEquals } from "@std/assert";
import { messages, test, until } from "../../support/harness.ts";
import { recordsIn } from "../../support/servers.ts";
import { startWorker } from "../../support/workerd.ts";

test("logFetch passes a service binding's streams through, and dumpById finds the callee", async ({ defer }) => {
  const worker = await startWorker(
    `import { createLogger, dumpById, logFetch, logRequests } from "@treering/log";
    const log = createLogger({ level: "warn", ring: { keepEnded: "1h" } });
    export default {
      fetch: logRequests(log, async (request, env) => {
        const { pathname } = new URL(request.url);
        if (pathname === "/dump") return new Response(String(dumpById(log, "r1")));
        if (pathname === "/echo") {
          log.debug("echoing");
          return new Response(request.body, { headers: { seen: request.headers.get("x-request-id") } });
        }
        const fetch = logFetch(log, { forwardTo: () => true, fetch: (...args) => env.SELF.fetch(...args) });
        const copy = new Request(request);
        copy.headers.delete("x-request-id");
        return await fetch("http://prices/echo", copy);
      }),
    };`,
    { compatibilityDate: "2026-09-01", name: "app", serviceBindings: { SELF: "app" } },
  );
  defer(worker.stop);
  const response = await worker.fetch("/", {
    method: "POST",
    body: "text",
    headers: { "x-request-id": "r1" },
  });
  assertEquals([await response.text(), response.headers.get("seen")], ["text", "r1"]);
  assertEquals(await (await worker.fetch("/dump")).text(), "2");
  await until(() => recordsIn(worker.output()).length >= 5);
  assertEquals(messages(recordsIn(worker.output())).sort(), [
    "*echoing",
    "*fetched",
    "*fetching",
    "*request",
    "*request",
  ]);
});
