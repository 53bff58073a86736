// Fields that are named like a standard key, or like what such a field is written as.

import { assertEquals } from "@std/assert";
import { jsonFormat } from "../../mod.ts";
import { parseRecord } from "../../src/formats/parse_line.ts";
import { test } from "../support/harness.ts";
import { run } from "../support/processes.ts";
import { nextStart, onlyRing, recording } from "../support/recorder.ts";

const STANDARD = ["time", "level", "logger", "msg", "seq", "backtrace", "evicted", "source"];
const ALIKE = ["source", "fields.source", "fields.fields.source", "fields.fields.fields.source"];

const numbered = (keys) => Object.fromEntries(keys.map((key, index) => [key, index]));
const lineOf = (fields) =>
  jsonFormat()({ time: 0, seq: 1, level: "info", name: "", message: "m", fields });

test("after SIGKILL, the replay has every field under the name that it was logged with", async (t) => {
  const subsets = Array.from({ length: 16 }, (_, bits) => ALIKE.filter((_, at) => bits >> at & 1));
  const logged = [
    { source: "stripe", level: 3 },
    { source: { file: "a.ts", line: 1 }, backtrace: true, evicted: 2 },
    { level: 1, nested: { "fields.level": 2 }, text: '"fields\\u002elevel":' },
    numbered(STANDARD),
    numbered(STANDARD.map((key) => `fields.${key}`)),
    ...subsets.map(numbered),
  ];
  const main = (log, { argument, kill }) => {
    for (const fields of argument) log.debug("m", fields);
    log.debug("too large for a frame", { "fields.msg": 1, seq: 2, text: "x".repeat(20_000) });
    kill();
  };
  await run(recording(t.dir, main, { argument: logged }));

  // To any other reader of JSON, an older release included, these are the lines of `jsonFormat()`.
  const keysOf = (line) => Object.keys(JSON.parse(line));
  assertEquals(onlyRing(t.dir).lines.slice(0, -1).map(keysOf), logged.map(lineOf).map(keysOf));

  const replayed = nextStart(t.dir).records.slice(0, -1).map(({ fields }) => fields);
  assertEquals(Object.keys(replayed.pop()), ["fields.msg", "seq", "text"]);
  assertEquals(replayed.map(Object.entries), logged.map(Object.entries));
});

test("in a log file or an older ring, the key with the most prefixes is the renamed one", () => {
  for (const keys of [STANDARD, ALIKE.slice(0, 2), ALIKE, ALIKE.slice(2), ["fields.other"]]) {
    assertEquals(parseRecord(lineOf(numbered(keys))).fields, numbered(keys));
  }
});
