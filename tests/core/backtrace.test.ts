import { assertEquals } from "@std/assert";
import { createLogger } from "../../mod.ts";
import { collecting, messages, test } from "../support/harness.ts";

function sink(options) {
  const records = [];
  return { ...options, records, write: (record) => void records.push(record) };
}

test("a replay shows a value as it was at the call, with the call's time", () => {
  let now = 0;
  const { log, records } = collecting({ clock: () => ++now });
  const cart = { items: ["tea"] };
  log.debug("cart", { cart });
  cart.items.push("milk");
  log.error("failed");
  assertEquals([records[0].fields, records[0].time], [{
    cart: { items: ["tea"] },
  }, 1]);
  assertEquals(log.recent()[0].backtrace, undefined);
});

test("nothing is written twice, and buffering goes on after an error", () => {
  const { log, records } = collecting();
  log.debug("A");
  log.info("B");
  log.error("C");
  log.error("D");
  for (let i = 0; i < 1000; i++) log.debug("later");
  assertEquals(messages(records), ["B", "*A", "C", "D"]);
});

test("each sink is replayed what it has not had", () => {
  const sinks = [
    sink({ level: "debug" }),
    sink({ level: "error" }),
    sink({ backtrace: false }),
    sink({ level: ["info"] }),
    sink({ names: ["db"] }),
    sink({ filter: (record) => record.message !== "A" }),
  ];
  const log = createLogger({ sinks });
  log.debug("A");
  log.info("B");
  log.child("db").trace("C");
  log.child("db").error("D");
  assertEquals(sinks.map(({ records }) => messages(records).join(" ")), [
    "A B *C D",
    "*A *B *C D",
    "B D",
    "B",
    "*C D",
    "B *C D",
  ]);
});

test("the first record of a replay counts the unwritten ones that the ring lost", () => {
  const { log, records } = collecting({ ring: { size: 2 } });
  log.info("written");
  for (const message of "abcde") log.debug(message);
  log.error("first", "x".repeat(30_000));
  log.debug("f");
  log.error("second");
  assertEquals(messages(records), [
    "written",
    "*d",
    "*e",
    "first",
    "*f",
    "second",
  ]);
  assertEquals(records.map((record) => record.evicted ?? 0), [
    0,
    3,
    0,
    0,
    0,
    0,
  ]);
});

test("limit and maxAge narrow a replay, and what they pass over does not come later", () => {
  let now = 0;
  const { log, records } = collecting({
    backtrace: { limit: 2, maxAge: "1m" },
    clock: () => now,
  });
  for (const message of "abc") log.debug(message);
  log.error("E1");
  log.debug("old");
  now = 60_001;
  log.debug("new");
  log.error("E2");
  assertEquals(messages(records), ["*b", "*c", "E1", "*new", "E2"]);
});

test("setBacktrace moves the trigger, and dump replays at once", () => {
  const { log, records } = collecting({ backtrace: "silent" });
  const child = log.child("db");
  child.debug("a");
  child.fatal("b");
  log.setBacktrace("warn");
  child.warn("c");
  log.debug("d");
  log.dump();
  log.dump();
  assertEquals(messages(records), ["b", "*a", "c", "*d"]);
});

test("there is no replay without a ring, after clear, or of records below the ring's level", () => {
  for (const ring of [false, { level: "info" }, true]) {
    const { log, records } = collecting({ ring });
    log.debug("a");
    if (ring === true) log.clear();
    log.error("b");
    assertEquals(messages(records), ["b"]);
  }
});
