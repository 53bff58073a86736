import { createServer } from "node:http";
import { pipeline, Readable } from "node:stream";
import { logNodeRequests } from "../../../../mod.ts";
import { actions, body, listenOnNode, log, SSE, work } from "./shop.ts";

export function start(options) {
  const requests = logNodeRequests(log, options);

  async function handle(req, res) {
    const [, group, kind, name] = req.url.split("/");
    if (group === "do") return res.end(await actions[kind](name));
    if (group === "stream") {
      return pipeline(
        Readable.from(body(kind, name)),
        res.writeHead(200, SSE),
        () => {},
      );
    }
    // These events come from the connection, which an earlier request has used.
    let text = "";
    req.on("data", (chunk) => text += chunk).on(
      "end",
      () =>
        work(JSON.parse(text).n).then(
          (answer) => res.end(answer),
          (error) => requests.errors(error, req, res, () => res.writeHead(500).end()),
        ),
    );
  }
  return listenOnNode(
    createServer((req, res) => requests(req, res, () => handle(req, res))),
  );
}
