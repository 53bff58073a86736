import { assertEquals } from "@std/assert";
import { messages, parseLines, test, until } from "../../support/harness.ts";
import { MODES, startWorker } from "../../support/workerd.ts";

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

const APP = (setup) => `
  import { createLogger, jsonFormat } from "@treering/log";
  ${setup}
  const lines = [];
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const sink = async (record) => { await pause(5); lines.push(jsonFormat()(record)); };
  const log = createLogger({ sinks: [sink], source: true, context });
  log.debug("at module scope");
  let waiting = 0;
  export default { async fetch(request) {
    const id = new URL(request.url).pathname.slice(1);
    if (id === "lines") return new Response(lines.join("\\n"));
    if (id === "tail") {
      const seen = [];
      waiting++;
      for await (const record of log.stream({ match: "step", limit: 1 })) seen.push(record.message);
      return Response.json(seen);
    }
    await log.scope({ id }).run(async (scope) => {
      // Neither goes on until the other two requests have arrived.
      for (waiting++; waiting < 3;) await pause(5);
      scope.debug("step", { request, error: new DOMException("x") });
      await pause(5);
      log.debug("ambient");
      if (id === "bad") scope.error("failed");
      else scope.info("done");
    });
    return Response.json(await log.flush());
  } };`;

const NONE = "const context = undefined;";
const GIVEN = `import { AsyncLocalStorage } from "node:async_hooks";
  const context = new AsyncLocalStorage();`;
const PLAIN = MODES["without Node compatibility"];

for (
  const [mode, setup, options, ambient] of [
    ["with Node compatibility", NONE, MODES["with Node compatibility"], ["*ambient"]],
    ["without Node compatibility", NONE, PLAIN, []],
    ["with a storage passed in", GIVEN, { ...PLAIN, compatibilityFlags: ["nodejs_als"] }, [
      "*ambient",
    ]],
  ]
) {
  test(`workerd ${mode}: overlapping requests log, flush and stream`, async ({ defer }) => {
    const worker = await startWorker(APP(setup), options);
    defer(worker.stop);
    const ask = async (path) => await (await worker.fetch(path)).json();
    const [tail, good, bad] = await Promise.all(["/tail", "/good", "/bad"].map(ask));
    // One request's flush may find the other's record under way.
    assertEquals([tail, Math.min(good.undelivered, bad.undelivered)], [["step"], 0]);
    const records = parseLines(await (await worker.fetch("/lines")).text());
    const of = (id) => records.filter((record) => record.id === id);
    assertEquals(messages(of("good")), ["done"]);
    assertEquals(messages(of("bad")), ["*step", ...ambient, "failed"]);
    const [{ request, error, source }] = of("bad");
    assertEquals([request.method, error.message, source.line > 0], ["GET", "x", true]);
  });
}

for (const [compatibilityDate, warnings] of [["2024-09-22", 1], ["2024-09-23", 0]]) {
  test(`a Worker with nodejs_compat dated ${compatibilityDate} warns ${warnings} times`, async ({ defer }) => {
    const worker = await startWorker(
      `import { createLogger, logRequests } from "@treering/log";
      const log = createLogger();
      export default { fetch: logRequests(log, () => new Response("", { status: 500 })) };`,
      { compatibilityDate, compatibilityFlags: ["nodejs_compat"] },
    );
    defer(worker.stop);
    for (const path of ["/first", "/last"]) await worker.fetch(path);
    await until(() => worker.output().includes("/last"));
    const found = worker.output().match(/Scopes are not ambient.*nodejs_compat.*2024-09-23/g);
    assertEquals(found?.length ?? 0, warnings);
  });
}
