import { readdirSync, readFileSync, statSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { join, toFileUrl } from "@std/path";
import fc from "fast-check";
import { flightRecorder, jsonFormat, logTasks } from "../../mod.ts";
import { LINUX_ONLY, openFiles, range } from "../support/files.ts";
import { collecting, RUNTIME, test } from "../support/harness.ts";
import { onlyRing, rings } from "../support/recorder.ts";
import { anyText, anyValue } from "../support/values.ts";

function recorded(t, maxBytes = "64KB", options = {}) {
  const made = collecting(options);
  const stop = flightRecorder(made.log, t.dir, { maxBytes });
  t.defer(stop);
  return { ...made, stop };
}

const texts = (dir) => onlyRing(dir).records.map(({ msg }) => msg);
const never = () => new Promise(() => {});

test("the ring is 4 MB of real blocks, for its owner alone, and never grows", (t) => {
  const { log } = collecting();
  t.defer(flightRecorder(log, toFileUrl(join(t.dir, "new", "folder"))));
  const [path] = rings(join(t.dir, "new", "folder"));
  assert(statSync(path).blocks * 512 >= 4 * 1024 * 1024);
  for (const n of range(3000)) log.debug("x".repeat(2000), { n });
  assertEquals([statSync(path).size, statSync(path).mode & 0o777], [
    4 * 1024 * 1024,
    0o600,
  ]);
});

test("every kept record is mirrored, masked, and no other", (t) => {
  const { log } = recorded(t, "64KB", { ring: { level: "debug" } });
  log.trace("not kept");
  log.debug("kept", { password: "hunter2", url: "https://app:hunter2@db/" });
  log.scope({ token: "hunter2" }).info("written");
  assertEquals(texts(t.dir), ["kept", "written"]);
  assertEquals(onlyRing(t.dir).records[0].password, "[Redacted]");
  assert(!readFileSync(rings(t.dir)[0]).includes("hunter2"));
});

test("a ring's line is the default JSON of its record, whatever was logged", (t) => {
  const { log, records } = recorded(t, "1MB", { level: "debug" });
  const values = fc.sample(fc.tuple(anyText, anyText, anyValue), {
    numRuns: 200,
    seed: 15,
  });
  for (const [message, key, value] of values) {
    log.debug(message, { [key]: value });
  }
  // The fast encoder keeps a key that is a number in its place, and an object does not.
  const parsed = (lines) => lines.map((line) => JSON.parse(line));
  assertEquals(
    parsed(onlyRing(t.dir).lines),
    parsed(records.map(jsonFormat())),
  );
  assertEquals(records.length, 200);
});

test("the ring holds the newest records without a gap, at every point of a lap", (t) => {
  const { log } = recorded(t, 4099);
  for (const n of range(400)) {
    log.debug("é".repeat(n * 7 % 150), { n });
    const held = onlyRing(t.dir).records.map((record) => record.n);
    assertEquals(held, range(n + 1).slice(-held.length));
    assert(held.length >= Math.min(n + 1, 7));
  }
});

test("a record too large for the ring is cut with a mark, and its small fields stay", (t) => {
  const { log } = recorded(t, "4KB");
  log.debug("big", { reply: "😀".repeat(2000), list: range(90), order: 7 });
  log.debug("\u0001".repeat(5000), { order: 8 });
  log.debug("wide", Object.fromEntries(range(90).map((n) => [`field${n}`, n])));
  const [big, long, wide] = onlyRing(t.dir).records;
  assertMatch(big.reply, /^(😀)+\ufffd?…\[Truncated\]$/u);
  assertMatch(big.list, /^\[0,1,2,.*…\[Truncated\]$/);
  assertEquals([big.msg, big.order, long.order], ["big", 7, 8]);
  assert(long.msg.startsWith("\u0001") && long.msg.endsWith("…[Truncated]"));
  const kept = Object.keys(wide).filter((key) => key.startsWith("field")).length;
  assertEquals([wide.field0, wide["…"]], [0, `[Truncated: ${90 - kept} more]`]);
});

test("work is named however many laps ago it began, and not once it has ended", async (t) => {
  const { log } = recorded(t, "8KB");
  logTasks(log, "forever", never)();
  let finish;
  const later = logTasks(
    log,
    "later",
    () => new Promise((resolve) => finish = resolve),
  )();
  const quick = logTasks(log, "quick", () => log.debug("step"));
  const tasks = () => onlyRing(t.dir).inFlight.map(({ task }) => task);
  for (const _ of range(200)) {
    quick();
    assertEquals(tasks(), ["forever", "later"]);
  }
  finish();
  await later;
  for (const _ of range(50)) {
    assertEquals(tasks(), ["forever"]);
    quick();
  }
});

test("runaway recursion that logs does not cost the recorder", (t) => {
  const { log, errors } = recorded(t);
  function descend() {
    log.debug("deeper", { n: 1 });
    descend();
  }
  // The stack overflows at another point from each start, and once the code has been optimised.
  const below = (depth) => void (depth > 0 ? below(depth - 1) : descend());
  for (const depth of range(4)) logTasks(log, "walk", () => assertThrows(() => below(depth)))();
  log.debug("afterwards");
  assertEquals(errors.filter(({ message }) => message.includes("Cannot record")).length, 0);
  assertEquals([texts(t.dir).at(-1), onlyRing(t.dir).inFlight], ["afterwards", []]);
});

test("work that began before the recorder is named too", (t) => {
  const { log } = collecting();
  logTasks(log, "waiting", never)();
  logTasks(log, "running", () => {
    t.defer(flightRecorder(log, t.dir, { maxBytes: "8KB" }));
    log.debug("step");
    assertEquals(onlyRing(t.dir).inFlight.map(({ task }) => task), [
      "waiting",
      "running",
    ]);
  })();
  assertEquals(onlyRing(t.dir).inFlight.map(({ task }) => task), ["waiting"]);
});

test("a name too long for the ring is cut, and the work's id stays", (t) => {
  const { log } = recorded(t, "4KB");
  logTasks(log, "n".repeat(3000), () => {
    log.debug("step");
    const { inFlight: [work], records: [record] } = onlyRing(t.dir);
    assertMatch(work.task, /^n+…\[Truncated\]$/);
    assertEquals(work.taskId, record.taskId);
  })();
});

test(
  "stopping or closing leaves no file, descriptor or listener",
  async (t) => {
    const listeners = () =>
      ["exit", "uncaughtExceptionMonitor", "unhandledRejection"].map((event) =>
        process.listenerCount(event)
      );
    const before = listeners();
    for (const end of [({ stop }) => stop(), ({ log }) => log.close()]) {
      const made = recorded(t);
      made.log.debug("step");
      await end(made);
      made.log.debug("after the end");
      made.stop();
      assertEquals([readdirSync(t.dir), openFiles(t.dir), made.errors], [
        [],
        [],
        [],
      ]);
      assertEquals(listeners(), before);
    }
  },
  { skip: LINUX_ONLY },
);

test("the ring is mapped on Bun and Deno", (t) => {
  recorded(t);
  const maps = readFileSync("/proc/self/maps", "utf8");
  assertEquals(maps.includes(rings(t.dir)[0]), RUNTIME !== "node");
}, { skip: LINUX_ONLY });

test("a second recorder of one logger in one folder takes the first's place", (t) => {
  const { log, stop } = recorded(t);
  t.defer(flightRecorder(log.child("db"), t.dir, { maxBytes: "8KB" }));
  stop();
  log.debug("step");
  assertEquals(texts(t.dir), ["step"]);
});

test("a bad option, folder or logger is refused by name, and nothing is made", async (t) => {
  const { log } = collecting();
  const refuses = (part, ...args) => assertThrows(() => flightRecorder(...args), TypeError, part);
  refuses(`maxBytes must be from "4KB" to "256MB", got 4`, log, t.dir, {
    maxBytes: 4,
  });
  refuses(`maxBytes must be from "4KB" to "256MB", got "1GB"`, log, t.dir, {
    maxBytes: "1GB",
  });
  refuses(`maxBytes must be a positive number`, log, t.dir, {
    maxBytes: "lots",
  });
  refuses("limit must be a whole number", log, t.dir, { limit: -1 });
  refuses(`one of maxBytes, limit, got "size"`, log, t.dir, { size: 1 });
  for (
    const folder of ["", undefined, 7, "a\0b", new URL("https://example.com/")]
  ) {
    refuses("folder must be a path or a file: URL", log, folder);
  }
  refuses("Cannot start the flight recorder", console, t.dir);
  await log.close();
  refuses("the logger must be open", log, t.dir);
  assertEquals(readdirSync(t.dir), []);
});

test("work is listed in the order that it began, though the two clocks round apart", (t) => {
  let time = 1_000_000;
  const { log } = collecting({ clock: () => time });
  t.defer(flightRecorder(log, t.dir, { maxBytes: "8KB" }));
  for (const name of "abc") {
    logTasks(log, name, never)();
    time -= 5;
  }
  assertEquals(onlyRing(t.dir).inFlight.map(({ task }) => task), ["a", "b", "c"]);
});
