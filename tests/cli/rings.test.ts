import { copyFileSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "@std/path";
import { createLogger, flightRecorder } from "../../mod.ts";
import { line, messagesIn, picked, printed, startTreering, treering } from "../support/command.ts";
import { test, until } from "../support/harness.ts";
import { program, start } from "../support/processes.ts";

const ringIn = (folder) => join(folder, readdirSync(folder).find((name) => name.endsWith(".ring")));

function recording(t, options = {}) {
  const log = createLogger({ sinks: [] });
  t.defer(flightRecorder(log, t.dir, options));
  return log;
}

test("the ring of a process that spins shows what it last did, also once it is killed", async (t) => {
  const spinner = start(program(async ({ createLogger, flightRecorder, logTasks }, folder) => {
    const log = createLogger({ name: "shop", sinks: [] });
    flightRecorder(log, folder);
    await logTasks(log, "import", () => {
      log.debug("parsing", { row: 7, password: "hunter2" });
      fs.writeSync(1, "spinning");
      for (const end = Date.now() + 100_000; Date.now() < end;);
    })();
  }, t.dir));
  t.defer(spinner.stop);
  await until(() => spinner.stdout);
  const live = await printed([t.dir]);
  assertEquals(spinner.child.exitCode, null);
  assertMatch(live[0], new RegExp(`^── flight recorder of process ${spinner.child.pid}, started `));
  assertMatch(live.at(-2), /DEBUG shop parsing .*row=7 password=\[Redacted\] #\w{8}$/);
  assertMatch(live.at(-1), new RegExp(`^── in flight: import ageMs=\\d+ ${live.at(-2).slice(-9)}`));
  await spinner.stop();
  assertEquals(await printed([t.dir]), live);
});

test("a ring is read after a folder's logs, under any name, and from standard input", async (t) => {
  const log = recording(t);
  log.debug("kept");
  log.warn("written");
  writeFileSync(join(t.dir, "shop.log"), line("in the log"));
  assertEquals(await picked([t.dir]), ["in the log", "kept", "written"]);
  assertEquals(await picked(["--level", "warn"], { input: readFileSync(ringIn(t.dir)) }), [
    "written",
  ]);
  const copy = join(t.dir, "copy");
  copyFileSync(ringIn(t.dir), copy);
  assertEquals(await picked([copy]), ["kept", "written"]);
  truncateSync(copy, 5000);
  const { code, stderr } = await treering([copy]);
  assertEquals(code, 2);
  assertMatch(stderr, /^Cannot read ".*copy": it is truncated to 5000 of \d+ bytes\n$/);
});

test("--follow prints a ring's new records once, and counts those that it missed", async (t) => {
  const log = recording(t, { maxBytes: "16KB" });
  log.debug("first");
  const reader = startTreering(t, ["-f", "--json", t.dir]);
  await until(() => reader.stdout);
  log.debug("second");
  await until(() => reader.stdout.includes("second"));
  assertEquals(messagesIn(reader.stdout), ["first", "second"]);

  // Stopped, so that the ring surely goes round between two looks.
  process.kill(reader.child.pid, "SIGSTOP");
  for (let n = 1; n <= 1000; n++) log.debug(`${n}`);
  process.kill(reader.child.pid, "SIGCONT");
  await until(() => messagesIn(reader.stdout).at(-1) === "1000");
  const later = messagesIn(reader.stdout).slice(2);
  assert(later.length < 1000);
  const counts = later.map((message) => Number(/^dropped (\d+)/.exec(message)?.[1] ?? 1));
  assertEquals(counts.reduce((sum, count) => sum + count), 1000);
});
