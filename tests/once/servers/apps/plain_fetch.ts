// A fetch handler with no framework, a live tail, and a route for each kind of response.

import { createLogger, liveTail, logRequests, requestScope } from "../../../../mod.ts";
import { listen } from "./shop.ts";

export function handler() {
  const late = [];
  const slowSink = (record) => pause(30).then(() => void late.push(record.fields.requestId));
  const root = createLogger();
  const single = { authorize: "token", maxSubscribers: 1 };
  // Only workerd needs a heartbeat to notice that a client has left.
  const tail = liveTail(root, { ...single, heartbeat: globalThis.WebSocketPair ? 700 : "1h" });
  const spare = liveTail(createLogger(), { ...single, heartbeat: 20 });
  const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
  const shipped = logRequests(createLogger({ sinks: [slowSink] }), () => Response.json(late));
  const ambient = Boolean(globalThis.process);
  let finish = false;

  const routes = {
    async work(request, log) {
      const n = Number(request.headers.get("x-request-id"));
      for (const step of ["a", "b", "c"]) {
        (ambient ? root : log).debug(`${n}${step}`);
        await pause(n % 7);
      }
      if (n % 200 === 50) throw new Error("broken");
      return new Response("done", { status: n % 100 === 50 ? 503 : 200 });
    },
    stream: (_, log) =>
      new Response(
        new ReadableStream({
          async start(controller) {
            controller.enqueue(new TextEncoder().encode("first"));
            while (!finish) await pause(5);
            log.info("streamed");
            controller.close();
          },
        }),
      ),
    finish: () => new Response(String(finish = true)),
    redirect: (request) => Response.redirect(new URL("/there", request.url).href),
    data: () => fetch("data:text/plain,proxied"),
    async hang(request, log) {
      log.info("hanging");
      const { signal } = request;
      await new Promise((_, reject) => signal.onabort = () => reject(signal.reason));
    },
    socket(request, _, server) {
      if (globalThis.Bun) return void server.upgrade(request);
      const pair = globalThis.Deno ? undefined : new WebSocketPair();
      const { socket, response } = globalThis.Deno?.upgradeWebSocket(request) ??
        { socket: pair[1], response: new Response(null, { status: 101, webSocket: pair[0] }) };
      socket.accept?.();
      socket.addEventListener("message", ({ data }) => socket.send(data));
      return response;
    },
  };
  const logged = logRequests(
    root,
    (request, info) => routes[request.url.split("/")[3]](request, requestScope(request), info),
    { fields: (request) => ({ agent: request.headers.get("x-agent") }) },
  );
  // A stream that is neither read nor cancelled, which is how a disconnect can look on Workers.
  const abandon = async (request) => new Response(String((await spare(request)).status));
  const others = { tail, shipped, abandon };
  return (request, ...rest) =>
    (others[new URL(request.url).pathname.slice(1)] ?? logged)(request, ...rest);
}

export function start() {
  return listen(handler(), { websocket: { message: (socket, text) => socket.send(text) } });
}
