import { assertEquals, assertThrows } from "@std/assert";
import { existsSync } from "@std/fs";
import { join } from "@std/path";
import { fallbackSink, fileSink } from "../../mod.ts";
import { collecting, messages, readJsonLines, sleep, test, until } from "../support/harness.ts";

const never = () => new Promise(() => {});

/** A sink that delivers only when it is flushed, and fails once it is closed. */
function buffered(options = {}) {
  const sink = {
    ...options,
    queue: [],
    got: [],
    closed: false,
    write(record) {
      if (sink.closed) throw new Error("closed");
      sink.queue.push(record);
    },
    flush: () => void sink.got.push(...sink.queue.splice(0)),
    close: () => void (sink.closed = true),
    status: () => ({ healthy: true, queued: sink.queue.length }),
  };
  return sink;
}

/** A sink that only queues, until the test or `close` has it give the queue back. */
function stuck() {
  const sink = {
    queue: [],
    healthy: true,
    attach: (host) => sink.giveBack = () => host.undeliverable(sink.queue.splice(0)),
    write: (record) => void sink.queue.push(record),
    flush: never,
    close: ({ timeout }) => sleep(timeout * 1.1).then(sink.giveBack),
    status: () => ({ healthy: sink.healthy, queued: sink.queue.length }),
  };
  return sink;
}

function pair(primary, fallback = buffered(), options = undefined) {
  const clock = { now: 0 };
  const sinks = [fallbackSink(primary, fallback, options)];
  const made = collecting({ sinks, clock: () => clock.now });
  return { ...made, clock, fallback, stats: () => made.log.stats().sinks[0] };
}

for (const kind of ["throws", "rejects"]) {
  test(`fallbackSink takes what a primary ${kind} on, with one report per outage`, async () => {
    const got = [];
    const write = (record) => {
      if (record.fields.down) throw new Error("down");
      got.push(record);
    };
    const later = (record) => sleep(1).then(() => write(record));
    const { log, errors, fallback, stats } = pair(kind === "throws" ? write : later);
    for (const message of "abCDeF") log.info(message, { down: message < "a" });
    assertEquals(await log.flush(), { undelivered: 0 });
    assertEquals([messages(got), messages(fallback.got)], [[..."abe"], [..."CDF"]]);
    assertEquals(errors.length, 2);
    assertEquals(stats(), { written: 6, dropped: 0, queued: 0, healthy: true });
  });
}

test("fallbackSink passes an unhealthy primary by, and returns when it recovers", () => {
  const primary = stuck();
  const { log, fallback, stats } = pair(primary);
  log.info("a");
  primary.healthy = false;
  log.info("b");
  assertEquals(stats(), { written: 0, dropped: 0, queued: 2, healthy: true });
  primary.giveBack();
  primary.healthy = true;
  log.info("c");
  assertEquals([messages(primary.queue), messages(fallback.queue)], [["c"], ["b", "a"]]);
});

test("fallbackSink tries an unhealthy primary once a second, or less if it has a queue", () => {
  const primary = stuck();
  const { log, clock } = pair(primary);
  primary.healthy = false;
  for (clock.now of [0, 999, 1000, 2000, 30_999, 31_000]) log.info(`${clock.now}`);
  assertEquals(messages(primary.queue), ["1000", "31000"]);
});

test("fallbackSink closes the primary in time for the fallback to take its queue", async () => {
  const { log, fallback } = pair(stuck());
  log.info("a");
  log.info("b");
  assertEquals(await log.close({ timeout: 1000 }), { undelivered: 0 });
  assertEquals([messages(fallback.got), fallback.closed], [["a", "b"], true]);
});

test("fallbackSink routes around a primary that hangs, and counts what that holds", async () => {
  const { log, clock, fallback, errors } = pair(never);
  log.info("a");
  clock.now = 5000;
  log.info("b");
  assertEquals(await log.close({ timeout: 200 }), { undelivered: 1 });
  assertEquals([messages(fallback.got), errors.length], [["b"], 1]);
});

test("fallbackSink flushes the fallback at once, while the primary hangs", async () => {
  const { log, fallback } = pair(Object.assign(stuck(), { healthy: false }));
  log.info("a");
  const flushed = log.flush({ timeout: 50 });
  assertEquals(messages(fallback.got), ["a"]);
  await flushed;
});

test("fallbackSink counts a record as dropped only if both sinks fail", async () => {
  const fail = () => {
    throw new Error("down");
  };
  const { log, stats } = pair(fail, () => Promise.reject(new Error("down too")));
  log.info("a");
  assertEquals(await log.flush(), { undelivered: 1 });
  assertEquals(stats(), { written: 0, dropped: 1, queued: 0, healthy: false });
});

test("fallbackSink selects as its primary does, and honours the fallback's own choice", () => {
  const primary = Object.assign(stuck(), { level: "debug", names: ["db"], healthy: false });
  const { log, fallback, stats } = pair(primary, buffered({ level: "warn" }));
  log.warn("another name");
  log.child("db").debug("too low for the fallback");
  log.child("db").warn("kept");
  assertEquals([messages(fallback.queue), stats().dropped], [["kept"], 1]);
  assertEquals(fallbackSink(primary, buffered(), { level: "error" }).level, "error");
});

test("fallbackSink does not feed on what an async primary logs", async () => {
  let writes = 0;
  const { log } = pair(async () => {
    await null;
    if (++writes < 100) log.info("from the sink");
  });
  log.info("a");
  await until(() => writes > 0);
  await log.flush();
  assertEquals(writes, 1);
});

test("what the fallback logs is not written, also for records that come back late", () => {
  const primary = stuck();
  const { log } = pair(primary, () => log.info("from the fallback"));
  log.info("a");
  primary.giveBack();
  assertEquals([primary.queue, log.recent().at(-1).message], [[], "from the fallback"]);
});

test("fallbackSink moves each record once from a full disk to another file", async ({ dir }) => {
  const path = join(dir, "spill.log");
  const { log, clock, stats } = pair(fileSink("/dev/full"), fileSink(path));
  for (let n = 0; n < 300; n++) {
    log.info("m", { n });
    clock.now += 100;
    if (n % 7 === 0) await null;
  }
  assertEquals(await log.close(), { undelivered: 0 });
  const found = readJsonLines(path).map(({ n }) => n).sort((a, b) => a - b);
  assertEquals([found, stats().written], [[...Array(300).keys()], 300]);
}, { skip: !existsSync("/dev/full") && "there is no /dev/full" });

test("fallbackSink checks its arguments", () => {
  const sink = buffered();
  assertThrows(() => fallbackSink(sink), TypeError, "fallback must be a function or an object");
  assertThrows(() => fallbackSink(sink, sink), TypeError, "another sink than the primary");
});

test("a fallbackSink that two loggers share outlives the first of them", async () => {
  const kept = [];
  const pair = fallbackSink(() => JSON.parse("{"), (record) => void kept.push(record));
  const [first, second] = [collecting({ sinks: [pair] }), collecting({ sinks: [pair] })];
  await first.log.close();
  second.log.info("a");
  assertEquals(messages(kept), ["a"]);
});
