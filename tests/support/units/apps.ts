// Starts the apps of this folder for real, and says what the suite expects of them all.

import process from "node:process";
import { assertEquals } from "@std/assert";
import { join, toFileUrl } from "@std/path";
import { messages, ROOT, until } from "../harness.ts";
import { BIN, start } from "../processes.ts";
import { recordsIn } from "../servers.ts";
import { MODES, startWorker } from "../workerd.ts";
import { fails, UNITS } from "./shop.ts";

/** Gives `{ url, fetch(path, init), output(), stop() }`, as `startWorker` does. */
export async function startApp(
  runtime,
  name,
  options,
  workerOptions = MODES["with Node compatibility"],
) {
  if (runtime === "workerd") {
    return await startWorker(
      `import { handler } from "./tests/support/units/${name}.ts";
      export default { fetch: handler(${JSON.stringify(options)}) };`,
      workerOptions,
    );
  }
  const path = runtime === "node"
    ? join(process.env.TEST_BUILD, `tests/support/units/${name}.js`)
    : join(ROOT, `tests/support/units/${name}.ts`);
  const main = `import("${toFileUrl(path)}").then((app) => app.start(${JSON.stringify(options)}))
    .then((port) => console.error("port", String(port)))`;
  const command = [
    BIN[runtime],
    ...runtime === "deno" ? ["eval"] : ["-e"],
    main,
  ];
  const running = start(command, { cwd: join(ROOT, "tests") });
  const port = await until(() => {
    if (running.child.exitCode !== null) throw new Error(running.stderr);
    return /port (\d+)\n/.exec(running.stderr)?.[1];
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

/**
 * Checks that exactly five of the units failed, each with its `err` and only its own debug lines.
 * `healthy` is what each of the others wrote.
 */
export function assertApart(records, numberOf, failed, healthy) {
  const byUnit = Array.from({ length: UNITS }, () => []);
  for (const record of records) byUnit[numberOf(record)].push(record);
  byUnit.forEach((own, n) => {
    assertEquals(
      messages(own),
      fails(n) ? [`*${n}a`, `*${n}b`, failed] : healthy,
    );
    if (fails(n)) assertEquals(own[2].err.message, `broken ${n}`);
  });
  assertEquals(records.filter(({ level }) => level === "error").length, 5);
}
