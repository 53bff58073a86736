// The package as users get it: installed outside the checkout.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { ensureDirSync, existsSync } from "@std/fs";
import { join } from "@std/path";
import { messages, parseLines, ROOT, test } from "../../support/harness.ts";
import { env, snapshot, succeed, timeout } from "../../support/installs.ts";
import { BIN, run } from "../../support/processes.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const EXAMPLE = /```ts\n([^]*?)```/.exec(read("README.md"))[1];

async function project(dir, name, install) {
  const folder = join(dir, name);
  ensureDirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  for (const file of ["main.js", "main.ts"]) {
    writeFileSync(join(folder, file), EXAMPLE);
  }
  await succeed(install, folder);
  return folder;
}

async function runsExample(command, folder) {
  const printed = messages(parseLines(await succeed(command, folder)));
  assertEquals(printed, ["charging card", "*cart loaded", "charge failed"]);
}

/** Each of `commands` prints a file, and fails with status 2 on one that is missing. */
async function runsCommand(commands, folder) {
  const record = { time: "2026-07-14T09:30:00.000Z", level: "warn", logger: "shop", msg: "low" };
  writeFileSync(join(folder, "app.log.gz"), gzipSync(`${JSON.stringify(record)}\n`));
  for (const command of commands) {
    assertMatch(await succeed([...command, "app.log.gz"], folder), / WARN {2}shop low\n$/);
    const { code, stderr } = await run([...command, "missing.log"], { cwd: folder, env });
    assertEquals([code, stderr.includes('Cannot read "missing.log"')], [2, true], stderr);
  }
}

async function hasTypes(folder, flags) {
  // Were the types missing, this directive would be unused, which is an error.
  writeFileSync(join(folder, "typed.ts"), `${EXAMPLE}// @ts-expect-error\nlog.enabled(1);\n`);
  const tsc = [BIN.node, join(ROOT, "tests/once/node_modules/typescript/bin/tsc")];
  await succeed([...tsc, "--noEmit", "--strict", ...flags, "typed.ts"], folder);
}

const NPX = ["npx", "--no", "treering"];
const BUNX = [BIN.bun, "x", "--no-install", "treering"];

test("installed from a tarball and from git, the example, types and command work", async (t) => {
  const clone = await snapshot(t.dir);
  const tarball = (await succeed(["npm", "pack", "--silent"], clone)).trim().split("\n").at(-1);
  const sources = { tarball: join(clone, tarball), git: `git+file://${clone}` };
  for (const [name, source] of Object.entries(sources)) {
    const folder = await project(t.dir, name, ["npm", "install", "--no-audit", source]);
    await runsExample([BIN.deno, "run", "main.ts"], folder);
    await runsExample([BIN.bun, "main.ts"], folder);
    await runsExample([BIN.node, "main.js"], folder);
    await hasTypes(folder, ["--module", "nodenext"]);
    await succeed([BIN.deno, "check", "typed.ts"], folder);
    const denoRun = (target) => [BIN.deno, "run", "--cached-only", "-R", target];
    await runsCommand(
      [NPX, BUNX, denoRun("npm:@treering/log/cli"), denoRun("npm:@treering/log")],
      folder,
    );
    const installed = readdirSync(join(folder, "node_modules")).filter((name) => name[0] !== ".");
    assertEquals(installed, ["@treering"]);
  }
}, { needs: ["git", "npm"], timeout });

test("after bun add from git, which builds nothing, tsc, bun build and bunx work", async (t) => {
  const source = `git+file://${await snapshot(t.dir)}`;
  const folder = await project(t.dir, "bun", [BIN.bun, "add", source]);
  assert(!existsSync(join(folder, "node_modules/@treering/log/dist")));
  await runsExample([BIN.bun, "main.ts"], folder);
  // The second is what `bun init` sets, and is stricter than our own sources.
  await hasTypes(folder, ["--module", "nodenext"]);
  await hasTypes(folder, ["--module", "preserve", "--noUncheckedIndexedAccess"]);
  for (const target of ["browser", "bun", "node"]) {
    await succeed([BIN.bun, "build", "main.ts", "--target", target, "--outfile", "out.js"], folder);
    await runsExample([target === "bun" ? BIN.bun : BIN.node, "out.js"], folder);
  }
  await runsCommand([BUNX, [BIN.bun, "x", "--bun", "--no-install", "treering"]], folder);
}, { needs: ["git"], timeout });

test("npm/mod.d.ts is what `npm run types` makes of the sources", async (t) => {
  const clone = await snapshot(t.dir);
  await succeed(["npm", "run", "types"], clone);
  assertEquals(await succeed(["git", "diff"], clone), "", "Run `npm run types`, and commit it.");
}, { needs: ["git", "npm"], timeout });
