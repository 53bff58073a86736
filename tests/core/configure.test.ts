// The default tree across `configure`, exit, and other copies of the module.

import process from "node:process";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { installCopy } from "../support/copies.ts";
import { messages, parseLines, readJsonLines, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

async function printed(main, argument) {
  const { stdout, stderr } = await run(program(main, argument));
  assertEquals(stderr, "");
  return parseLines(stdout);
}

test("a record written before configure is not written again to the new sinks", async ({ dir }) => {
  const path = join(dir, "app.log");
  await printed(async ({ configure, parseConfig }, path) => {
    const load = () => configure(parseConfig({ sinks: [{ type: "file", path }] }));
    const log = load();
    for (let i = 0; i < 400; i++) log.info("written");
    log.debug("kept");
    load();
    await log.flush();
    load();
    log.error("failed");
    await log.close();
  }, path);
  assertEquals(messages(readJsonLines(path)), [
    ...Array(400).fill("written"),
    "*kept",
    "failed",
  ]);
});

test("a sink that stays through configure is still owed what only the others had", async () => {
  const lines = await printed(({ configure, consoleSink }) => {
    const stays = consoleSink({ level: "error" });
    configure({ sinks: [stays, () => {}] }).info("before");
    configure({ sinks: [stays] }).error("failed");
  });
  assertEquals(messages(lines), ["*before", "failed"]);
});

test("a kept record is masked under the rules that held at its call", async () => {
  const lines = await printed(({ configure }) => {
    configure({ redact: { keys: ["ssn"] } }).debug("kept", {
      ssn: "123",
      token: "t",
    });
    configure({ redact: false }).dump();
  });
  assertEquals([lines[0].ssn, lines[0].token], ["[Redacted]", "[Redacted]"]);
});

test("configure releases what groups and transforms hold to the sinks that are leaving", async () => {
  const lines = await printed(({ configure, throttle }) => {
    const log = configure({ transform: throttle({ limit: 1 }) });
    for (let i = 0; i < 3; i++) log.info("again");
    log.scope({}, { group: true }).info("held");
    configure({ sinks: [] });
    console.log('{"msg":"configured"}');
  });
  assertEquals(messages(lines), ["again", "held", "again", "configured"]);
  assertEquals(lines[2].folded, 2);
});

test("a group's lines are written at exit, with no other hook in the process", async () => {
  const lines = await printed(({ createLogger }) => {
    createLogger().scope({}, { group: true }).info("held");
    console.log('{"msg":"exiting"}');
    process.exit(0);
  });
  assertEquals(messages(lines), ["exiting", "held"]);
});

test("a library's own copy forwards to the configured one until it is configured", async (t) => {
  const main = async (app, url) => {
    const library = await import(url);
    const db = library.getLogger("db").child({ pool: 1 });
    db.info("nobody is configured");
    const log = app.configure({
      name: "app",
      level: "info,app.db.chatty=warn",
    });
    log.scope({ job: 7 }).run(() => {
      db.debug("query", { password: "x" });
      db.child("chatty").info("below its level");
      db.error("failed");
    });
    library.configure({ name: "own" });
    db.error("on its own");
    log.info("not forwarded");
  };
  const { stdout, stderr } = await run(program(main, installCopy(t.dir)));
  assertEquals(messages(parseLines(stderr)), ["nobody is configured"]);
  const lines = parseLines(stdout);
  assertEquals(
    messages(lines).map((message, i) => `${lines[i].logger}: ${message}`),
    [
      "app.db: *query",
      "app.db.chatty: *below its level",
      "app.db: failed",
      "own.db: on its own",
      "app: not forwarded",
    ],
  );
  assertEquals([lines[0].job, lines[0].pool, lines[0].password], [
    7,
    1,
    "[Redacted]",
  ]);
});

test("an error in one scope of a copy that forwards replays no other scope", async (t) => {
  const main = async (app, url) => {
    const log = app.configure();
    const jobs = (await import(url)).getLogger("jobs");
    log.debug("the app's");
    const [first, second] = [jobs.scope(), jobs.scope()];
    first.debug("first's");
    second.scope().run(() => jobs.debug("second's"));
    second.error("second failed");
    log.error("the app failed");
  };
  const { stdout } = await run(program(main, installCopy(t.dir)));
  assertEquals(messages(parseLines(stdout)), [
    "*second's",
    "second failed",
    "*the app's",
    "the app failed",
  ]);
});
