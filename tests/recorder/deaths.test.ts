import { readdirSync } from "node:fs";
import process from "node:process";
import { assert, assertEquals } from "@std/assert";
import { LINUX_ONLY } from "../support/files.ts";
import { messages, RUNTIME, test } from "../support/harness.ts";
import { quote, run } from "../support/processes.ts";
import { DIED, nextStart, ready, recording } from "../support/recorder.ts";

const withoutCore = (
  command,
) => ["sh", "-c", `ulimit -c 0; exec ${quote(command)}`];

test("after SIGKILL, the next start names the work in flight and replays no work that had ended", async (t) => {
  const began = Date.now();
  const running = await ready(
    t,
    recording(t.dir, async (log, { logRequests, logTasks }) => {
      log.debug("starting");
      logTasks(log, "finished", () => log.debug("of a finished task"))();
      log.scope({ user: "ada" }).debug("of a plain scope");
      logTasks(log, "import", () => {
        log.debug("reading", { apiKey: "sk_1" });
        return new Promise(() => {});
      })();
      await new Promise((resolve) => setTimeout(resolve, 60));
      logRequests(log, () => {
        log.scope({ step: 2 }).child("db").debug("in the same tick");
        fs.writeSync(1, "ready");
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
      })(new Request("http://localhost/report?token=abc", { method: "POST" }));
    }),
  );
  await running.stop();
  const killed = Date.now();

  const { records, deaths: [death], errors } = nextStart(t.dir);
  assertEquals(messages(records), [
    "*starting",
    "*of a plain scope",
    "*reading",
    "*in the same tick",
    DIED,
  ]);
  const [, , reading, last, report] = records;
  assertEquals([errors, report.level, reading.fields.apiKey], [
    [],
    "error",
    "[Redacted]",
  ]);
  assertEquals([last.name, last.level, last.fields.step], ["db", "debug", 2]);
  assertEquals(Object.keys(death), [
    "pid",
    "startedAt",
    "lastRecordAt",
    "rss",
    "inFlight",
  ]);
  assertEquals([death.pid, Date.parse(death.lastRecordAt)], [
    running.child.pid,
    last.time,
  ]);
  const times = [
    began,
    Date.parse(death.startedAt),
    reading.time,
    last.time - 50,
    killed,
  ];
  assertEquals(times, times.toSorted((a, b) => a - b));
  assert(death.rss > 5e6);
  const [task, request] = death.inFlight;
  assertEquals([death.inFlight.length, task.task, task.taskId], [
    2,
    "import",
    reading.fields.taskId,
  ]);
  assertEquals([request.method, request.path], ["POST", "/report"]);
  assertEquals(request.requestId, last.fields.requestId);
  assert(
    task.ageMs >= request.ageMs + 50 && request.ageMs >= 0 &&
      task.ageMs <= killed - began,
  );
  assertEquals(nextStart(t.dir).records, []);
});

test("plain scopes inside work in flight are replayed however deep, and so are detached ones", async (t) => {
  await run(recording(t.dir, (log, { logTasks, kill }) =>
    logTasks(log, "import", async () => {
      const outer = log.scope({ step: 1 });
      const inner = outer.scope({ step: 2 });
      outer.debug("of an ended scope");
      outer.end();
      inner.debug("inside the ended one");
      log.scope({}, { detached: true }).debug("detached");
      await inner.run(async () => {
        await new Promise((resolve) => setTimeout(resolve));
        log.debug("ambient");
        kill();
      });
    })()));
  assertEquals(messages(nextStart(t.dir).records), [
    "*of an ended scope",
    "*inside the ended one",
    "*detached",
    "*ambient",
    DIED,
  ]);
});

test("limit is shared out, so talkative code cannot crowd out a quiet task", async (t) => {
  await run(recording(t.dir, (log, { logTasks, kill }) => {
    logTasks(log, "quiet", () => new Promise(() => log.debug("quiet")))();
    for (let n = 0; n < 100; n++) log.debug(`loud ${n}`);
    kill();
  }));
  const { records } = nextStart(t.dir, { limit: 3 });
  assertEquals(messages(records), ["*quiet", "*loud 98", "*loud 99", DIED]);
});

test("plain scopes, detached scopes and late work have one share of limit between them", async (t) => {
  await run(recording(t.dir, async (log, { logTasks, kill }) => {
    logTasks(log, "quiet", () => new Promise(() => log.debug("quiet")))();
    for (let n = 0; n < 50; n++) log.scope({ n }).debug(`plain ${n}`);
    log.scope({}, { detached: true }).debug("detached");
    await new Promise((resolve) => {
      logTasks(log, "finished", () => {
        log.debug("of a finished task");
        setTimeout(() => resolve(log.debug("late")));
      })();
    });
    for (let n = 0; n < 50; n++) log.debug(`loud ${n}`);
    kill();
  }));
  assertEquals(messages(nextStart(t.dir, { limit: 7 }).records), [
    ...["*quiet", "*plain 49", "*detached", "*late"],
    ...["*loud 47", "*loud 48", "*loud 49", DIED],
  ]);
});

test("with more work than the ring can name, the oldest and newest are, and all are counted", async (t) => {
  await run(recording(t.dir, (log, { logTasks, kill }) => {
    for (let n = 0; n < 300; n++) {
      logTasks(log, `job ${n}`, () => new Promise(() => {}))();
    }
    kill();
  }, { maxBytes: "4KB" }));
  const [{ inFlight, inFlightTotal }] = nextStart(t.dir).deaths;
  assertEquals([inFlight[0].task, inFlight.at(-1).task, inFlightTotal], [
    "job 0",
    "job 299",
    300,
  ]);
});

