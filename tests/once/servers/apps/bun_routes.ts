import { logRequests, logTasks } from "../../../../mod.ts";
import { actions, listen, log, SSE, webBody, work } from "./shop.ts";

export function start(options) {
  const logged = (handler) => logRequests(log, handler, options);
  const routes = {
    "/shops/:shop/orders/:id": {
      POST: logged(async (request) => new Response(await work((await request.json()).n))),
    },
    "/stream/:kind/:name": logged(({ params }) =>
      new Response(webBody(params.kind, params.name), { headers: SSE })
    ),
    "/do/:kind/:name": logged(async ({ params }) =>
      new Response(await actions[params.kind](params.name))
    ),
  };
  const message = logTasks(
    log,
    "message",
    (_socket, text) => work(Number(text)),
    {
      scopeFields: (_socket, text) => ({ n: Number(text) }),
    },
  );
  const websocket = {
    message: (socket, text) => message(socket, text).catch(() => {}).then(() => socket.send(text)),
  };
  return listen(logged((request, server) => void server.upgrade(request)), {
    routes,
    websocket,
  });
}
