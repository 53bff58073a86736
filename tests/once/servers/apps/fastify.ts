import { Readable } from "node:stream";
import Fastify, { LogController } from "fastify";
import { logFastifyRequests, pinoAdapter } from "../../../../mod.ts";
import { actions, body, log, SSE, webBody, work } from "./shop.ts";

export async function start({ webStreams, ...options }) {
  const app = Fastify({
    loggerInstance: pinoAdapter(log),
    logController: new LogController({ disableRequestLogging: true }),
  });
  app.register(logFastifyRequests(log, options));
  app.register((shop, _options, done) => {
    shop.post("/orders/:id", (request) => work(request.body.n));
    done();
  }, { prefix: "/shops/:shop" });
  app.get(
    "/stream/:kind/:name",
    ({ params: { kind, name } }, reply) =>
      reply.headers(SSE).send(
        webStreams ? webBody(kind, name) : Readable.from(body(kind, name)),
      ),
  );
  app.get("/do/:kind/:name", ({ params }) => actions[params.kind](params.name));
  await app.listen({ host: "127.0.0.1", port: 0 });
  return app.server.address().port;
}
