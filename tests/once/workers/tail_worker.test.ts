// Workers cut an invocation's logs at 256 KB, which a Tail Worker sees as it is in production.

import { assert, assertEquals } from "@std/assert";
import { messages, test, until } from "../../support/harness.ts";
import { bundleWorker, MODES, startWorker } from "../../support/workerd.ts";

const APP = (options) => `
  import { createLogger, logRequests } from "@treering/log";
  const log = createLogger(${JSON.stringify(options)});
  export default { fetch: logRequests(log, () => {
    for (let i = 0; i < 400; i++) log.debug("step " + i, { text: "x".repeat(600) });
    throw new Error("declined");
  }) };`;

const TAIL = `
  const lines = [];
  export default {
    tail: (events) => void lines.push(...events.flatMap((event) => event.logs)),
    fetch: (request, env) => request.url.endsWith("/lines")
      ? Response.json(lines.map((line) => line.message[0]))
      : env.APP.fetch(request).catch(() => new Response("failed")),
  };`;

async function tailed(defer, options) {
  const mode = MODES["with Node compatibility"];
  const worker = await startWorker("", {
    workers: [
      { ...mode, name: "tail", modules: await bundleWorker(TAIL), serviceBindings: { APP: "app" } },
      { ...mode, name: "app", modules: await bundleWorker(APP(options)), tails: ["tail"] },
    ],
  });
  defer(worker.stop);
  await (await worker.fetch("/")).text();
  const lines = await until(async () => {
    const all = await (await worker.fetch("/lines")).json();
    return all.length > 0 && all;
  });
  return lines.filter((line) => line?.startsWith?.("{")).map((line) => JSON.parse(line));
}

test("on workerd a long backtrace leaves room for its error", async ({ defer }) => {
  const lines = await tailed(defer, {});
  assertEquals(messages(lines).slice(-2), ["*step 399", "request failed"]);
  assert(lines.length > 100, `${lines.length} lines`);
  assertEquals(lines[0].evicted, 401 - lines.length);
});

test("on workerd a backtrace with no limit in bytes costs the error", async ({ defer }) => {
  const lines = await tailed(defer, { backtrace: { maxBytes: "1GB" } });
  assertEquals(lines.filter((line) => line.level === "error"), []);
  assert(lines.length > 100, `${lines.length} lines`);
});
