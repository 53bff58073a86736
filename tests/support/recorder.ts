// Flight recorders in real processes, and what the next start makes of their folders.

import { readdirSync, readFileSync } from "node:fs";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { flightRecorder } from "../../mod.ts";
import { isRingName, readRing } from "../../src/recorder/read.ts";
import { collecting, until } from "./harness.ts";
import { program, run, start } from "./processes.ts";

export const DIED = "previous run died";

/** The paths of the rings in `dir`. */
export function rings(dir) {
  return readdirSync(dir).filter(isRingName).sort().map((name) => join(dir, name));
}

/** What the one ring in `dir` holds, with its lines parsed as `records`. */
export function onlyRing(dir) {
  assertEquals(rings(dir).length, 1);
  const ring = readRing(readFileSync(rings(dir)[0]));
  return { ...ring, records: ring.lines.map((line) => JSON.parse(line)) };
}

/** Starts and stops a recorder on `dir`. `deaths` has the fields of each report. */
export function nextStart(dir, options = undefined) {
  const { log, records, errors } = collecting();
  flightRecorder(log, dir, options)();
  const deaths = records.filter(({ message }) => message === DIED).map(({ fields }) => fields);
  return { records, errors, deaths };
}

/**
 * The command for a script that starts a recorder on `dir`, and then runs `main(log, tools)`.
 * `tools` has the library's exports, `stop`, `dir`, `argument` and `kill`, which is a SIGKILL.
 */
export function recording(dir, main, { argument = undefined, maxBytes = "64KB", ...how } = {}) {
  const script = `async (treering, { dir, argument, maxBytes }) => {
    const log = treering.createLogger();
    const stop = treering.flightRecorder(log, dir, { maxBytes });
    const kill = () => process.kill(process.pid, "SIGKILL");
    await (${main})(log, { ...treering, stop, dir, argument, kill });
  }`;
  return program(script, { dir, argument, maxBytes }, how);
}

/** Leaves in `dir` the ring of a process whose last record was `message`. Gives its output. */
export async function killedAfter(dir, message, how = {}) {
  const main = (log, { argument, kill }) => {
    log.debug(argument);
    kill();
  };
  const result = await run(recording(dir, main, { ...how, argument: message }));
  assertEquals([result.signal, result.stderr], ["SIGKILL", ""]);
  return result.stdout;
}

/** Starts `command`, and waits until it has printed "ready". */
export async function ready(t, command, options = undefined) {
  const running = start(command, options);
  t.defer(() => running.stop());
  await until(() => running.stdout.includes("ready") || running.child.exitCode !== null);
  assertEquals([running.child.exitCode, running.stderr], [null, ""]);
  return running;
}

/** Numbers from 0 up to `limit`, the same for each `seed`. */
export function seeded(seed) {
  return (limit) => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor(seed / 2 ** 32 * limit);
  };
}
