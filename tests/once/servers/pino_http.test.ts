import { createServer } from "node:http";
import { assertEquals } from "@std/assert";
import pinoHttp from "pino-http";
import { pinoAdapter } from "../../../mod.ts";
import { collecting, messages, sleep, test, until } from "../../support/harness.ts";

async function serve(defer, options, handler) {
  const { log, records } = collecting();
  const middleware = pinoHttp({ logger: pinoAdapter(log), ...options });
  const server = createServer((req, res) => middleware(req, res, () => handler(req, res)));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  defer(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  return { records, get: async (path, init) => await (await fetch(url + path, init)).text() };
}

test("pino-http logs through pinoAdapter, with secrets masked", async ({ defer }) => {
  const { records, get } = await serve(defer, {}, (_req, res) => res.end());
  await get("/a?token=t", { headers: { authorization: "Basic abc" } });
  const { message, fields: { req, res } } = await until(() => records[0]);
  assertEquals([message, req.url, req.headers.authorization, res.statusCode], [
    "request completed",
    "/a?token=[Redacted]",
    "[Redacted]",
    200,
  ]);
});

test("pino-http's requests each have a backtrace, and take its customProps", async ({ defer }) => {
  const options = {
    customLogLevel: (_req, res) => res.statusCode >= 500 ? "error" : "silent",
    customProps: (_req, res) => ({ sent: res.statusCode }),
  };
  const { records, get } = await serve(defer, options, async (req, res) => {
    req.log.debug(`start ${req.url}`);
    await sleep(10);
    res.writeHead(req.url === "/2" ? 503 : 200).end();
  });
  await Promise.all(["/1", "/2", "/3"].map((path) => get(path)));
  await until(() => records.some(({ level }) => level === "error"));
  assertEquals(messages(records), ["*start /2", "request errored"]);
  assertEquals(records[1].fields.sent, 503);
});
