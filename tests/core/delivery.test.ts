// What each kind of sink gets from each thing that starts a replay.

import { assertEquals } from "@std/assert";
import { createLogger, logRequests, logTasks, throttle } from "../../mod.ts";
import { collecting, messages, parseLines, sleep, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";

const SINKS = {
  plain: {},
  debug: { level: "debug" },
  error: { level: "error" },
  named: { names: ["db"] },
  filtered: { filter: (record) => record.message === "query" },
  "no replays": { backtrace: false },
};

/** Keeps one record of its own name and one of `db`'s, in whatever scope is ambient. */
function keepTwo(log) {
  log.debug("step");
  log.child("db").debug("query");
}

/** A task that is slow by any clock, as it waits for the clock to move. */
function slowTask(log, body) {
  return logTasks(log, "job", () => {
    body();
    for (const start = performance.now(); performance.now() - start < 0.01;);
  }, { slowMs: 0 });
}

/** Each gets the logger that the work is wrapped with, and the root. */
const STARTS = {
  error: (log, root) => log.scope().run(() => (keepTwo(root), log.error("failed"))),
  dump: (log, root) => log.scope().run(() => (keepTwo(root), log.dump())),
  slow: (log, root) => slowTask(log, () => keepTwo(root))(),
  picked: (log, root) => logTasks(log, "job", () => keepTwo(root), { dumpWhen: () => true })(),
  stuck(log, root) {
    // Timers fire in the order that they are due.
    logTasks(log, "job", () => (keepTwo(root), new Promise(() => {})), {
      stuckAfter: 1,
    })();
    return sleep(20);
  },
  aborted(log, root) {
    const signal = AbortSignal.abort();
    const handler = logRequests(log, async () => {
      keepTwo(root);
      await Promise.reject(signal.reason);
    });
    return handler(new Request("http://localhost/", { signal })).catch(
      () => {},
    );
  },
};

/** What each of `SINKS` gets, as text. `*` marks a replayed record. */
async function received(start, options = {}) {
  const got = {};
  const sinks = Object.entries(SINKS).map(([name, selection]) => {
    got[name] = [];
    return { ...selection, write: (record) => void got[name].push(record) };
  });
  const root = createLogger({ sinks, ...options });
  await STARTS[start](root.child("work"), root);
  return Object.fromEntries(
    Object.keys(got).map((name) => [name, messages(got[name]).join(", ")]),
  );
}

test("an error replays to the sinks that take the error, and to no other", async () => {
  assertEquals(await received("error"), {
    plain: "*step, *query, failed",
    debug: "step, query, failed",
    error: "*step, *query, failed",
    named: "",
    filtered: "",
    "no replays": "failed",
  });
});

test("dump replays to every sink that takes replays", async () => {
  assertEquals(await received("dump"), {
    plain: "*step, *query",
    debug: "step, query",
    error: "*step, *query",
    named: "*query",
    filtered: "*query",
    "no replays": "",
  });
});

const WARNINGS = {
  slow: "slow task",
  stuck: "task stuck",
  aborted: "request aborted",
};

test("aborted work replays to no sink whose own level leaves out the warning", async () => {
  assertEquals(await received("aborted"), {
    plain: "*step, *query, request aborted",
    debug: "step, query, request aborted",
    error: "",
    named: "*query",
    filtered: "*query",
    "no replays": "request aborted",
  });
});

test("aborted work replays nothing under a silent name, or with no trigger", async () => {
  assertEquals((await received("aborted", { level: "info,work=silent" })).plain, "");
  for (const backtrace of ["silent", "error,work=silent"]) {
    assertEquals((await received("aborted", { backtrace })).plain, "request aborted");
  }
});

for (const start of ["slow", "stuck"]) {
  const warning = WARNINGS[start];

  test(`${start} work replays to every sink, and its warning ends each replay`, async () => {
    assertEquals(await received(start), {
      plain: `*step, *query, ${warning}`,
      debug: `step, query, ${warning}`,
      error: `*step, *query, *${warning}`,
      named: "*query",
      filtered: "*query",
      "no replays": warning,
    });
  });

  test(`${start} work is replayed under a silent name, and with no trigger`, async () => {
    assertEquals(
      (await received(start, { level: "info,work=silent" })).plain,
      "*step, *query",
    );
    const { plain } = await received(start, { backtrace: "silent" });
    assertEquals(plain, `*step, *query, ${warning}`);
  });
}

for (const [start, warning] of Object.entries(WARNINGS)) {
  test(`${start} work writes its warning below the logger's level, beyond limit`, async () => {
    const { plain } = await received(start, {
      level: "error",
      backtrace: { limit: 1 },
    });
    assertEquals(plain, `*query, *${warning}`);
    assertEquals(
      (await received(start, { level: "error", backtrace: { limit: 0 } }))
        .plain,
      "",
    );
  });

  test(`${start} work that the budget refuses writes only its warning`, async () => {
    const { plain, error } = await received(start, {
      backtrace: { budget: { limit: 0 } },
    });
    assertEquals([plain, error], [warning, ""]);
  });
}

test("work that dumpWhen picks ends its replay with its own record, if that is kept", async () => {
  assertEquals(await received("picked"), {
    plain: "*step, *query, *task",
    debug: "step, query, task",
    error: "*step, *query, *task",
    named: "*query",
    filtered: "*query",
    "no replays": "",
  });
  assertEquals(
    (await received("picked", { ring: { level: "info" } })).plain,
    "",
  );
});

test("work that dumpWhen picks is replayed even if a transform drops its record", async () => {
  const transform = (record) => record.message === "task" ? null : record;
  assertEquals(
    (await received("picked", { transform })).plain,
    "*step, *query",
  );
});

test("slow work takes one replay from the budget, also when warnings start replays", () => {
  const { log, records } = collecting({
    backtrace: { level: "warn", budget: { limit: 2 } },
  });
  const task = slowTask(log, () => log.debug("step"));
  for (let i = 0; i < 3; i++) task();
  assertEquals(messages(records), [
    "*step",
    "slow task",
    "*step",
    "slow task",
    "slow task",
  ]);
  assertEquals(records.at(-1).fields.backtraceSkipped, 1);
});

test("a crash replays to every sink, and is itself written by level", async () => {
  const main = ({ captureUncaught, createLogger }, kinds) => {
    const sinks = Object.entries(kinds).map(([name, selection]) => ({
      ...selection,
      write: ({ backtrace, message }) => console.log(`${name}: ${backtrace ? "*" : ""}${message}`),
    }));
    const log = createLogger({
      sinks,
      backtrace: { level: "silent", budget: { limit: 0 } },
    });
    captureUncaught(log);
    log.scope().child("db").debug("query");
    setTimeout(() => JSON.parse("{"));
  };
  const kinds = {
    error: SINKS.error,
    named: SINKS.named,
    none: SINKS["no replays"],
  };
  const { stdout } = await run(program(main, kinds));
  assertEquals(stdout.trim().split("\n"), [
    "error: *query",
    "named: *query",
    "error: uncaught error",
    "none: uncaught error",
  ]);
});

test("slow tasks that a throttle folds replay nothing, as failed ones do", async () => {
  const { log, records } = collecting({ transform: throttle({ limit: 1 }) });
  const task = slowTask(log, () => log.debug("step"));
  for (let i = 0; i < 3; i++) task();
  await log.flush();
  assertEquals(messages(records), ["*step", "slow task", "slow task"]);
  assertEquals(records[2].fields.folded, 2);
});

const SINK_WORK = {
  "runs a slow task": (log) => slowTask(log, () => log.debug("saving"))(),
  "runs a task that dumpWhen picks": (log) =>
    logTasks(log, "save", () => {}, { dumpWhen: () => true })(),
  "calls dump": (log) => (log.debug("saving"), log.dump({ all: true })),
};

for (const [name, work] of Object.entries(SINK_WORK)) {
  test(`an async sink that ${name} after an await gets one write for one record`, async () => {
    let writes = 0;
    const sink = async () => {
      const bounded = ++writes < 20;
      await null;
      if (bounded) work(log);
    };
    const log = createLogger({ sinks: [sink] });
    log.info("one");
    await log.flush();
    await log.flush();
    assertEquals(writes, 1);
  });
}

test("a crash in work that an async sink is waiting for is logged", async () => {
  const main = ({ captureUncaught, consoleSink, createLogger }) => {
    const broken = {
      level: ["info"],
      write: async () => await new Promise(() => setTimeout(() => JSON.parse("{"))),
    };
    const log = createLogger({ sinks: [consoleSink(), broken] });
    captureUncaught(log);
    log.info("starts it");
  };
  const { stdout } = await run(program(main));
  assertEquals(messages(parseLines(stdout)), ["starts it", "uncaught error"]);
});
