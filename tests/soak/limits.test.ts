// Queues and stores under far more than they hold, in a heap of 128 MB.

import { assert, assertEquals } from "@std/assert";
import { RUNTIME, test } from "../support/harness.ts";
import { measured } from "../support/heap.ts";

function assertUnder(megabytes, most) {
  assert(megabytes < most, `${megabytes} MB`);
}

test(
  "a burst to an async sink takes a quarter of a small heap, and the rest is counted",
  async () => {
    const { queued, dropped } = await measured(({ createLogger }) => {
      const waiting = [];
      const sink = (record) => new Promise((resolve) => waiting.push([record, resolve]));
      const log = createLogger({ sinks: [sink], onError() {} });
      for (let i = 0; i < 200_000; i++) log.info("step", { i });
      return log.stats().sinks[0];
    });
    assertEquals([queued > 20_000, queued + dropped], [true, 200_000]);
  },
  { skip: RUNTIME === "bun" ? "Bun sets no limit on its heap" : undefined },
);

test("a shipping queue weighs the fields that its format leaves out", async () => {
  const [megabytes, { queued, dropped }] = await measured(async (treering, heap) => {
    const hung = new WritableStream({ write: () => new Promise(() => {}) });
    const sink = treering.streamSink(hung, { format: ({ message }) => message });
    const log = treering.createLogger({ sinks: [sink], onError() {} });
    for (let i = 0; i < 25_000; i++) log.info("done", { body: `${i}`.padEnd(8000, " x") });
    const result = [await heap(), log.stats().sinks[0]];
    await log.close({ timeout: 0 });
    return result;
  });
  assertUnder(megabytes, 80);
  assertEquals([dropped > 0, queued + dropped], [true, 25_000]);
});

test("a shipping queue and a throttle keep no huge string alive through a slice of it", async () => {
  const megabytes = await measured(async ({ createLogger, streamSink, throttle }, heap) => {
    const hung = new WritableStream({ write: () => new Promise(() => {}) });
    const shipped = createLogger({ sinks: [streamSink(hung)], onError() {} });
    const folded = createLogger({ sinks: [() => {}], transform: throttle({ limit: 1 }) });
    for (let i = 0; i < 3000; i++) {
      const cut = () => `${i}`.padEnd(50_000, " x").slice(0, 40);
      shipped.info("done", { start: cut() });
      for (const _ of [1, 2]) folded.info(`kind ${i}`, { start: cut() });
      if (i % 20 === 0) await new Promise((resolve) => setTimeout(resolve, 7));
    }
    const result = await heap();
    await Promise.all([shipped.close({ timeout: 0 }), folded.close()]);
    return result;
  });
  assertUnder(megabytes, 40);
});

test("a file's batch weighs the fields that its format leaves out", async () => {
  const [megabytes, { written }] = await measured(async ({ createLogger, fileSink }, heap) => {
    const sink = fileSink("/dev/null", { batch: "1h", format: ({ message }) => message });
    const log = createLogger({ sinks: [sink] });
    for (let i = 0; i < 15_000; i++) log.info("m", { body: `${i}`.padEnd(8000, " x") });
    const megabytes = await heap();
    await log.flush();
    return [megabytes, log.stats().sinks[0]];
  });
  assertUnder(megabytes, 20);
  assertEquals(written, 15_000);
});
