// Node for Windows, under Wine.

import { randomUUID } from "node:crypto";
import { closeSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { after } from "node:test";
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { BUILD } from "../../support/build.ts";
import { fromConda, test } from "../../support/harness.ts";
import { program, run } from "../../support/processes.ts";

const NODE = fromConda("win-64::nodejs", "node.exe");

/** The folder in which Wine keeps this Windows. */
const PREFIX = join(BUILD, "wine");

/** The overrides keep Wine from offering to download Mono and Gecko. */
const ENV = { WINEPREFIX: PREFIX, WINEDEBUG: "-all", WINEDLLOVERRIDES: "mscoree,mshtml=" };

/** Runs a command with its output in files, since Node under Wine cannot write to a Linux pipe. */
async function runIntoFiles(command, cwd = BUILD) {
  const paths = ["out", "err"].map((name) => join(BUILD, `${randomUUID()}.${name}`));
  const files = paths.map((path) => openSync(path, "w"));
  const { code } = await run(command, { cwd, env: ENV, stdio: ["ignore", ...files] });
  for (const file of files) closeSync(file);
  const [stdout, stderr] = paths.map((path) => readFileSync(path, "utf8"));
  return { code, stdout, stderr };
}

let setUp;

after(async () => {
  if (!setUp) return;
  // Wine's server outlives its programs by some seconds. This ends the one for our prefix.
  await runIntoFiles(["wineserver", "--kill"]);
  rmSync(PREFIX, { recursive: true, force: true });
});

export function testOnWindows(name, fn) {
  test(`on Windows ${name}`, fn, { needs: ["wine", NODE] });
}

/** Runs Node with `args` in `cwd`, and gives its `{ code, stdout, stderr }`. */
export async function node(args, cwd) {
  // Node refuses the version of Windows that Wine claims by default.
  const { code, stderr } = await (setUp ??= runIntoFiles(["winecfg", "-v", "win10"]));
  assertEquals(code, 0, stderr);
  return await runIntoFiles(["wine", NODE, ...args], cwd);
}

/** Runs `main` as `program` does. */
export function script(main, cwd) {
  const path = program(main, undefined, { runtime: "node" }).at(-1);
  // Wine's drive Z: is Linux's root, and a file URL on Windows must name its drive.
  writeFileSync(path, readFileSync(path, "utf8").replace("file:///", "file:///Z:/"));
  return node([path], cwd);
}
