import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { gzipSync } from "node:zlib";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { createLogger, fileSink } from "../../mod.ts";
import { parseArguments } from "../../src/cli/arguments.ts";
import { FileReader } from "../../src/cli/file_reader.ts";
import { listFolder, listSeries } from "../../src/cli/listing.ts";
import { Printer } from "../../src/cli/printer.ts";
import { line, messagesIn, startTreering } from "../support/command.ts";
import { sleep, test, until } from "../support/harness.ts";

/** Each call of the result is one poll, and gives the lines that it found. */
function poller(list, follow = true) {
  let text = "";
  const printer = new Printer(parseArguments(["--json"], 0), false, (part) => text += part);
  const onError = (path, error) => text += `${path}: ${error}\n`;
  const reader = new FileReader(list, { printer, follow, onError });
  return async () => {
    text = "";
    await reader.read();
    printer.flush();
    return text.split("\n").slice(0, -1);
  };
}

/** Follows `app.log`, which holds the line `a`, beside an archive that is not asked for. */
async function following(t) {
  const path = join(t.dir, "app.log");
  writeFileSync(path, "a\n");
  writeFileSync(`${path}.1`, "archived\n");
  const poll = poller(listSeries(path));
  assertEquals(await poll(), ["a"]);
  // The reader lets go of a file some polls after it has gone.
  t.defer(async () => {
    rmSync(t.dir, { recursive: true });
    for (let n = 0; n < 50; n++) await poll();
  });
  return { path, poll };
}

function compress(from, to) {
  writeFileSync(to, gzipSync(readFileSync(from)));
  rmSync(from);
}

test("--follow prints each record once and in order, through fast rotation and gzip", async (t) => {
  const path = join(t.dir, "app.log");
  const log = createLogger({ sinks: [fileSink(path, { rotate: { lines: 7, gzip: true } })] });
  const expected = Array.from({ length: 400 }, (_, n) => `record ${n}`);
  log.info(expected[0]);
  await log.flush();
  const readers = [path, t.dir].map((target) => startTreering(t, ["-f", "--json", target]));
  await until(() => readers.every(({ stdout }) => stdout));
  for (const message of expected.slice(1)) {
    log.info(message);
    await sleep(2);
  }
  await log.close({ timeout: "1m" });
  appendFileSync(path, line("end"));
  for (const reader of readers) {
    await until(() => reader.stdout.includes('"end"'));
    assertEquals([messagesIn(reader.stdout), reader.stderr], [[...expected, "end"], ""]);
  }
});

test("--follow waits for the end of a line, and gives up on it at rotation", async (t) => {
  const { path, poll } = await following(t);
  appendFileSync(path, "ha");
  assertEquals(await poll(), []);
  appendFileSync(path, "lf\ntorn");
  assertEquals(await poll(), ["half"]);
  renameSync(path, `${path}.2`);
  writeFileSync(path, "b\n");
  assertEquals(await poll(), ["torn", "b"]);
});

test("--follow repeats nothing when logrotate renumbers and compresses", async (t) => {
  const { path, poll } = await following(t);
  compress(`${path}.1`, `${path}.2.gz`);
  renameSync(path, `${path}.1`);
  writeFileSync(path, "");
  appendFileSync(`${path}.1`, "late\n");
  assertEquals(await poll(), ["late"]);
  appendFileSync(`${path}.1`, "later\n");
  renameSync(`${path}.2.gz`, `${path}.3.gz`);
  compress(`${path}.1`, `${path}.2.gz`);
  appendFileSync(path, "b\n");
  assertEquals(await poll(), ["later", "b"]);
});

test("--follow finds in copytruncate's copy what it had not yet read", async (t) => {
  const { path, poll } = await following(t);
  appendFileSync(path, "b\n");
  copyFileSync(path, `${path}.1`);
  truncateSync(path);
  appendFileSync(path, "longer than before\n");
  assertEquals(await poll(), ["b", "longer than before"]);
});

test("--follow reads the end of a file that is moved away, then its successor", async (t) => {
  const { path, poll } = await following(t);
  mkdirSync(join(t.dir, "old"));
  renameSync(path, join(t.dir, "old/app.log"));
  assertEquals(await poll(), []);
  appendFileSync(join(t.dir, "old/app.log"), "b\n");
  writeFileSync(path, "a\nc\n");
  writeFileSync(join(t.dir, "other.log"), "not asked for\n");
  assertEquals(await poll(), ["b", "a", "c"]);
});

test("--follow goes on to the next dated file, and reads standard input meanwhile", async (t) => {
  writeFileSync(join(t.dir, "app-2026-07.log"), "july\n");
  const running = startTreering(t, ["-f", "app-2026-07.log", "-"], { cwd: t.dir });
  await until(() => running.stdout === "july\n");
  writeFileSync(join(t.dir, "app-2026-08.log"), "august\n");
  await until(() => running.stdout === "july\naugust\n");
  running.child.stdin.write("piped\n");
  await until(() => running.stdout === "july\naugust\npiped\n");
});

test("a folder that rotates while it is read loses nothing", async (t) => {
  const path = join(t.dir, "app.log");
  writeFileSync(`${path}.1`, "a\n");
  writeFileSync(path, "b\n");
  const list = listFolder(t.dir);
  let rotated = false;
  const poll = poller((first) => {
    const files = list(first);
    if (!rotated) {
      compress(path, join(t.dir, "app.log.0.gz"));
      writeFileSync(path, "c\n");
    }
    rotated = true;
    return files;
  }, false);
  assertEquals(await poll(), ["a", "b", "c"]);
});
