// Several recorders in one folder, and folders in a bad state.

import * as files from "node:fs";
import process from "node:process";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { basename, join } from "@std/path";
import { flightRecorder } from "../../mod.ts";
import { checksum } from "../../src/recorder/format.ts";
import { LINUX_ONLY, range, unprivileged } from "../support/files.ts";
import { collecting, messages, parseLines, RUNTIME, test, until } from "../support/harness.ts";
import { BIN, program, quote, run } from "../support/processes.ts";
import {
  DIED,
  killedAfter,
  nextStart,
  onlyRing,
  ready,
  recording,
  rings,
} from "../support/recorder.ts";

const NEEDS_NAMESPACES = {
  needs: ["unshare"],
  skip: process.getuid() === 0 ? LINUX_ONLY : "it needs root",
};

function spin(log) {
  log.debug("spinning");
  fs.writeSync(1, "ready");
  // As blocked as a loop would be, without the load.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100_000);
}

function age(dir) {
  for (const name of files.readdirSync(dir)) {
    files.utimesSync(join(dir, name), 1e9, 1e9);
  }
}

function remove(dir, ending) {
  for (
    const name of files.readdirSync(dir).filter((name) => ending.test(name))
  ) {
    files.unlinkSync(join(dir, name));
  }
}

/** Changes a number in the header of the one ring in `dir`. */
function rewriteHeader(dir, at, value) {
  const bytes = new Uint8Array(files.readFileSync(rings(dir)[0]));
  const data = new DataView(bytes.buffer);
  data.setUint32(at, value, true);
  data.setInt32(12, checksum(data, 12, 48), true);
  files.writeFileSync(rings(dir)[0], bytes);
}

for (const [kind, folder] of [["a", "flight"], ["a long", "f".repeat(120)]]) {
  test(
    `in ${kind} folder, one that is blocked for long is alive until it is killed`,
    async (t) => {
      const dir = join(t.dir, folder);
      const running = await ready(t, recording(dir, spin));
      age(dir);
      const before = files.readdirSync(dir).sort();
      assertEquals([nextStart(dir).records, files.readdirSync(dir).sort()], [
        [],
        before,
      ]);
      assertEquals(onlyRing(dir).records.map(({ msg }) => msg), ["spinning"]);
      await running.stop();
      assertEquals(messages(nextStart(dir).records), ["*spinning", DIED]);
      assertEquals(files.readdirSync(dir), [basename(rings(dir)[0])]);
    },
    { skip: LINUX_ONLY },
  );
}

test("one whose socket's backlog is full is alive", async (t) => {
  await ready(t, recording(t.dir, spin));
  const socket = join(
    t.dir,
    files.readdirSync(t.dir).find((name) => name.endsWith(".sock")),
  );
  const fill = program(
    async (_, socket) => {
      const { connect } = process.getBuiltinModule("node:net");
      for (let n = 0; n < 10_000; n++) {
        const error = await new Promise((resolve) => {
          const client = connect(socket, () => resolve(void client.destroy()))
            .on("error", resolve);
        });
        if (error) {
          return console.log(error.code);
        }
      }
    },
    socket,
    { runtime: "node" },
  );
  assertEquals((await run(fill)).stdout, "EAGAIN\n");
  remove(t.dir, /\.lock$/);
  age(t.dir);
  assertEquals(nextStart(t.dir).deaths, []);
}, { skip: BIN.node ? LINUX_ONLY : "it needs Node" });

test("a child that outlives a process does not keep it alive", async (t) => {
  const { stdout } = await run(recording(t.dir, (_, { kill }) => {
    const { spawn } = process.getBuiltinModule("node:child_process");
    fs.writeSync(
      1,
      String(spawn("sleep", ["100"], { stdio: "ignore", detached: true }).pid),
    );
    kill();
  }));
  assertMatch(stdout, /^[1-9]\d+$/);
  t.defer(() => process.kill(Number(stdout)));
  assertEquals(nextStart(t.dir).deaths.length, 1);
});

test(
  "a cluster's worker is dead once it is killed, though its primary lives",
  async (t) => {
    const command = program(({ createLogger, flightRecorder }, dir) => {
      const cluster = process.getBuiltinModule("node:cluster");
      if (cluster.isPrimary) {
        setTimeout(() => {}, 100_000);
        return void cluster.fork().on("exit", () => console.log("ready"));
      }
      flightRecorder(createLogger(), dir, { maxBytes: "8KB" });
      setTimeout(() => process.kill(process.pid, "SIGKILL"), 100);
    }, t.dir);
    await ready(t, command);
    // So that only the socket can tell.
    rewriteHeader(t.dir, 20, process.pid);
    assertEquals(nextStart(t.dir).deaths.length, 1);
  },
  { skip: RUNTIME === "deno" ? "its lock tells" : undefined },
);

