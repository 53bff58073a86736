// One file, written and rotated by several runtimes at once.

import fs from "node:fs";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { assertCounts, range, texts, visible } from "../../support/files.ts";
import { parseLines, test, until } from "../../support/harness.ts";
import { program, run, RUNTIMES, start } from "../../support/processes.ts";

for (
  const [label, rotate] of Object.entries({
    "with no rotation": undefined,
    "with a small size and gzip": { size: "16KB", gzip: true },
    "by lines and short periods": { lines: 150, every: "100ms" },
    "in short dated periods with gzip": { every: "50ms", dated: true, gzip: true },
  })
) {
  test(`three runtimes share one path ${label}: each record exactly once`, async ({ dir }) => {
    const main = async ({ createLogger, fileSink }, { id, batch, rotate }) => {
      const onRotate = (old) => console.log(old);
      const sink = fileSink("logs/app.log", { batch, rotate: rotate && { ...rotate, onRotate } });
      const log = createLogger({ sinks: [sink] });
      fs.writeFileSync(`ready-${id}`, "");
      for (let i = 0; fs.readdirSync(".").length < 4 && i < 30_000; i++) {
        await new Promise((resolve) => setTimeout(resolve, 1));
      }
      for (let n = 0; n < 1500; n++) {
        log.info("shared", { id, n });
        if (n % 7 === 0) await null;
        if (n % 50 === 0) await new Promise((resolve) => setTimeout(resolve, 4));
      }
      await log.close({ timeout: "1m" });
    };
    const results = await Promise.all(RUNTIMES.map((runtime, id) => {
      const batch = id === 1 ? "tick" : "none";
      return run(program(main, { id, batch, rotate }, { runtime }), { cwd: dir });
    }));
    assertEquals(results.map(({ code, stderr }) => [code, stderr]), range(3).map(() => [0, ""]));
    const logs = join(dir, "logs");
    const files = texts(logs);
    const records = parseLines(files.join(""));
    for (const id of range(3)) {
      assertCounts(records.filter((each) => each.id === id).map(({ n }) => n), 1500);
    }
    assertEquals(fs.readdirSync(logs).sort(), visible(logs), "a lock or a draft was left");
    const completed = results.flatMap(({ stdout }) => stdout.split("\n")).filter(Boolean);
    assertEquals(completed.sort(), visible(logs).slice(0, -1).map((name) => join(logs, name)));
    if (rotate) assert(files.length > 2);
    if (rotate?.size) assert(files.every((text) => text.length <= 16_384));
    if (rotate?.lines) assert(files.every((text) => parseLines(text).length <= 150));
  });
}

/** Sends itself `signal` while it has the lock in the given way, and then writes again. */
async function holder({ fileWriter }, [how, signal]) {
  const token = () => fs.readdirSync(".a.log.lock")[0];
  const kill = () => {
    fs.writeFileSync(".holding", "");
    process.kill(process.pid, signal);
  };
  let armed = false;
  // A rotation reads the clock under the lock.
  const clock = () => (armed && kill(), armed = false, Date.now());
  const file = fileWriter("a.log", { batch: "none", rotate: {}, clock });
  do file.write(new Uint8Array([46])); while (!token().endsWith(".lease"));
  if (how === "lease") kill();
  else {
    armed = true;
    await file.rotate();
  }
  file.write("\nresumed\n");
}

/** Writes and rotates, and prints how many times it slept while it waited for the lock. */
async function successor({ fileWriter }) {
  const { wait } = Atomics;
  let sleeps = 0;
  Atomics.wait = (...args) => (sleeps++, wait(...args));
  const file = fileWriter("a.log", { rotate: {} });
  file.write("other\n");
  await file.rotate();
  console.log(sleeps);
}

const withoutDots = (dir) => texts(dir).map((text) => text.replace(/^\.+/, ""));

for (const runtime of RUNTIMES) {
  test(`${runtime} takes over a dead process's lock without waiting`, async ({ dir }) => {
    await run(program(holder, ["rotation", "SIGKILL"]), { cwd: dir });
    const { stdout, stderr } = await run(program(successor, null, { runtime }), { cwd: dir });
    assertEquals([stdout, stderr, withoutDots(dir)], ["0\n", "", ["\nother\n", ""]]);
  });
}

for (const [how, patience] of [["lease", 500], ["rotation", 3000]]) {
  test(`a process stopped in a ${how} loses the lock, and later finds the new file`, async ({ dir, defer }) => {
    const stopped = start(program(holder, [how, "SIGSTOP"]), { cwd: dir });
    defer(stopped.stop);
    await until(() => fs.existsSync(join(dir, ".holding")));
    const sleeps = Number((await run(program(successor), { cwd: dir })).stdout);
    assert(sleeps >= patience && sleeps < patience + 5, `slept ${sleeps} times`);
    await stopped.stop("SIGCONT");
    assertEquals(withoutDots(dir), ["\nother\n", "\nresumed\n"]);
  });
}

test("a process that logs without a pause gives up its lease to a newcomer", async ({ dir, defer }) => {
  const main = ({ fileWriter }) => {
    const file = fileWriter("a.log", { batch: "none", rotate: {} });
    const dot = new Uint8Array([46]);
    for (let i = 0; i < 50_000_000 && !fs.existsSync(".stop"); i++) file.write(dot);
  };
  const busy = start(program(main), { cwd: dir });
  defer(busy.stop);
  await until(() => fs.statSync(join(dir, "a.log"), { throwIfNoEntry: false })?.size > 100);
  assertEquals((await run(program(successor), { cwd: dir })).stderr, "");
  await until(() => fs.statSync(join(dir, "a.log")).size > 0);
  fs.writeFileSync(join(dir, ".stop"), "");
  assertEquals((await busy.done).code, 0);
  assertEquals(texts(dir).map((text) => text.replaceAll(".", "")), ["\nother\n", ""]);
});
