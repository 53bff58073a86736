import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The path of `program` on PATH or in the system's folders, or `undefined`. */
export function findProgram(program) {
  return [...process.env.PATH.split(delimiter), "/usr/sbin", "/sbin"]
    .map((folder) => join(folder, program))
    .find((path) => existsSync(path));
}

/** The real Node, if there is one. Without it, `deno task` puts Deno on PATH under that name. */
export function findNode() {
  if (!globalThis.Deno) return process.execPath;
  const path = findProgram("node");
  return path && realpathSync(path) !== realpathSync(process.execPath) ? path : undefined;
}

/** Runs a command with its output on stderr, and ends this process if it fails. */
export function mustRun(command, args, options) {
  const { status, error } = spawnSync(command, args, {
    stdio: ["ignore", 2, 2],
    ...options,
  });
  if (status === 0) return;
  console.error(
    `Cannot go on: "${[command, ...args].join(" ")}" failed`,
    error?.message ?? "",
  );
  process.exit(1);
}

/** Installs what the lockfile of `folder` lists, unless exactly that is installed already. */
export function install(folder) {
  const cwd = join(ROOT, folder);
  const stamp = join(cwd, "node_modules", ".installed");
  const hash = createHash("sha256").update(
    readFileSync(join(cwd, "package-lock.json")),
  )
    .digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === hash) return;
  console.error(`Installing the packages of ${folder}/ ...`);
  // An outer npm passes its own settings down, and these would redirect or skip this install.
  const inherited = /^npm_config_(package_lock|(local_)?prefix|global|omit|dry_run|location)$/i;
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([k]) => !inherited.test(k)),
  );
  if (globalThis.Deno && !findProgram("npm")) {
    // Deno seeds its own lockfile from npm's, so the versions are the same.
    mustRun(process.execPath, ["install", "--allow-scripts"], { cwd, env });
  } else {
    const args = [
      "ci",
      "--include=dev",
      "--no-audit",
      "--no-fund",
      "--loglevel=error",
    ];
    mustRun("npm", args, { cwd, env, shell: process.platform === "win32" });
  }
  writeFileSync(stamp, hash);
}
