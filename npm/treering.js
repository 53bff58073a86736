#!/usr/bin/env node
// The npm `bin`. Bun runs no build for a git install, and `bunx` then starts this on Node, which
// cannot read the sources. So without a build it hands over to Bun.

import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

const built = new URL("../dist/cli.js", import.meta.url);
const source = new URL("../cli.ts", import.meta.url);

function runOnBun() {
  const args = [fileURLToPath(source), ...process.argv.slice(2)];
  const child = spawn("bun", args, { stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => child.kill(signal));
  }
  child.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal]));
  child.on("error", () => {
    console.error(
      "Cannot run treering: it was installed without its build, and bun is not on PATH",
    );
    process.exit(2);
  });
}

if (globalThis.Bun) await import(source.href);
else if (globalThis.Deno || existsSync(built)) await import("../dist/cli.js");
else runOnBun();