test(
  "containers that all have pid 1 tell the live from the dead",
  async (t) => {
    const contained = (
      main,
    ) => [
      "unshare",
      "-pf",
      "--kill-child",
      "--mount-proc",
      ...recording(t.dir, main),
    ];
    const deathsSeen = async () => parseLines((await run(contained(() => {}))).stdout);
    const first = await ready(t, contained(spin));
    age(t.dir);
    assertEquals([await deathsSeen(), onlyRing(t.dir).pid], [[], 1]);
    await first.stop();
    const seen = await until(async () => (await deathsSeen()).find(({ msg }) => msg === DIED));
    assertEquals([seen.pid, await deathsSeen()], [1, []]);
  },
  NEEDS_NAMESPACES,
);

test("of several that start together, one reports each death", async (t) => {
  const victims = await Promise.all(
    range(3).map(() => ready(t, recording(t.dir, spin))),
  );
  await Promise.all(victims.map((victim) => victim.stop()));
  const gate = join(t.dir, "go");
  const command = program(({ createLogger, flightRecorder }, { dir, gate }) => {
    fs.writeSync(1, `"ready"\n`);
    const cell = new Int32Array(new SharedArrayBuffer(4));
    while (!fs.existsSync(gate)) Atomics.wait(cell, 0, 0, 1);
    flightRecorder(createLogger(), dir, { maxBytes: "8KB" });
  }, { dir: t.dir, gate });
  const starters = await Promise.all(range(4).map(() => ready(t, command)));
  files.writeFileSync(gate, "");
  const results = await Promise.all(starters.map(({ done }) => done));
  const reports = results.flatMap(({ stdout }) => parseLines(stdout)).filter((
    { msg },
  ) => msg === DIED);
  assertEquals(
    reports.map(({ pid }) => pid).sort(),
    victims.map(({ child }) => child.pid).sort(),
  );
  assertEquals(results.map(({ stderr }) => stderr).join(""), "");
});

test("a kill during recovery leaves the report to the next start, and to none before", async (t) => {
  await killedAfter(t.dir, "first");
  const second = await ready(
    t,
    program(({ createLogger, flightRecorder }, dir) => {
      function stall() {
        fs.writeSync(1, "ready");
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100_000);
      }
      flightRecorder(createLogger({ sinks: [stall] }), dir, {
        maxBytes: "8KB",
      });
    }, t.dir),
  );
  assertEquals(nextStart(t.dir).records, []);
  await second.stop();
  const { records, deaths } = nextStart(t.dir);
  assertEquals(messages(records), ["*first", DIED, DIED]);
  assertEquals([deaths[1].pid, nextStart(t.dir).records], [
    second.child.pid,
    [],
  ]);
});

test("a report that a sink has not yet delivered is made again after a kill", async (t) => {
  await killedAfter(t.dir, "first");
  await run(program(({ createLogger, flightRecorder }, dir) => {
    const unreachable = () => new Promise(() => {});
    flightRecorder(createLogger({ sinks: [unreachable] }), dir, {
      maxBytes: "8KB",
    });
    process.kill(process.pid, "SIGKILL");
  }, t.dir));
  const seen = [];
  const { log } = collecting({
    sinks: [(record) => Promise.resolve(void seen.push(record))],
  });
  t.defer(flightRecorder(log, t.dir, { maxBytes: "8KB" }));
  assertEquals(messages(seen), ["*first", DIED, DIED]);
  await until(() => rings(t.dir).filter((path) => path.endsWith(".dead.ring")).length === 2);
});

test("in a crash loop each death is reported once, three rings stay, and other files too", async (t) => {
  const others = [
    "app.log",
    "flight-plan.ring",
    "flight-1-abc.sock",
    "x.dead.ring",
  ];
  for (const name of others) files.writeFileSync(join(t.dir, name), name);
  age(t.dir);
  for (const n of range(5)) {
    const output = await killedAfter(t.dir, `run ${n}`);
    assertEquals(
      messages(parseLines(output)),
      n === 0 ? [] : [`*run ${n - 1}`, DIED],
    );
  }
  nextStart(t.dir);
  const kept = rings(t.dir).map((path) => /run \d/.exec(files.readFileSync(path, "latin1"))[0]);
  assertEquals([kept.sort(), files.readdirSync(t.dir).length], [[
    "run 2",
    "run 3",
    "run 4",
  ], 7]);
  assertEquals(
    others.map((name) => files.readFileSync(join(t.dir, name), "utf8")),
    others,
  );
});

