// What `ring.keepEnded` keeps alive on a busy server.

import { assert } from "@std/assert";
import { test } from "../support/harness.ts";
import { measured } from "../support/heap.ts";

test("ended requests stay within ring.totalBytes, whether they log much or nothing", async () => {
  const results = await measured(async ({ createLogger, dumpById, logRequests }, heap) => {
    // Node loads its HTTP client on first use, and those megabytes are not the logger's.
    new Response(new Request("http://localhost/").url);
    const before = await heap();
    const results = [];
    for (const [steps, requests] of [[10, 20_000], [0, 60_000]]) {
      const ring = { keepEnded: "30s", totalBytes: "24MB" };
      const log = createLogger({ sinks: [() => {}], clock: () => 0, ring });
      const handler = logRequests(log, () => {
        for (let i = 0; i < steps; i++) {
          log.debug("step done", { i, user: `user-${Math.random()}`, ms: i / 8 });
        }
        return new Response();
      });
      let id;
      for (let n = 0; n < requests; n++) {
        id = handler(new Request("http://localhost/a/1")).headers.get("x-request-id");
      }
      results.push([await heap() - before, dumpById(log, id)]);
    }
    return results;
  });
  for (const [megabytes, found] of results) {
    assert(megabytes > 8 && megabytes < 24 && found === 1, `${results}`);
  }
});

test("ended requests let go of the strings that their records and ids were cut from", async () => {
  const [megabytes, found] = await measured(async ({ createLogger, dumpById, logTasks }, heap) => {
    const log = createLogger({ sinks: [], clock: () => 0, ring: { keepEnded: "30s", size: 5 } });
    const task = logTasks(
      log,
      "import",
      (text) => log.debug(text.slice(0, 50), { start: text.slice(0, 100) }),
      {
        scopeFields: (text) => ({ requestId: text.slice(0, 20) }),
      },
    );
    for (let n = 0; n < 300; n++) task(`${n}`.padEnd(500_000, "x").toUpperCase());
    return [await heap(), dumpById(log, "0".padEnd(20, "X"))];
  });
  assert(megabytes < 10 && found === 1, `${megabytes} MB, ${found} found`);
});
