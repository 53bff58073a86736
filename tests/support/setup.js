// What a process needs before its first test, whether the runner started it or a runtime's own
// test command did. It is JavaScript so that the runner can read it on Node 20.

import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

/** Ends the process on Windows, where the tests would fail for want of `sh`, signals and links. */
export function refuseWindows() {
  if (process.platform !== "win32") return;
  console.error("The tests need Linux or macOS. On Windows, run them in WSL.");
  process.exit(1);
}

/** Removes the user's own settings of logs and colour, for this process and its children. */
export function cleanEnvironment() {
  for (const name of Object.keys(process.env)) {
    if (/^(LOG_|OTEL_|FORCE_COLOR|DENO_DEPLOY)/.test(name)) {
      delete process.env[name];
    }
  }
  Object.assign(process.env, { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" });
}

/**
 * Where the runner installs a conda-forge package, such as "nodejs=24" or "win-64::nodejs". Each
 * platform has its own folder. Git ignores it, and later runs reuse it.
 */
export function condaFolder(root, spec) {
  return join(root, "tests/.conda", spec.split("=")[0].replace("::", "-"));
}

/** The executable of the oldest "deno" or "bun" that we support, on Linux. */
export function oldestBin(root, runtime) {
  const path = runtime === "deno" ? `@deno/linux-${process.arch}-glibc/deno` : ".bin/bun";
  return join(root, "tests/oldest/node_modules", path);
}

function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return error.code === "EPERM";
  }
}

/**
 * Makes this process a folder in tests/.build/, and removes those of processes that have ended:
 * `bun test` fires no exit event, so a process cannot be trusted to remove its own.
 */
export function makeBuildFolder(root) {
  const parent = join(root, "tests/.build");
  mkdirSync(parent, { recursive: true });
  for (const name of readdirSync(parent)) {
    const pid = Number(name.split("-")[0]);
    if (pid && !isRunning(pid)) {
      rmSync(join(parent, name), { recursive: true, force: true });
    }
  }
  const folder = join(parent, `${process.pid}-${Date.now().toString(36)}`);
  mkdirSync(folder, { recursive: true });
  return folder;
}
