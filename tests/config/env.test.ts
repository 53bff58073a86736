import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { join } from "@std/path";
import { parse } from "yaml";
import { configFromEnv, createLogger } from "../../mod.ts";
import { RUNTIME, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

const main = ({ configFromEnv, createLogger }) => {
  const log = createLogger({ ...configFromEnv(), clock: () => 5000 });
  log.debug("a");
  log.warn("b");
};

test("configFromEnv reads the process's variables", async ({ dir }) => {
  const env = {
    LOG_LEVEL: '"Warn"',
    LOG_BACKTRACE: "warn",
    LOG_FORMAT: "{time} {message} {fields}",
    LOG_TIME: "seconds",
    LOG_FIELDS: "service = shop, region=eu",
    LOG_OUTPUT: "stderr, logs/app.log",
    LOG_DIR: "another program's",
  };
  const { stdout, stderr } = await run(program(main), { env, cwd: dir });
  const lines = "↳ 5 a service=shop region=eu\n5 b service=shop region=eu\n";
  assertEquals([stdout, stderr, readFileSync(join(dir, "logs/app.log"), "utf8")], [
    "",
    lines,
    lines,
  ]);
});

test("configFromEnv only warns of a bad LOG_LEVEL, and once", async () => {
  const twice = ({ configFromEnv, createLogger }) => {
    console.log(configFromEnv().level, createLogger(configFromEnv()).level);
  };
  const { stdout, stderr } = await run(program(twice), { env: { LOG_LEVEL: "loud" } });
  assertEquals(stdout, "info info\n");
  assertMatch(stderr, /^treering: [^\n]*"loud" is not a value of LOG_LEVEL[^\n]*Using "info"\.\n$/);
});

test("without permissions on Deno, variables and the host name count as unset", async () => {
  const script = ({ configFromEnv, patternFormat }) => {
    console.log(JSON.stringify(configFromEnv()), patternFormat("<{hostname}>")({}));
  };
  const env = { LOG_LEVEL: "warn", LOG_SOURCE: "1" };
  const output = async (flags) => (await run(program(script, null, { flags }), { env })).stdout;
  assertEquals(await output([]), "{} <>\n");
  assertEquals(await output(["--allow-env=LOG_LEVEL"]), '{"level":"warn"} <>\n');
}, { skip: RUNTIME !== "deno" && "only Deno has permissions" });

test("configFromEnv takes a Worker's env, with its bindings and JSON values, and a prefix", () => {
  const env = {
    DB: { query() {} },
    LOG_LEVEL: "trace",
    SHOP_LEVEL: "error",
    SHOP_RING_SIZE: 20,
    SHOP_SOURCE: false,
    SHOP_REDACT_KEYS: "ssn,iban",
    SHOP_NAME: "",
    SHOP_CONFIG: { name: "shop", ring: { level: "debug" } },
  };
  assertEquals(configFromEnv({ env, prefix: "SHOP_" }), {
    name: "shop",
    level: "error",
    ring: { size: 20, level: "debug" },
    source: false,
    redact: { keys: ["ssn", "iban"] },
  });
  assertEquals(configFromEnv({ env: { LOG_CONFIG: '{"name":"x"}', LOG_RING: "off" } }), {
    name: "x",
    ring: false,
  });
});

test("variables go on top of the file that LOG_CONFIG names", async ({ dir }) => {
  const LOG_CONFIG = join(dir, "log.yaml");
  writeFileSync(LOG_CONFIG, `name: shop\nlevel: error\nformat: json\nsinks: ${dir}/logs/app.log\n`);
  const env = {
    LOG_CONFIG,
    LOG_LEVEL: "info",
    LOG_FORMAT: "{name} {message}",
    LOG_ROTATE_LINES: "1",
  };
  const log = createLogger(configFromEnv({ env, parse }));
  log.info("a");
  log.info("b");
  await log.close();
  assertEquals(readdirSync(join(dir, "logs")).length, 2);
  assertEquals(readFileSync(join(dir, "logs/app.log"), "utf8"), "shop b\n");
});

test("configFromEnv names the variable that is wrong", () => {
  const cases = [
    [{ LOG_FORMAT: "jsno" }, '"jsno" is not a value of LOG_FORMAT. Did you mean "json"?'],
    [{ LOG_FORMAT: "{nope}" }, "in LOG_FORMAT, a placeholder must be"],
    [{ LOG_TIME_ZONE: "Nowhere" }, "in LOG_TIME_ZONE, timeZone must be"],
    [
      { LOG_ROTATE_SIZE: "ten" },
      'LOG_ROTATE_SIZE must be a positive number or text such as "10MB"',
    ],
    [{ LOG_CONFIG: "none.json" }, 'Cannot load "none.json" from LOG_CONFIG: '],
    [{ LOG_OUTPUT: "https://me:hunter2@127.0.0.1" }, "LOG_OUTPUT must be an object with a type"],
    [{ LOG_CONFIG: "https://me:hunter2@127.0.0.1" }, "must be a path or a file: URL"],
  ];
  for (const [env, part] of cases) {
    const { message } = assertThrows(() => configFromEnv({ env }), TypeError, part);
    assert(!message.includes("hunter2"), message);
  }
});

test("the redaction variables add to the file's rules, and keep a pattern's commas", () => {
  const env = {
    LOG_CONFIG: { redact: { keys: ["ssn"], paths: ["a.b"] } },
    LOG_REDACT_KEYS: "iban, /^pin\\d{1,2}$/i, /a\\/,b/,cvv",
    LOG_REDACT_PATHS: "c",
  };
  assertEquals(configFromEnv({ env }).redact, {
    keys: ["ssn", "iban", /^pin\d{1,2}$/i, /a\/,b/, "cvv"],
    paths: ["a.b", "c"],
  });
});
