import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { logHonoRequests, logRequests, requestScope } from "../../../../mod.ts";
import { actions, listen, log, SSE, webBody, work } from "./shop.ts";

function makeApp({ wrapped, ...options }) {
  const app = new Hono().use(logHonoRequests(log, options));
  const shop = new Hono().post(
    "/orders/:id",
    async (c) => c.text(await work((await c.req.json()).n)),
  );
  app.route("/shops/:shop", shop);
  app.get(
    "/stream/:kind/:name",
    (c) => c.body(webBody(c.req.param("kind"), c.req.param("name")), 200, SSE),
  );
  app.get(
    "/do/:kind/:name",
    async (c) => c.text(await actions[c.req.param("kind")](c.req.param("name"))),
  );
  app.post("/upload", bodyLimit({ maxSize: 1000 }), async (c) => {
    requestScope(c.req.raw).setFields({ upload: await c.req.text() });
    return c.text("done");
  });
  app.onError((_error, c) => c.text("sorry", 500));
  return {
    app,
    fetch: wrapped ? logRequests(log, app.fetch, options) : app.fetch,
  };
}

export const handler = (options) => makeApp(options).fetch;

export async function start(options) {
  const { app, fetch } = makeApp(options);
  // By a variable, so that a bundle for workerd leaves both out.
  const adapter = globalThis.Deno ? "hono/deno" : "hono/bun";
  const { upgradeWebSocket, websocket } = await import(adapter);
  app.get(
    "/socket",
    upgradeWebSocket(() => ({
      onMessage: ({ data }, socket) => socket.send(data),
    })),
  );
  app.get("/empty", (c) => c.body(null));
  return listen(fetch, { websocket });
}
