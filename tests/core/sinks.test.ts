import { assert, assertEquals, assertStrictEquals } from "@std/assert";
import { createLogger } from "../../mod.ts";
import { collecting, messages, sleep, test } from "../support/harness.ts";

const fail = () => {
  throw new Error("broken");
};

test("a sink that throws or rejects harms neither the caller nor the others", async () => {
  const heard = [];
  const { log, records } = collecting({
    onError: (error, { sink }) => heard.push([error, sink]),
  });
  const rejects = {
    write: () => Promise.reject(new Error("broken")),
    flush: fail,
    status: fail,
  };
  log.addSink(fail);
  log.addSink(rejects);
  log.info("a");
  assertEquals(await log.flush(), { undelivered: 2 });
  assertEquals(await log.flush(), { undelivered: 0 });
  assertEquals(messages(records), ["a"]);
  assertStrictEquals(heard[0][1], fail);
  assertStrictEquals(heard[1][1], rejects);
  assertEquals(log.stats().sinks, [
    { written: 1, dropped: 0, queued: 0, healthy: true },
    { written: 0, dropped: 1, queued: 0, healthy: false },
    { written: 0, dropped: 1, queued: 0, healthy: false },
  ]);
});

test("flush ends at its timeout beside a sink that never settles, and counts what is left", async () => {
  const slow = [];
  let closed = 0;
  const sinks = [
    { write: () => new Promise(() => {}), close: () => void closed++ },
    (record) => sleep(1).then(() => slow.push(record)),
  ];
  const log = createLogger({ sinks });
  for (const message of "abc") log.info(message);
  assertEquals(await log.flush({ timeout: "200ms" }), { undelivered: 3 });
  assertEquals(messages(slow), ["a", "b", "c"]);
  assertEquals([await log.close({ timeout: 10 }), closed], [
    { undelivered: 3 },
    1,
  ]);
});

test("what a sink or onError logs is kept but not written, also after an await", async () => {
  const { log, records } = collecting({
    onError: () => log.error("from onError"),
  });
  log.addSink(() => log.error("from a sink"));
  log.addSink(async () => {
    await null;
    log.error("from an async sink");
    fail();
  });
  log.info("a");
  await log.flush();
  assertEquals(messages(records), ["a"]);
  assertEquals(messages(log.recent()), [
    "a",
    "from a sink",
    "from an async sink",
    "from onError",
  ]);
});

test("a user's sink gets a host, and its status and losses show in stats", () => {
  let host;
  const held = [];
  const { log, errors } = collecting({
    clock: () => 5,
    sinks: [{
      attach: (given) => host = given,
      write: (record) => void held.push(record),
      status: () => ({ healthy: false, queued: held.length }),
    }],
  });
  for (const message of "abc") log.info(message);
  host.undeliverable([held.shift()]);
  host.report("trouble");
  assertEquals([host.clock(), errors], [5, ["trouble"]]);
  assertEquals(log.stats().sinks, [{
    written: 0,
    dropped: 1,
    queued: 2,
    healthy: false,
  }]);
});

test("removeSink flushes and does not close; close flushes and closes, once", async () => {
  const calls = [];
  const note = (name) => () => void calls.push(name);
  const sink = {
    write: note("write"),
    flush: note("flush"),
    close: note("close"),
  };
  const log = createLogger({ sinks: [sink, sink] });
  log.info("a");
  await log.child("x").removeSink(sink);
  assertEquals([calls.splice(0), log.sinks], [["write", "flush"], []]);
  log.addSink(sink);
  log.fatal("b");
  assertEquals(calls.splice(0), ["write", "flush"]);
  await Promise.all([log.close(), log[Symbol.asyncDispose]()]);
  assertEquals([calls, log.sinks], [["flush", "close"], [sink]]);
});

test("transforms run in order before the ring, and can change, route and drop", () => {
  const { log, records } = collecting({
    level: "info,audit=debug",
    transform: [
      (record) => record.message === "drop" ? null : record,
      (record) => record.message === "move" ? { ...record, name: "audit" } : record,
      (record) => ({
        ...record,
        fields: { ...record.fields, at: new Date(0) },
      }),
    ],
  });
  log.error("drop");
  log.debug("move");
  assertEquals(records, log.recent());
  const [{ name, seq, fields }] = records;
  assertEquals([name, seq, fields], ["audit", 1, {
    at: "1970-01-01T00:00:00.000Z",
  }]);
});

test("a transform or filter that fails is reported, and the record is not lost", () => {
  const { log, records, errors } = collecting({
    transform: [fail, () => {}, () => ({})],
  });
  log.addSink({ filter: fail, write: (record) => void records.push(record) });
  log.info("a");
  assertEquals([messages(records), errors.length], [["a", "a"], 4]);
});

test("records that a transform holds back pass the later transforms at a flush", async () => {
  const held = [];
  const hold = Object.assign((record) => (held.push(record), null), {
    flush: () => held.splice(0),
  });
  const { log, records } = collecting({
    transform: [hold, (r) => ({ ...r, message: "after" })],
  });
  log.info("before");
  assert(records.length === 0);
  await log.close();
  assertEquals(messages(records), ["after"]);
});

test("a scope's record that a transform held back is replayed by no other error", async () => {
  const held = [];
  const hold = (record) => record.level === "debug" ? (held.push(record), null) : record;
  hold.flush = () => held.splice(0);
  const { log, records } = collecting({ transform: hold });
  log.scope().debug("private");
  await log.flush();
  log.error("unrelated");
  assertEquals([messages(records), log.recent().length], [["unrelated"], 2]);
});

test("a flush also waits for the writes that an earlier flush gave up on", async () => {
  const finish = [];
  const log = createLogger({
    sinks: [() => new Promise((resolve) => finish.push(resolve))],
  });
  log.info("a");
  assertEquals(await log.flush({ timeout: 0 }), { undelivered: 1 });
  log.info("b");
  finish[1]();
  sleep(20).then(finish[0]);
  assertEquals(await log.flush(), { undelivered: 0 });
});

test("flushes that gave up on a hung write do not pile up behind it", async () => {
  let finish;
  let flushes = 0;
  const sink = {
    write: ({ message }) =>
      message === "hangs" ? new Promise((resolve) => finish = resolve) : Promise.resolve(),
    flush: () => void flushes++,
  };
  const log = createLogger({ sinks: [sink] });
  log.info("hangs");
  for (let i = 0; i < 20; i++) {
    if (i % 2 === 0) log.info("settles");
    assertEquals(await log.flush({ timeout: 0 }), { undelivered: 1 });
    await sleep(3);
  }
  const last = [log.flush(), log.flush()];
  finish();
  assertEquals(await Promise.all(last), [{ undelivered: 0 }, {
    undelivered: 0,
  }]);
  assertEquals(flushes, 2);
});
