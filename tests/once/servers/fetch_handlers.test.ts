import { after } from "node:test";
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import * as miniflare from "miniflare";
import { messages, test, until } from "../../support/harness.ts";
import { recordsIn, startApp } from "../../support/servers.ts";
import { MODES } from "../../support/workerd.ts";

const SERVERS = [
  ["deno", "deno"],
  ["bun", "bun"],
  ...Object.entries(MODES).map(([name, mode]) => [`workerd ${name}`, "workerd", mode]),
];

const CHECKS = {
  async "replays exactly the 10 of 1,000 requests that fail"(server) {
    let next = 0;
    await Promise.all(Array.from({ length: 100 }, async () => {
      while (next < 1000) {
        await (await server.fetch("/work", { headers: { "x-request-id": next++ } })).text();
      }
    }));
    const records = await until(() => {
      const all = recordsIn(server.output());
      return all.length >= 1030 && all.sort((a, b) => a.seq - b.seq);
    });
    const byId = Array.from({ length: 1000 }, () => []);
    for (const record of records) byId[record.requestId].push(record);
    byId.forEach((own, n) => {
      const failed = [`*${n}a`, `*${n}b`, `*${n}c`, "request failed"];
      assertEquals(messages(own), n % 100 === 50 ? failed : ["request"]);
    });
  },

  async "passes a streaming body on as it comes"(server, recordsOf) {
    const headers = { "x-request-id": "stream", "accept-encoding": "identity" };
    const reader = (await server.fetch("/stream", { headers })).body.getReader();
    assertEquals(new TextDecoder().decode((await reader.read()).value), "first");
    await (await server.fetch("/finish")).text();
    assert((await reader.read()).done);
    assertEquals(messages(await recordsOf("stream", 2)), ["request", "streamed"]);
  },

  async "puts the id on responses with immutable headers"(server) {
    const moved = await server.fetch("/redirect", { redirect: "manual" });
    const proxied = await server.fetch("/data");
    assertEquals([moved.status, await proxied.text()], [302, "proxied"]);
    for (const { headers } of [moved, proxied]) assertMatch(headers.get("x-request-id"), /^.{36}$/);
  },

  async "upgrades to a WebSocket"(server, recordsOf) {
    const headers = { upgrade: "websocket", "x-request-id": "socket", "x-agent": "test" };
    // Node 20 has no WebSocket client of its own.
    const { webSocket } = await miniflare.fetch(new URL("/socket", server.url), { headers });
    const echo = new Promise((resolve) => webSocket.addEventListener("message", resolve));
    webSocket.accept();
    webSocket.send("hello");
    assertEquals((await echo).data, "hello");
    webSocket.close();
    const [{ status, agent }] = await recordsOf("socket");
    assertEquals([status, agent], [101, "test"]);
  },

  async "logs a request whose client left"(server, recordsOf) {
    const client = new AbortController();
    const headers = { "x-request-id": "hang" };
    const pending = server.fetch("/hang", { headers, signal: client.signal });
    await recordsOf("hang");
    client.abort();
    await assertRejects(() => pending);
    const { msg, status } = (await recordsOf("hang", 2))[1];
    assertEquals([msg, status], ["request aborted", 499]);
  },

  async "lets a slow sink finish after the response"(server) {
    await (await server.fetch("/shipped", { headers: { "x-request-id": "late" } })).text();
    await until(async () => (await (await server.fetch("/shipped")).json()).includes("late"));
  },

  async "tails other requests live, and frees the place of a client that left"(server) {
    const tail = (signal) =>
      server.fetch("/tail?history=0&level=debug", {
        headers: { authorization: "Bearer token", accept: "text/event-stream" },
        signal,
      });
    for (const id of [2001, 2002]) {
      const client = new AbortController();
      const response = await until(async () => {
        const attempt = await tail(client.signal);
        return attempt.ok ? attempt : void await attempt.text();
      });
      assertEquals((await tail()).status, 503);
      await (await server.fetch("/work", { headers: { "x-request-id": id } })).text();
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      let text = "";
      while (!text.includes(`"${id}c"`)) text += (await reader.read()).value ?? assert(false, text);
      client.abort();
    }
  },

  async "frees the place of a subscriber that vanished without a sign"(server) {
    const headers = { authorization: "Bearer token" };
    const subscribe = async () => await (await server.fetch("/abandon", { headers })).text();
    await until(async () => await subscribe() === "200");
    await until(async () => await subscribe() === "200");
    assertEquals((await server.fetch("/work", { headers: { "x-request-id": 1 } })).status, 200);
  },
};

for (const [name, runtime, mode] of SERVERS) {
  let server;
  after(() => server?.stop());
  for (const [title, check] of Object.entries(CHECKS)) {
    // workerd cancels such a request outright, so no code of ours or the handler's runs.
    if (runtime === "workerd" && title === "logs a request whose client left") continue;
    test(`${name} ${title}`, async () => {
      server ??= await startApp(runtime, "plain_fetch", {}, mode);
      const recordsOf = (id, count = 1) =>
        until(() => {
          const own = recordsIn(server.output()).filter((record) => record.requestId === id);
          return own.length >= count && own;
        });
      await check(server, recordsOf);
    });
  }
}
