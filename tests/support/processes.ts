// Real child processes, on any of the three runtimes.

import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { realpathSync, symlinkSync, writeFileSync } from "node:fs";
import process from "node:process";
import { join, toFileUrl } from "@std/path";
import { BUILD, bundled } from "./build.ts";
import { PATIENCE, ROOT, RUNTIME, which } from "./harness.ts";
import { IS_OLDEST_DENO } from "./oldest.ts";

export const RUNTIMES = ["deno", "bun", "node"];

const SIGNALS = {
  1: "SIGHUP",
  2: "SIGINT",
  5: "SIGTRAP",
  6: "SIGABRT",
  9: "SIGKILL",
  15: "SIGTERM",
};

/** The running Deno through a link: it grants every permission to a child started by its own path. */
function linkToDeno() {
  const link = join(BUILD, `deno-${randomUUID()}`);
  symlinkSync(process.execPath, link);
  return link;
}

/** The Node on PATH, if any. Without one, `deno task` and `bun run` put themselves there as `node`. */
function findNode() {
  const path = which("node");
  return path && !/(deno|bun)[^/]*$/.test(realpathSync(path)) ? path : undefined;
}

const installed = (name) => join(ROOT, "tests/node_modules/.bin", name);

/** The executable of each runtime. That of the runtime under test is the one that is running. */
export const BIN = {
  deno: RUNTIME === "deno" ? linkToDeno() : installed("deno"),
  bun: RUNTIME === "bun" ? process.execPath : installed("bun"),
  node: RUNTIME === "node" ? process.execPath : findNode(),
};

/**
 * Starts a command. The result has the `child`, its `stdout` and `stderr` so far, `done`, which
 * resolves to `{ code, signal, stdout, stderr }`, and `stop`, which kills it and waits.
 */
export function start(
  [command, ...args],
  { env = {}, input = undefined, ...options } = {},
) {
  const merged = Object.entries({ ...process.env, ...env }).filter(([, v]) => v !== undefined);
  const child = spawn(command, args, {
    cwd: ROOT,
    ...options,
    env: Object.fromEntries(merged),
  });
  const running = { child, stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding("utf8").on(
      "data",
      (chunk) => running[name] += chunk,
    );
  }
  // A child may end without reading its input.
  child.stdin?.on("error", () => {});
  if (input !== undefined) child.stdin?.end(input);
  running.done = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => {
      // Deno 2.2 reports a death by a signal as a shell does.
      const named = IS_OLDEST_DENO && SIGNALS[code - 128];
      if (named) [code, signal] = [null, named];
      resolve({ code, signal, stdout: running.stdout, stderr: running.stderr });
    });
  });
  running.stop = (signal = "SIGKILL") => {
    if (child.exitCode === null && child.signalCode === null) {
      // On Deno, `child.kill` works only once for each child.
      try {
        process.kill(child.pid, signal);
      } catch { /* it has just ended */ }
    }
    return running.done;
  };
  return running;
}

/** Runs a command to its end, and kills it if that takes more than `timeout`. */
export async function run(command, { timeout = 2 * PATIENCE, ...options } = {}) {
  const running = start(command, { input: "", ...options });
  const timer = setTimeout(running.stop, timeout);
  return await running.done.finally(() => clearTimeout(timer));
}

/**
 * The command that runs `main(treering, argument)` as a whole script. `main` is sent as its source
 * text, so it can use nothing from around it but `fs`, `process` and `setImmediate`. `argument`
 * goes as JSON. `flags` are for the runtime, and on Deno take the place of `-A`.
 */
export function program(
  main,
  argument = undefined,
  { runtime = RUNTIME, flags = undefined } = {},
) {
  const path = join(BUILD, `${randomUUID()}.mjs`);
  writeFileSync(
    path,
    `import * as treering from "${toFileUrl(bundled("mod.ts"))}";\n` +
      `import fs from "node:fs";\nimport process from "node:process";\n` +
      `import { setImmediate } from "node:timers";\n` +
      `await (${main})(treering, ${JSON.stringify(argument)});\n`,
  );
  const options = runtime === "deno" ? ["run", "--no-config", ...flags ?? ["-A"]] : flags ?? [];
  return [BIN[runtime], ...options, path];
}

/** A command as one line of shell. */
export function quote(command) {
  return command.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ");
}
