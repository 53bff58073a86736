// An app, served for real by Deno, Bun, Node or workerd, and the records that it writes.

import { join, toFileUrl } from "@std/path";
import { BUILD } from "./build.ts";
import { messages, parseLines, ROOT, until } from "./harness.ts";
import { BIN, start } from "./processes.ts";
import { MODES, startWorker } from "./workerd.ts";

/** The JSON lines among `output`, where a runtime's own messages are mixed in. */
export function recordsIn(output) {
  return parseLines(output.match(/^\{.*\}$/gm)?.join("\n") ?? "");
}

/**
 * Serves the module `name` of tests/once/servers/apps/. On workerd, in `mode`, that is its export
 * `handler(options)`. Elsewhere its `start(options)` listens, and gives the port. The result is
 * `{ url, fetch(path, init), output(), stop() }`.
 */
export async function startApp(
  runtime,
  name,
  options = {},
  mode = MODES["with Node compatibility"],
) {
  const app = `tests/once/servers/apps/${name}`;
  const argument = JSON.stringify(options);
  if (runtime === "workerd") {
    return await startWorker(
      `import { handler } from "./${app}.ts";
      export default { fetch: handler(${argument}) };`,
      mode,
    );
  }
  const path = runtime === "node" ? join(BUILD, `${app}.js`) : join(ROOT, `${app}.ts`);
  const main = `import("${toFileUrl(path)}").then((app) => app.start(${argument}))
    .then((port) => console.error("port", String(port)))`;
  const command = [BIN[runtime], runtime === "deno" ? "eval" : "-e", main];
  const running = start(command, { cwd: join(ROOT, "tests") });
  const port = await until(() => {
    if (running.child.exitCode !== null) throw new Error("It has ended");
    return /port (\d+)\n/.exec(running.stderr)?.[1];
  }).catch(async (cause) => {
    throw new Error(`Cannot start ${name}: ${(await running.stop()).stderr}`, { cause });
  });
  const url = new URL(`http://127.0.0.1:${port}`);
  return {
    url,
    fetch: (path, init) => fetch(new URL(path, url), init),
    output: () => running.stdout + running.stderr,
    stop: () => running.stop(),
  };
}

/** The records that `server` has written and `pick` takes, once `isEnough` says so of them. */
export function written(server, pick, isEnough) {
  let records;
  return until(() => {
    records = recordsIn(server.output()).filter(pick).sort((a, b) => a.seq - b.seq);
    return isEnough(records) && records;
  }).catch((cause) => {
    throw new Error(
      `Got only ${messages(records)}\n${server.output().slice(-2000)}`,
      { cause },
    );
  });
}
