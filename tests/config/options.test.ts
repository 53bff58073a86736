// Options that code and configuration share, and settings that are in doubt.

import { readdirSync, utimesSync, writeFileSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals, assertMatch, assertStringIncludes, assertThrows } from "@std/assert";
import { join } from "@std/path";
import { configFromEnv, createLogger, parseConfig } from "../../mod.ts";
import { RUNTIME, test } from "../support/harness.ts";
import { IS_OLDEST_DENO } from "../support/oldest.ts";
import { program, run } from "../support/processes.ts";

const failure = (make) => assertThrows(make, TypeError).message;
const warnings = (stderr) => stderr.split("\n").filter(Boolean);

test("code and configuration refuse a bad value in the same words", () => {
  const cases = [
    { ring: { size: "many" } },
    { ring: { size: 0 } },
    { ring: { totalBytes: "lots" } },
    { backtrace: { limit: -1 } },
    { backtrace: { maxBytes: 0 } },
    { backtrace: { budget: { window: "soon" } } },
    { backtrace: { budget: { window: 0 } } },
    { limits: { depth: "deep" } },
  ];
  const problem = (make) => failure(make).replace(/^Cannot [^:]*: /, "");
  for (const options of cases) {
    assertEquals(problem(() => parseConfig(options)), problem(() => createLogger(options)));
  }
});

test("the limits on rings and replays come from data and from variables", () => {
  const expected = {
    ring: { totalBytes: 8_388_608 },
    backtrace: { maxBytes: 65_536, budget: { limit: 3, window: 30_000 } },
  };
  const data = {
    ring: { total_bytes: "8MB" },
    backtrace: { max_bytes: "64 kb", budget: { limit: "3", window: "30s" } },
  };
  const env = {
    LOG_RING_TOTAL_BYTES: "8MB",
    LOG_BACKTRACE_MAX_BYTES: "64KB",
    LOG_BACKTRACE_BUDGET_LIMIT: "3",
    LOG_BACKTRACE_BUDGET_WINDOW: "30s",
  };
  assertEquals([parseConfig(data), configFromEnv({ env })], [expected, expected]);
  const budget = (env) => configFromEnv({ env }).backtrace.budget;
  assertEquals(budget({ LOG_BACKTRACE_BUDGET: "on" }), true);
  assertEquals(budget({ LOG_CONFIG: data, LOG_BACKTRACE_BUDGET: "off" }), false);
  const raised = { LOG_CONFIG: data, LOG_BACKTRACE_BUDGET: "1", LOG_BACKTRACE_BUDGET_LIMIT: "9" };
  assertEquals(budget(raised), { limit: 9, window: 30_000 });
});

test("a value is judged only if it takes effect", () => {
  const off = { type: "syslog", enabled: false, batchSize: 0, facility: "none" };
  assertEquals(parseConfig({ sinks: off }), { sinks: [] });
  const env = { LOG_CONFIG: { ring: { size: 0 } }, LOG_RING_SIZE: "5", LOG_ROTATE_LINES: "0" };
  assertEquals(configFromEnv({ env }).ring, { size: 5 });
});

test("a word that a sink or a format refuses gets a suggestion", () => {
  const cases = [
    [{ format: { type: "json", levels: "uper" } }, "upper"],
    [{ sinks: { type: "console", to: "splitt" } }, "split"],
    [{ sinks: { type: "syslog", address: "udp://127.0.0.1", facility: "deamon" } }, "daemon"],
    [{ sinks: { type: "otlp", protocol: "http/protobuff" } }, "http/protobuf"],
  ];
  for (const [data, word] of cases) {
    assertStringIncludes(failure(() => parseConfig(data)), `Did you mean "${word}"?`);
  }
});

