// Installing the package as users do, from a git repository outside the checkout.

import { cpSync } from "node:fs";
import process from "node:process";
import { assertEquals } from "@std/assert";
import { existsSync } from "@std/fs";
import { dirname, join } from "@std/path";
import { PATIENCE, ROOT } from "./harness.ts";
import { BIN, run } from "./processes.ts";

// What `npm test` exports would steer the installs below.
export const env = Object.fromEntries(
  Object.keys(process.env).filter((name) => /^npm_(?!config_(registry|.*proxy|cafile))/.test(name))
    .map((name) => [name, undefined]),
);
env.PATH = `${dirname(BIN.bun)}:${process.env.PATH}`;

/** An install waits for a registry, at whatever speed that answers. */
export const timeout = 10 * PATIENCE;

export async function succeed(command, cwd) {
  const { code, stdout, stderr } = await run(command, { cwd, env, timeout });
  assertEquals(code, 0, `${command.join(" ")}\n${stdout}\n${stderr}`);
  return stdout;
}

/** A git repository of the work tree as it is now, without what git ignores. */
export async function snapshot(dir) {
  const clone = join(dir, "clone");
  const files = await succeed(["git", "ls-files", "-co", "--exclude-standard"], ROOT);
  for (const file of files.split("\n").filter((path) => path && existsSync(join(ROOT, path)))) {
    cpSync(join(ROOT, file), join(clone, file));
  }
  const author = "-c user.name=test -c user.email=test@example.com";
  await succeed(["sh", "-c", `git init -q && git add . && git ${author} commit -qm test`], clone);
  return clone;
}
