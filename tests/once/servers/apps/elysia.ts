import { Elysia } from "elysia";
import { logRequests, requestScope } from "../../../../mod.ts";
import { actions, log, LOOPBACK, SSE, webBody, work } from "./shop.ts";

export function start(options) {
  const app = new Elysia()
    .wrap((fetch) => logRequests(log, fetch, options))
    .onError(({ request, route, error }) => requestScope(request).setFields({ route, err: error }))
    .post("/shops/:shop/orders/:id", ({ body }) => work(body.n))
    .get(
      "/stream/:kind/:name",
      ({ params }) => new Response(webBody(params.kind, params.name), { headers: SSE }),
    )
    .get("/do/:kind/:name", ({ params }) => actions[params.kind](params.name))
    .ws("/socket", { message: (socket, text) => void socket.send(text) })
    .listen({ ...LOOPBACK, idleTimeout: 0 });
  return app.server.port;
}
