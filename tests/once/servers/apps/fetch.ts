import { logRequests } from "../../../../mod.ts";
import { actions, listen, log, SSE, webBody, work } from "./shop.ts";

export function handler(options) {
  return logRequests(log, async (request) => {
    const [, group, kind, name] = new URL(request.url).pathname.split("/");
    if (group === "shops") {
      return new Response(await work((await request.json()).n));
    }
    if (group === "stream") {
      return new Response(webBody(kind, name), { headers: SSE });
    }
    return new Response(await actions[kind](name));
  }, options);
}

export const start = (options) => listen(handler(options));
