// A server that makes ten debug calls and one access record per request: server.js <name> <file>
// It prints its port, and at the end of stdin checks that every request left a line.

import { readFileSync } from "node:fs";
import process from "node:process";
import { text } from "node:stream/consumers";
import { pinoLogger } from "./contenders.js";
import { flatFields } from "./shapes.js";

const [name, path] = process.argv.slice(2);
const buffered = name.includes("buffered");
let requests = 0;

async function withTreering() {
  const { createLogger, fileSink, logRequests } = (await import("./treering.js")).default;
  const sink = fileSink(path, buffered ? { batch: 100 } : {});
  const log = createLogger({ level: "info", sinks: [sink] });
  const handler = logRequests(log, () => {
    const id = requests++;
    for (let step = 0; step < 10; step++) {
      log.debug("step done", flatFields(id + step));
    }
    return Response.json({ id });
  });
  return { handler, linesEach: 1, close: () => log.close() };
}

/** What `logRequests` does, as a pino user would write it by hand. */
async function withPino(level) {
  const { log, stream } = await pinoLogger(
    level,
    (pino) =>
      pino.destination({
        dest: path,
        sync: true,
        minLength: buffered ? 4096 : 0,
      }),
  );
  const handler = (request) => {
    const start = performance.now();
    const requestId = request.headers.get("x-request-id") ??
      crypto.randomUUID();
    const child = log.child({ requestId });
    const id = requests++;
    for (let step = 0; step < 10; step++) {
      child.debug(flatFields(id + step), "step done");
    }
    const response = Response.json({ id });
    response.headers.set("x-request-id", requestId);
    const { method, url } = request;
    const durationMs = performance.now() - start;
    const path = url.slice(url.indexOf("/", 8));
    child.info(
      { method, path, status: response.status, durationMs },
      "request",
    );
    return response;
  };
  return {
    handler,
    linesEach: level === "debug" ? 11 : 1,
    close: () => stream.flushSync(),
  };
}

const { handler, linesEach, close } = await (
  name.startsWith("treering")
    ? withTreering()
    : withPino(name.includes("debug on") ? "debug" : "info")
);
const address = { hostname: "127.0.0.1", port: 0 };
const port = globalThis.Deno
  ? Deno.serve({ ...address, onListen() {} }, handler).addr.port
  : Bun.serve({ ...address, fetch: handler }).port;
console.log(String(port));

await text(process.stdin);
await close();
const bytes = readFileSync(path);
let lines = 0;
for (let at = 0; (at = bytes.indexOf(10, at) + 1) > 0;) lines++;
if (lines !== requests * linesEach) {
  throw new Error(`${lines} lines for ${requests} requests`);
}
process.exit(0);
