import { connect, createServer } from "node:net";
import { assertEquals } from "@std/assert";
import { createLogger, fallbackSink } from "../../mod.ts";
import { collecting, messages, sleep, test, until } from "../support/harness.ts";

const WRAPPERS = { alone: (sink) => sink, "in a fallback": (sink) => fallbackSink(sink, () => {}) };

for (const [name, wrap] of Object.entries(WRAPPERS)) {
  test(`an async sink ${name} that opens a shared connection does not mute the app`, async (t) => {
    const server = createServer((peer) => peer.on("error", () => {}).pipe(peer));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    t.defer(() => server.close());
    const got = [];
    let socket;
    const sink = async (record) => {
      socket ??= connect(server.address().port, "127.0.0.1")
        .on("data", (data) => log.warn(`the app heard ${data}`));
      await sleep(1);
      log.warn("from inside the sink");
      got.push(record);
    };
    const log = createLogger({ sinks: [wrap(sink)] });
    log.info("opens it");
    t.defer(() => socket.destroy());
    await log.flush();
    socket.write("ping");
    await until(() => got.length === 2, 10_000);
    await log.flush();
    assertEquals(messages(got), ["opens it", "the app heard ping"]);
  });
}

test("source never points into the library", async () => {
  const { log, records } = collecting({ source: true });
  await log.scope().run(() => Promise.reject(new Error("async"))).catch(() => {});
  try {
    log.scope().run(() => JSON.parse("{"));
  } catch { /* it is logged */ }
  await log.writable().getWriter().write("a line\n");
  log.info("direct");
  assertEquals(records.map((record) => record.source?.file.includes("mute.test")), [
    undefined,
    undefined,
    undefined,
    true,
  ]);
});
