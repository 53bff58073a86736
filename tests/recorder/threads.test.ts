import { readdirSync } from "node:fs";
import { assertEquals } from "@std/assert";
import { messages, RUNTIME, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";
import { DIED, nextStart, recording } from "../support/recorder.ts";

/** Runs `main(log, tools, worker)` once a worker with a recorder of its own has logged. */
function withThread(dir, main, inThread = () => setInterval(() => {}, 1000)) {
  const thread = recording(
    dir,
    `(log, tools) => {
    log.debug("in the thread");
    process.getBuiltinModule("node:worker_threads").parentPort.postMessage("ready");
    (${inThread})(log, tools);
  }`,
  ).at(-1);
  return run(recording(
    dir,
    `async (log, tools) => {
    log.debug("in main");
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    const worker = new Worker(tools.argument);
    await new Promise((resolve) => worker.once("message", resolve));
    await (${main})(log, tools, worker);
  }`,
    { argument: thread },
  ));
}

test("threads take each other for alive, and a kill is reported for each", async (t) => {
  const { signal, stdout } = await withThread(t.dir, (_, { kill }) => kill());
  assertEquals([signal, stdout], ["SIGKILL", ""]);
  const { records, deaths } = nextStart(t.dir);
  assertEquals(messages(records).sort(), [
    "*in main",
    "*in the thread",
    DIED,
    DIED,
  ]);
  assertEquals(deaths.map(({ thread }) => thread > 0).sort(), [false, true]);
  assertEquals(deaths[0].pid, deaths[1].pid);
});

const EXITS = {
  "exit": () => process.exit(),
  "close and then exit": (log) => log.close().then(() => process.exit()),
  "running out of work": (_log, _tools, worker) => worker.unref(),
};

for (const [name, main] of Object.entries(EXITS)) {
  test(`${name} on the main thread is an orderly end for a thread that still runs`, async (t) => {
    const { code, stdout, stderr } = await withThread(t.dir, main);
    assertEquals([code, stdout, stderr, readdirSync(t.dir)], [0, "", "", []]);
  });
}

test("exit is an orderly end for a Web Worker that started its recorder first", async (t) => {
  const thread = recording(t.dir, () => {
    postMessage("ready");
    setInterval(() => {}, 1000);
  }).at(-1);
  const command = program(({ createLogger, flightRecorder }, { dir, thread }) => {
    new Worker(new URL(`file://${thread}`), { type: "module" }).onmessage = () => {
      flightRecorder(createLogger(), dir, { maxBytes: "8KB" });
      process.exit();
    };
  }, { dir: t.dir, thread });
  const { code, stdout, stderr } = await run(command);
  assertEquals([code, stdout, stderr, readdirSync(t.dir)], [0, "", "", []]);
}, { skip: RUNTIME === "node" ? "Node has no Web Workers" : undefined });

test("a thread that runs out of work leaves nothing, and the main thread's ring stays", async (t) => {
  const main = (_, { kill }, worker) => worker.once("exit", kill);
  await withThread(t.dir, main, () => setTimeout(() => {}, 100));
  assertEquals(messages(nextStart(t.dir).records), ["*in main", DIED]);
});

test("stopping many recorders beside a thread's adds one listener, and the exit is orderly", async (t) => {
  const { code, stdout, stderr } = await withThread(t.dir, (log, { flightRecorder, dir }) => {
    const counts = new Set();
    for (let n = 0; n < 3; n++) {
      flightRecorder(log, dir, { maxBytes: "8KB" })();
      counts.add(process.listenerCount("exit"));
    }
    process.exit(counts.size);
  });
  assertEquals([code, stdout, stderr, readdirSync(t.dir)], [1, "", "", []]);
});

test("a thread that is terminated has died, though its process ends in order", async (t) => {
  await withThread(t.dir, async (_log, _tools, worker) => {
    await worker.terminate();
    await new Promise((resolve) => setTimeout(resolve, 300));
  });
  assertEquals(messages(nextStart(t.dir).records), ["*in the thread", DIED]);
});