test("work that has ended leaves its room to later work, which stays named as the ring turns", async (t) => {
  await run(recording(t.dir, (log, { logTasks, kill }) => {
    for (let n = 0; n < 300; n++) logTasks(log, "finished", () => {})();
    logTasks(log, "unfinished", () => new Promise(() => {}))();
    for (let n = 0; n < 300; n++) log.debug("step", { n });
    kill();
  }, { maxBytes: "4KB" }));
  assertEquals(nextStart(t.dir).deaths[0].inFlight.map(({ task }) => task), ["unfinished"]);
});

test("the recorder goes on across configure, with the new ring level", async (t) => {
  await run(
    recording(
      t.dir,
      (_, { getLogger, configure, flightRecorder, dir, stop, kill }) => {
        stop();
        flightRecorder(getLogger(), dir, { maxBytes: "8KB" });
        getLogger().debug("before");
        configure({ ring: { level: "info" } });
        getLogger().debug("no longer kept");
        getLogger().info("after");
        kill();
      },
    ),
  );
  assertEquals(messages(nextStart(t.dir).records), ["*before", "*after", DIED]);
});

test(
  "a death at the memory limit leaves the last record, and the memory held",
  async (t) => {
    const flags = {
      deno: ["-A", "--v8-flags=--max-old-space-size=128"],
      node: ["--max-old-space-size=128"],
    };
    const command = recording(t.dir, (log, { logTasks }) => {
      logTasks(log, "hoard", () => {
        // Small objects, since Bun answers a large allocation that fails with an error.
        let hoard;
        for (let n = 0; n < 1000; n++) {
          log.debug("growing", { n });
          fs.writeSync(1, `${n}\n`);
          for (let i = 0; i < 50_000; i++) hoard = { hoard, i };
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4);
        }
      })();
    }, { flags: flags[RUNTIME] });
    // Bun has no limit of its own on the heap, so it gets the system's.
    const limit = RUNTIME === "bun" ? "ulimit -d 400000;" : "";
    const { signal, stdout } = await run([
      "sh",
      "-c",
      `ulimit -c 0; ${limit} exec ${quote(command)}`,
    ]);
    const { records, deaths: [death] } = nextStart(t.dir);
    assert(
      signal !== null && death.rss > 100e6,
      `${signal} with ${death.rss} bytes`,
    );
    assert(records.at(-2).fields.n >= Number(stdout.trim().split("\n").at(-1)));
    assertEquals(death.inFlight.map(({ task }) => task), ["hoard"]);
  },
  { skip: LINUX_ONLY },
);

const DEATHS = {
  "abort": () => process.abort(),
  "SIGTERM without a handler": () => {
    setTimeout(() => {}, 60_000);
    process.kill(process.pid, "SIGTERM");
  },
  "an uncaught error": () => void setTimeout(() => JSON.parse("{")),
  "an error at the top level": () => JSON.parse("{"),
  "an unhandled rejection": () => void Promise.reject(new Error("boom")),
  "an uncaught error whose handler only exits": () => {
    process.on("uncaughtException", () => process.exit(1));
    setTimeout(() => JSON.parse("{"));
  },
  "an uncaught error that another logger captured": (
    _,
    { captureUncaught, createLogger },
  ) => {
    captureUncaught(createLogger());
    setTimeout(() => JSON.parse("{"));
  },
  "SIGKILL after a captured error that was survived": (
    log,
    { captureUncaught, kill },
  ) => {
    captureUncaught(log);
    process.on(
      "uncaughtException",
      () => setTimeout(() => setTimeout(kill, 20), 20),
    );
    setTimeout(() => JSON.parse("{"));
  },
};

for (const [name, main] of Object.entries(DEATHS)) {
  test(`${name} is a death`, async (t) => {
    const script = `(log, tools) => { log.debug("last words"); return (${main})(log, tools); }`;
    const { code } = await run(withoutCore(recording(t.dir, script)));
    const { records, deaths } = nextStart(t.dir);
    assertEquals([code === 0, messages(records)[0], deaths.length], [
      false,
      "*last words",
      1,
    ]);
  });
}

const ORDERLY = {
  "running out of work": [0, () => {}],
  "process.exit": [3, () => process.exit(3)],
  "the runtime's own exit": [3, () => (globalThis.Deno ?? process).exit(3)],
  "SIGKILL after stop": [null, (_, { stop, kill }) => kill(stop())],
  "SIGKILL after close": [null, (log, { kill }) => log.close().then(kill)],
  "SIGTERM with a handler": [0, (log) => {
    process.once("SIGTERM", () => log.close().then(() => process.exit()));
    setTimeout(() => {}, 60_000);
    process.kill(process.pid, "SIGTERM");
  }],
  "running out of work after a handled error": [0, () => {
    process.on("uncaughtException", () => {});
    setTimeout(() => JSON.parse("{"));
  }],
};

for (const [name, [status, main]] of Object.entries(ORDERLY)) {
  test(`${name} leaves no file`, async (t) => {
    const { code, stderr } = await run(recording(t.dir, main));
    assertEquals([code, stderr, readdirSync(t.dir)], [status, "", []]);
  });
}

for (
  const crash of [DEATHS["an uncaught error"], DEATHS["an unhandled rejection"]]
) {
  const kind = String(crash).includes("reject") ? "a rejection" : "an error";
  test(`${kind} that captureUncaught logged leaves nothing to recover`, async (t) => {
    const script = `(log, tools) => { tools.captureUncaught(log); (${crash})(); }`;
    const { code, stdout, stderr } = await run(recording(t.dir, script));
    assertEquals([code, `${stdout}${stderr}`.includes(`"level":"fatal"`)], [
      1,
      true,
    ]);
    const { records, errors } = nextStart(t.dir);
    assertEquals([records, errors, readdirSync(t.dir)], [[], [], []]);
  });
}