test("createLogger and configFromEnv read LOG_LEVEL alike", async () => {
  const cases = [
    ["default=warn,db=debug", "warn debug"],
    ["ROOT = error, db.*=trace", "error trace"],
    [`"warn, db=debug"`, "warn debug"],
    [`'error',db="Warning",`, "error warn"],
    [`'warn',db='debug'`, "warn debug"],
    [`"warn,db='debug'"`, "warn debug"],
    ["*=off", "silent silent"],
    [`""`, "info info"],
    ["warn db=debug", "info info"],
    ["warn,db=loud", "info info"],
  ];
  const main = ({ configFromEnv, createLogger }, texts) => {
    for (const text of texts) {
      process.env.LOG_LEVEL = text;
      for (const log of [createLogger(), createLogger(configFromEnv())]) {
        console.log(`${log.level} ${log.child("db").level}`);
      }
    }
  };
  const { stdout, stderr } = await run(program(main, cases.map(([text]) => text)));
  assertEquals(stdout.trimEnd().split("\n"), cases.flatMap(([, levels]) => [levels, levels]));
  assertEquals(warnings(stderr).map((line) => /commas|loud/.exec(line)[0]), [
    "commas",
    "commas",
    "loud",
    "loud",
  ]);
});

/** Opens app.log twice beside five archives from 2020, and counts the archives that are left. */
async function besideArchives(dir, how, rotate) {
  for (let day = 1; day <= 5; day++) {
    const path = join(dir, `app-2020-01-0${day}-00-00-00.000.log`);
    writeFileSync(path, "x".repeat(600));
    utimesSync(path, new Date(2020, 0, day), new Date(2020, 0, day));
  }
  const main = async ({ createLogger, fileSink, parseConfig }, { how, rotate }) => {
    for (let round = 0; round < 2; round++) {
      const sink = how === "code"
        ? fileSink("app.log", { rotate })
        : parseConfig({ sinks: { path: "app.log", rotate } }).sinks[0];
      const log = createLogger({ sinks: [sink] });
      log.info("a");
      await sink.rotate();
      await log.close();
    }
  };
  const { code, stderr } = await run(program(main, { how, rotate }), { cwd: dir });
  assertEquals(code, 0, stderr);
  return [readdirSync(dir).filter((name) => name.includes("-2020-")).length, warnings(stderr)];
}

test("a maxAge in doubt warns once, and deletes nothing by age", async ({ dir }) => {
  for (const maxAge of [7, "30", "3M"]) {
    const [left, [warning, ...more]] = await besideArchives(dir, "code", { maxAge });
    assertEquals([left, more], [5, []]);
    assertMatch(warning, /^treering: rotate\.maxAge of ".*app\.log" .*Nothing is deleted by age/);
    assertStringIncludes(warning, `got ${JSON.stringify(maxAge)}`);
  }
});

test("a clear maxAge deletes, however short it is", async ({ dir }) => {
  for (const [how, maxAge] of [["code", 1000], ["code", "3m"], ["config", "500ms"]]) {
    assertEquals(await besideArchives(dir, how, { maxAge }), [0, []]);
  }
});

test("a period in doubt warns once, and pushes no archive out of keep", async ({ dir }) => {
  const [left, [warning, ...more]] = await besideArchives(dir, "code", { every: "1M", keep: 1 });
  assertEquals([left, more], [5, []]);
  assertMatch(warning, /rotate\.every .*got "1M"\. It is read as 60000 ms, and nothing is deleted/);
});

test("a small size with no unit in a configuration is bytes, after one warning", async ({ dir }) => {
  const [left, [warning, ...more]] = await besideArchives(dir, "config", { maxTotal: 500 });
  assertEquals([left, more], [0, []]);
  assertMatch(warning, /^treering: sinks\.rotate\.maxTotal has no unit, so it is 500 bytes/);
  assertMatch((await besideArchives(dir, "config", { size: "10" }))[1].join(), /size .* 10 bytes/);
  const clear = { size: "10B", maxTotal: 10_485_760 };
  assertEquals(await besideArchives(dir, "config", clear), [5, []]);
});

test("reopenOn warns of SIGUSR1 where that opens the inspector", async ({ dir }) => {
  const main = async ({ fileWriter, streamSink }, signal) => {
    await fileWriter("a.log", { reopenOn: signal }).close();
    streamSink(() => new WritableStream(), { reopenOn: [signal] });
  };
  const printed = async (signal) => (await run(program(main, signal), { cwd: dir })).stderr;
  assertEquals(await printed("SIGUSR2"), "");
  const lines = warnings(await printed("SIGUSR1"));
  assertEquals(lines.length, RUNTIME === "deno" && !IS_OLDEST_DENO ? 1 : 0);
  assert(lines.every((line) => /"SIGUSR1".* inspector's port.* run code/.test(line)));
});
