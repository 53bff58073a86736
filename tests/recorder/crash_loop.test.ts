// An app that dies at each start, before a sink has delivered the report of the last death.

import { copyFileSync, readFileSync, renameSync, utimesSync } from "node:fs";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "@std/path";
import { range } from "../support/files.ts";
import { parseLines, test } from "../support/harness.ts";
import { program, run } from "../support/processes.ts";
import { DIED, killedAfter, nextStart, rings } from "../support/recorder.ts";

function dieAtStart({ consoleSink, createLogger, flightRecorder, httpSink }, dir) {
  // The process never turns its event loop, so nothing is sent.
  const log = createLogger({ sinks: [consoleSink(), httpSink("http://127.0.0.1:9/")] });
  flightRecorder(log, dir, { maxBytes: "8KB" });
  log.debug(`run ${process.pid}`);
  process.kill(process.pid, "SIGKILL");
}

test("a death is reported three times at most, and those given up are counted", async (t) => {
  const command = program(dieAtStart, t.dir);
  const reported = [];
  for (const _ of range(9)) {
    const { stdout } = await run(command);
    reported.push(...parseLines(stdout).filter(({ msg }) => msg === DIED).map(({ pid }) => pid));
    assert(rings(t.dir).length <= 7);
  }
  const pids = [...new Set(reported)];
  const times = pids.map((pid) => reported.filter((each) => each === pid).length);
  assertEquals(times, [3, 3, 3, 3, 3, 3, 2, 1]);

  const { deaths, errors } = nextStart(t.dir);
  assertEquals(deaths.map(({ givenUp }) => givenUp), [6, undefined, undefined]);
  assertEquals(deaths.slice(0, 2).map(({ pid }) => pid), pids.slice(-2));
  assertMatch(errors.join("\n"), /^Error: Cannot report the deaths in .*gave up on 6 so far$/);
  const kept = rings(t.dir).map((path) =>
    Number(/run (\d+)/.exec(readFileSync(path, "latin1"))[1])
  );
  assertEquals(kept.sort(), deaths.map(({ pid }) => pid).sort());
  assertEquals(nextStart(t.dir), { records: [], errors: [], deaths: [] });
});

test("of the rings that an earlier release piled up, seven are repeated and the rest counted", async (t) => {
  await killedAfter(t.dir, "not yet reported");
  const [fresh] = rings(t.dir);
  const [, reporter] = /flight-([^.]*)\.ring$/.exec(fresh);
  for (const n of range(14)) {
    const path = join(t.dir, `flight-${n + 1}-0123456789abcdef.ring`);
    copyFileSync(fresh, path);
    utimesSync(path, 1e9 + n, 1e9 + n);
    renameSync(path, path.replace(/ring$/, `by-${reporter}.ring`));
  }
  const { deaths } = nextStart(t.dir);
  assertEquals([deaths.length, deaths[0].givenUp, rings(t.dir).length], [8, 7, 3]);
});
