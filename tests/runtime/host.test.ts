import { assertEquals } from "@std/assert";
import { messages, parseLines, RUNTIME, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

for (const hasVersions of [false, true]) {
  const name = `a process of stubs ${hasVersions ? "with" : "without"} versions`;
  test(`${name} counts as none: records go to console, and scopes stay ambient`, async () => {
    const main = async ({ captureUncaught, createLogger, logWebRequests }, hasVersions) => {
      // As in Next.js's middleware, where the storage is a global.
      const { AsyncLocalStorage } = process.getBuiltinModule("node:async_hooks");
      const { Request, Response } = globalThis;
      const [request, response] = [
        new Request("http://localhost/"),
        new Response("", { status: 503 }),
      ];
      const stubs = { env: {}, versions: hasVersions ? process.versions : undefined };
      for (const key of ["getBuiltinModule", "on", "off", "listenerCount", "memoryUsage"]) {
        stubs[key] = () => {
          throw new Error(`process.${key} is not supported`);
        };
      }
      Object.assign(globalThis, { AsyncLocalStorage });
      Object.defineProperty(globalThis, "process", { value: stubs, configurable: true });
      // The platforms that run such code on Deno have no stdout there either.
      if (globalThis.Deno) Object.defineProperty(Deno, "stdout", { value: undefined });
      const lines = [];
      console.debug = console.info = console.error = (line) => lines.push(line);
      const log = createLogger();
      const undo = captureUncaught(log);
      log.debug("outside");
      await logWebRequests(log)(request, async () => (await 0, log.debug("inside"), response));
      undo();
      await log.close();
      Object.defineProperty(globalThis, "process", { value: process });
      console.log(JSON.stringify(lines));
    };
    const { stdout, stderr } = await run(program(main, hasVersions));
    assertEquals(stderr, "");
    assertEquals(messages(parseLines(JSON.parse(stdout).join("\n"))), [
      "*inside",
      "request failed",
    ]);
  });
}

test("on Deno, making a logger and writing with it does not load Node's API", async () => {
  const { stdout } = await run(program(({ createLogger }) => {
    const real = process;
    let looks = 0;
    Object.defineProperty(globalThis, "process", { get: () => (looks++, real) });
    const log = createLogger();
    log.debug("kept");
    log.error("failed");
    log.info("looks", { looks });
  }));
  const lines = parseLines(stdout);
  assertEquals([messages(lines), lines[2].looks], [["*kept", "failed", "looks"], 0]);
}, { skip: RUNTIME !== "deno" && "only Deno loads it on demand" });