test("a report replays nothing of the run that makes it", async (t) => {
  await killedAfter(t.dir, "first");
  const { log, records } = collecting();
  log.debug("of this run");
  flightRecorder(log, t.dir)();
  assertEquals(messages(records), ["*first", DIED]);
});

test(
  "a bad file gives one report, and the good ring beside it is recovered",
  async (t) => {
    await killedAfter(t.dir, "good");
    const good = new Uint8Array(files.readFileSync(rings(t.dir)[0]));
    const path = (n) => join(t.dir, `flight-${n}-0123456789abcdef.ring`);
    const bad = [
      good.with(20, good[20] ^ 1),
      good.subarray(0, 60),
      "text",
      good.with(8, 9),
      "",
    ];
    bad.forEach((bytes, n) => files.writeFileSync(path(n), bytes));
    files.mkdirSync(path(5));
    files.writeFileSync(path(6), good.subarray(0, 5000));
    await run(["mkfifo", path(7)]);
    const { records, errors } = nextStart(t.dir);
    assertEquals(messages(records), ["*good", DIED]);
    assertEquals(
      errors.map(({ message }) => message).sort().map((text) => text.split(`": `)[1]),
      [
        "its header is damaged",
        "it is truncated to 60 bytes",
        "it is not a flight recorder's file",
        "its format is version 9, newer than 1",
        "it is truncated to 0 bytes",
        "it is not a file",
        "it is truncated to 5000 of 65536 bytes",
        "it is not a file",
      ],
    );
    assertEquals(nextStart(t.dir).errors, []);
  },
  { needs: ["mkfifo"], skip: LINUX_ONLY },
);

test("with no lock or socket, a pid that is gone or a silent minute means death", async (t) => {
  const running = await ready(t, recording(t.dir, spin));
  remove(t.dir, /\.(lock|sock)$/);
  assertEquals(nextStart(t.dir).deaths, []);
  await running.stop();
  assertEquals(nextStart(t.dir).deaths.length, 1);

  remove(t.dir, /./);
  await killedAfter(t.dir, "its pid is in use again");
  remove(t.dir, /\.(lock|sock)$/);
  rewriteHeader(t.dir, 20, process.pid);
  assertEquals(nextStart(t.dir).deaths, []);
  age(t.dir);
  assertEquals(nextStart(t.dir).deaths.length, 1);
});

test("a live process of a newer format is not taken for dead, also with no lock or socket", async (t) => {
  const running = await ready(t, recording(t.dir, spin));
  remove(t.dir, /\.(lock|sock)$/);
  const [ring] = rings(t.dir);
  files.writeFileSync(ring, files.readFileSync(ring).with(8, 2), { flag: "r+" });
  assertEquals([nextStart(t.dir).errors, rings(t.dir)], [[], [ring]]);
  await running.stop();
  assertMatch(nextStart(t.dir).errors.join(), /^[^,]*version 2, newer than 1$/);
});

test("an idle recorder keeps its ring's time fresh", async (t) => {
  t.defer(flightRecorder(collecting().log, t.dir, { maxBytes: "8KB" }));
  age(t.dir);
  assert(await until(() => files.statSync(rings(t.dir)[0]).mtimeMs > 1e12 + 1));
});

test(
  "a lock or socket of another machine proves nothing, so its ring waits for a silent minute",
  async (t) => {
    await killedAfter(t.dir, "on a network disk");
    rewriteHeader(t.dir, 32, 1);
    assertEquals(nextStart(t.dir).deaths, []);
    remove(t.dir, /\.lock$/);
    assertEquals(nextStart(t.dir).deaths, []);
    age(t.dir);
    assertEquals(nextStart(t.dir).deaths.length, 1);
  },
  { skip: LINUX_ONLY },
);

test("what a kill during set-up left is cleared without a report", async (t) => {
  await killedAfter(t.dir, "first");
  files.renameSync(rings(t.dir)[0], `${rings(t.dir)[0]}.tmp`);
  const { records, errors } = nextStart(t.dir);
  assertEquals([records, errors, files.readdirSync(t.dir)], [[], [], []]);
});

function carryOn(log) {
  log.debug("step");
  log.info("still here");
}

test("an unwritable folder costs the recorder, with one report", async (t) => {
  await killedAfter(t.dir, "first");
  const before = files.readdirSync(t.dir).sort();
  files.chmodSync(t.dir, 0o500);
  t.defer(() => files.chmodSync(t.dir, 0o700));
  for (const dir of [t.dir, join(t.dir, "new"), rings(t.dir)[0]]) {
    const { code, stdout, stderr } = await run(
      unprivileged(recording(dir, carryOn)),
    );
    assertEquals([code, messages(parseLines(stdout))], [0, ["still here"]]);
    assertMatch(stderr, /^treering: Cannot record in ".*": .+\n$/);
  }
  assertEquals(files.readdirSync(t.dir).sort(), before);
}, { needs: ["setpriv"], skip: LINUX_ONLY });

