import { connect, createServer } from "node:net";
import { assertEquals } from "@std/assert";
import { createLogger, fallbackSink } from "../../mod.ts";
import { collecting, messages, sleep, test, until } from "../support/harness.ts";

function broken() {
  throw new Error("down");
}

const WRAPPERS = {
  alone: (sink) => sink,
  "in a fallback": (sink) => fallbackSink(sink, () => {}),
  "as a fallback": (sink) => fallbackSink(broken, sink),
};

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
    const log = createLogger({ sinks: [wrap(sink)], onError() {} });
    log.info("opens it");
    t.defer(() => socket.destroy());
    await log.flush();
    socket.write("ping");
    await until(() => got.length === 2);
    await log.flush();
    assertEquals(messages(got), ["opens it", "the app heard ping"]);
  });

  test(`a write ${name} that returns no promise, or throws, does not mute the app`, async () => {
    for (const finish of [() => {}, broken]) {
      const got = [];
      let heard = false;
      const sink = (record) => {
        got.push(record);
        if (record.message !== "reconnects") return Promise.resolve();
        setTimeout(() => {
          log.warn("the app's own");
          heard = true;
        });
        finish();
      };
      const log = createLogger({ sinks: [wrap(sink)], onError() {} });
      log.info("first");
      log.info("reconnects");
      await until(() => heard);
      assertEquals(messages(got), ["first", "reconnects", "the app's own"]);
    }
  });

  test(`a plain function ${name} that returns a promise does not mute the app`, async () => {
    const got = [];
    let connection;
    const sink = (record) => {
      connection ??= sleep(1).then(() => log.warn("the app's own"));
      return Promise.resolve(got.push(record));
    };
    const log = createLogger({ sinks: [wrap(sink)], onError() {} });
    log.info("opens it");
    await connection;
    assertEquals(messages(got), ["opens it", "the app's own"]);
  });
}

test("source never points into the library", async () => {
  const { log, records } = collecting({ source: true });
  await log.scope().run(() => Promise.reject(new Error("async"))).catch(
    () => {},
  );
  try {
    log.scope().run(() => JSON.parse("{"));
  } catch { /* it is logged */ }
  await log.writable().getWriter().write("a line\n");
  log.info("direct");
  assertEquals(
    records.map((record) => record.source?.file.includes("mute.test")),
    [
      undefined,
      undefined,
      undefined,
      true,
    ],
  );
});
