// What every test needs: a runner, a logger that collects, folders, and waiting on conditions.

import { mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import process from "node:process";
import { test as nodeTest } from "node:test";
import { existsSync } from "@std/fs";
import { fromFileUrl, join } from "@std/path";
import { createLogger } from "../../mod.ts";
import { whyTooOld } from "./oldest.ts";
import { cleanEnvironment, condaFolder, refuseWindows } from "./setup.js";

refuseWindows();
cleanEnvironment();

export const RUNTIME = globalThis.Deno ? "deno" : globalThis.Bun ? "bun" : "node";

/** The checkout, also when this file runs from the copy compiled for Node. */
export const ROOT = fromFileUrl(import.meta.url)
  .replace(/\/tests\/(\.build\/[^/]+\/tests\/)?support\/[^/]+$/, "");

/**
 * The milliseconds after which a wait counts as a hang. No test that passes comes near it, however
 * busy the machine. A child process gets twice that, and a test three times.
 */
export const PATIENCE = 90_000;

/** The path of `file` in a conda-forge package that the suite lists, for `needs` and to run it. */
export function fromConda(name, file = `bin/${name}`) {
  return join(condaFolder(ROOT, name), file);
}

/** The path of a program on PATH or in the system's folders, or `undefined`. */
export function which(program) {
  if (program.startsWith("/")) return existsSync(program) ? program : undefined;
  return [...process.env.PATH.split(":"), "/usr/sbin", "/sbin"]
    .map((folder) => join(folder, program))
    .find((path) => existsSync(path));
}

/** Programs that are used with the flags of util-linux, which macOS lacks or reads otherwise. */
const UTIL_LINUX = ["prlimit", "script", "setpriv", "unshare"];

/** The reason to skip a test that needs these programs, if there is one. */
function lackOf(programs) {
  const foreign = programs.find((name) =>
    process.platform !== "linux" && UTIL_LINUX.includes(name)
  );
  if (foreign) return `it needs the ${foreign} of util-linux`;
  const missing = programs.filter((name) => !which(name)).join(", ");
  return missing && `${missing} is not installed`;
}

/**
 * Declares a test. `fn` gets `{ defer, dir }`: `defer(cleanup)` runs `cleanup` when the test ends,
 * last first, and `dir` is a folder of its own. `needs` lists programs, by name or path: a missing
 * one skips the test, or fails it under TEST_ALL_PROGRAMS=1. `skip` is any other reason not to run.
 */
export function test(name, fn, { needs = [], skip = undefined, timeout = 3 * PATIENCE } = {}) {
  const lack = lackOf(needs);
  const reason = skip || whyTooOld(name) || (!process.env.TEST_ALL_PROGRAMS && lack);
  if (reason) {
    return void nodeTest(`${name} (skipped: ${reason})`, { skip: true }, () => {});
  }
  nodeTest(name, { timeout }, async () => {
    if (lack) throw new Error(`Cannot run the test: ${lack}`);
    const cleanups = [];
    let dir;
    try {
      await fn({
        defer: (cleanup) => cleanups.unshift(cleanup),
        get dir() {
          return dir ??= realpathSync(mkdtempSync(join(tmpdir(), "treering-")));
        },
      });
    } finally {
      for (const cleanup of cleanups) await cleanup();
      if (dir) rmSync(dir, { recursive: true, force: true });
    }
  });
}

/** A logger whose one sink collects into `records`, and whose `onError` collects into `errors`. */
export function collecting(options = {}) {
  const records = [];
  const errors = [];
  const log = createLogger({
    sinks: [(record) => void records.push(record)],
    onError: (error) => void errors.push(error),
    ...options,
  });
  return { log, records, errors };
}

/** The messages of `records`, each replayed one with a `*` in front. */
export function messages(records) {
  return records.map((record) => (record.backtrace ? "*" : "") + (record.message ?? record.msg));
}

/** A record for a format or a sink, with `changes` on top of fixed values. */
export function sampleRecord(changes = {}) {
  const time = Date.UTC(2026, 0, 2, 3, 4, 5, 678);
  return { time, seq: 7, level: "info", name: "shop", message: "hello", fields: {}, ...changes };
}

export function parseLines(text) {
  return text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}

export function readJsonLines(path) {
  return parseLines(readFileSync(path, "utf8"));
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Lets the event loop poll several times, so that sockets hear of what has already happened. */
export async function pollSockets() {
  for (let turn = 0; turn < 5; turn++) await sleep(10);
}

/** Waits until `condition` gives a truthy value, and returns it. */
export async function until(condition, timeout = PATIENCE) {
  const deadline = Date.now() + timeout;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > deadline) {
      throw new Error(`Timed out waiting for ${condition}`);
    }
    await sleep(10);
  }
}