test("a folder that is deleted is made again, with all that the ring held", async (t) => {
  const dir = join(t.dir, "flight");
  const running = await ready(
    t,
    recording(dir, async (log, { logTasks, dir }) => {
      logTasks(log, "import", () => new Promise(() => log.debug("before")))();
      fs.rmSync(dir, { recursive: true });
      log.debug("meanwhile");
      while (!fs.existsSync(dir)) await new Promise((resolve) => setTimeout(resolve, 20));
      log.debug("after");
      fs.writeSync(1, "ready");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100_000);
    }),
  );
  age(dir);
  assertEquals(nextStart(dir).records, []);
  await running.stop();
  const { records, deaths } = nextStart(dir);
  assertEquals(messages(records), ["*before", "*meanwhile", "*after", DIED]);
  assertEquals(deaths[0].inFlight.map(({ task }) => task), ["import"]);
});

test("a deleted folder that cannot be made again costs the recorder, with one report", async (t) => {
  const dir = join(t.dir, "flight");
  const { log, errors } = collecting();
  const stop = flightRecorder(log, dir, { maxBytes: "8KB" });
  files.rmSync(dir, { recursive: true });
  files.writeFileSync(dir, "in the way");
  await until(() => errors.length > 0);
  log.debug("step");
  stop();
  assertMatch(errors.map(({ message }) => message).join("\n"), /^Cannot record in ".*": .+$/);
});

test("an orderly exit in a folder that has turned read-only is no death", async (t) => {
  const main = async (_, { dir, argument }) => {
    const { Worker } = process.getBuiltinModule("node:worker_threads");
    await new Promise((resolve) => new Worker(argument).once("message", resolve));
    fs.chmodSync(dir, 0o500);
    process.exit();
  };
  const thread = recording(t.dir, () => {
    process.getBuiltinModule("node:worker_threads").parentPort.postMessage("started");
    setTimeout(() => {}, 100_000);
  }).at(-1);
  const { code, stderr } = await run(unprivileged(recording(t.dir, main, { argument: thread })));
  files.chmodSync(t.dir, 0o700);
  assertEquals([code, stderr, rings(t.dir).length], [0, "", 2]);
  const { records, errors } = nextStart(t.dir);
  assertEquals([records, errors, files.readdirSync(t.dir)], [[], [], []]);
}, { needs: ["setpriv"], skip: LINUX_ONLY });

test(
  "a disk that fills later harms no ring, and on a full one the dead are still reported",
  async (t) => {
    const fill = recording(t.dir, (log, { dir, kill }) => {
      try {
        fs.writeFileSync(`${dir}/ballast`, new Uint8Array(1_000_000));
      } catch {
        for (let n = 0; n < 2000; n++) log.debug(`step ${n}`);
        kill();
      }
    });
    const script = `mount -t tmpfs -o size=256k none '${t.dir}' && (${
      quote(fill)
    }; true) 2>/dev/null
    ${quote(recording(t.dir, carryOn))} && ls '${t.dir}' | grep -c -v dead.ring`;
    const { code, stdout, stderr } = await run([
      "unshare",
      "-m",
      "sh",
      "-c",
      script,
    ]);
    const lines = parseLines(stdout);
    assertEquals([code, lines.pop()], [0, 1]);
    assertEquals(messages(lines.slice(-3)), ["*step 1999", DIED, "still here"]);
    assertMatch(
      stderr,
      /^treering: Cannot record in ".*": .*(ENOSPC|No space).*\n$/,
    );
  },
  NEEDS_NAMESPACES,
);

test(
  "a write that fails later costs the recorder, with one report and no stale ring",
  async (t) => {
    const { code, stdout, stderr } = await run(
      recording(t.dir, (log, { dir }) => {
        const { execFileSync } = process.getBuiltinModule("node:child_process");
        execFileSync("prlimit", [`--pid=${process.pid}`, "--fsize=1000"]);
        for (let n = 0; n < 100; n++) log.debug("step");
        log.info(
          `${fs.readdirSync(dir).filter((name) => name.endsWith(".ring")).length} rings`,
        );
      }),
    );
    assertEquals(
      [code, messages(parseLines(stdout)), files.readdirSync(t.dir)],
      [
        0,
        ["0 rings"],
        [],
      ],
    );
    assertMatch(stderr, /^treering: Cannot record in ".*": EFBIG.*\n$/);
  },
  {
    needs: ["prlimit"],
    skip: RUNTIME === "node" ? LINUX_ONLY : "its ring is mapped",
  },
);
