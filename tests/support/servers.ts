// One fetch handler, served for real by Deno, Bun or workerd.

import { parseLines, until } from "./harness.ts";
import { program, start } from "./processes.ts";
import { MODES, startWorker } from "./workerd.ts";

export const SERVERS = ["deno", "bun", ...Object.keys(MODES).map((mode) => `workerd ${mode}`)];

/** The JSON lines among `output`, where a runtime's own messages are mixed in. */
export function recordsIn(output) {
  return parseLines(output.match(/^\{.*\}$/gm)?.join("\n") ?? "");
}

/**
 * Serves the handler that `makeHandler(treering)` returns, which is sent as its source text. Gives
 * `{ url, fetch(path, init), output(), stop() }`, as `startWorker` does.
 */
export async function serve(server, makeHandler) {
  if (server.startsWith("workerd")) {
    return await startWorker(
      `import * as treering from "@treering/log";
      export default { fetch: (${makeHandler})(treering) };`,
      MODES[server.slice("workerd ".length)],
    );
  }
  const main = `(treering) => {
    const handler = (${makeHandler})(treering);
    const options = { hostname: "127.0.0.1", port: 0 };
    const websocket = { message: (socket, text) => socket.send(text) };
    const server = globalThis.Deno?.serve({ ...options, onListen() {} }, handler) ??
      Bun.serve({ ...options, fetch: handler, websocket, development: false });
    console.error("port", String(server.port ?? server.addr.port));
  }`;
  const running = start(program(main, undefined, { runtime: server }));
  const port = await until(() => /port (\d+)\n/.exec(running.stderr)?.[1]).catch(async (error) => {
    throw new Error((await running.stop()).stderr, { cause: error });
  });
  const url = new URL(`http://127.0.0.1:${port}`);
  return {
    url,
    fetch: (path, init) => fetch(new URL(path, url), init),
    output: () => running.stdout + running.stderr,
    stop: () => running.stop(),
  };
}
