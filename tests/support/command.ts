// The `treering` command as a child process of the runtime under test, and lines to feed it.

import { assertEquals } from "@std/assert";
import { bundled } from "./build.ts";
import { parseLines, RUNTIME } from "./harness.ts";
import { BIN, run, start } from "./processes.ts";

const FLAGS = RUNTIME === "deno" ? ["run", "--no-config", "-R"] : [];

export const COMMAND = [BIN[RUNTIME], ...FLAGS, bundled("cli.ts")];

const inUtc = (options) => ({ ...options, env: { TZ: "UTC", ...options.env } });

export function treering(args, options = {}) {
  return run([...COMMAND, ...args], inUtc(options));
}

/** Starts the command, and stops it when the test ends. */
export function startTreering(t, args, options = {}) {
  const running = start([...COMMAND, ...args], inUtc(options));
  t.defer(running.stop);
  return running;
}

/** The lines that the command prints. It must succeed, with nothing on stderr. */
export async function printed(args, options = {}) {
  const { code, stdout, stderr } = await treering(args, options);
  assertEquals([code, stderr], [0, ""]);
  return stdout.split("\n").slice(0, -1);
}

/** The messages of the records that `args` pick. */
export async function picked(args, options = {}) {
  return messagesIn(`${(await printed(["--json", ...args], options)).join("\n")}\n`);
}

/** The messages on the whole lines of JSON output. */
export function messagesIn(output) {
  return parseLines(output.slice(0, output.lastIndexOf("\n") + 1)).map((record) => record.msg);
}

/** A line of the default JSON format, with its line end. */
export function line(msg, changes = {}) {
  const time = "2026-07-14T09:30:00.000Z";
  return `${JSON.stringify({ time, level: "info", logger: "shop", msg, seq: 1, ...changes })}\n`;
}
