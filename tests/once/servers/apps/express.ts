import { createServer } from "node:http";
import { pipeline } from "node:stream/promises";
import express from "express";
import { logNodeRequests } from "../../../../mod.ts";
import { actions, body, listenOnNode, log, SSE, work } from "./shop.ts";

export function start(options) {
  const requests = logNodeRequests(log, options);
  const shop = express.Router().post(
    "/orders/:id",
    async (req, res) => res.send(await work(req.body.n)),
  );
  const app = express().set("env", "test").use(requests, express.json()).use(
    "/shops/:shop",
    shop,
  );
  app.get(
    "/stream/:kind/:name",
    ({ params }, res) => pipeline(body(params.kind, params.name), res.set(SSE)),
  );
  app.get(
    "/do/:kind/:name",
    async ({ params }, res) => res.send(await actions[params.kind](params.name)),
  );
  app.use(requests.errors);
  return listenOnNode(createServer(app));
}
