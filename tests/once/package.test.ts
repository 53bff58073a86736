// The package as users get it: its manifests, its size, and installs outside the checkout.

import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { assert, assertEquals, assertMatch } from "@std/assert";
import { ensureDirSync, existsSync } from "@std/fs";
import { dirname, join, relative } from "@std/path";
import { build } from "esbuild";
import { messages, parseLines, ROOT, test } from "../support/harness.ts";
import { BIN, quote, run } from "../support/processes.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const EXAMPLE = /```ts\n([^]*?)```/.exec(read("README.md"))[1];

// What `npm test` exports would steer the installs below.
const env = Object.fromEntries(
  Object.keys(process.env).filter((name) => /^npm_(?!config_(registry|.*proxy|cafile))/.test(name))
    .map((name) => [name, undefined]),
);

async function succeed(command, cwd) {
  const { code, stdout, stderr } = await run(command, { cwd, env, timeout: 200_000 });
  assertEquals(code, 0, `${command.join(" ")}\n${stdout}\n${stderr}`);
  return stdout;
}

/** A git repository of the work tree as it is now, without what git ignores. */
async function snapshot(dir) {
  const clone = join(dir, "clone");
  const files = await succeed(["git", "ls-files", "-co", "--exclude-standard"], ROOT);
  for (const file of files.split("\n").filter((path) => path && existsSync(join(ROOT, path)))) {
    cpSync(join(ROOT, file), join(clone, file));
  }
  const author = "-c user.name=test -c user.email=test@example.com";
  await succeed(["sh", "-c", `git init -q && git add . && git ${author} commit -qm test`], clone);
  return clone;
}

async function project(dir, name, install) {
  const folder = join(dir, name);
  ensureDirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  for (const file of ["main.js", "main.ts"]) writeFileSync(join(folder, file), EXAMPLE);
  await succeed(install, folder);
  return folder;
}

async function runsExample(command, folder) {
  const printed = messages(parseLines(await succeed(command, folder)));
  assertEquals(printed, ["charging card", "*cart loaded", "charge failed"]);
}

test("installed from a tarball and from git, the README's example runs, with types", async (t) => {
  const clone = await snapshot(t.dir);
  const tarball = (await succeed(["npm", "pack", "--silent"], clone)).trim().split("\n").at(-1);
  const tsc = [BIN.node, join(clone, ".tools/node_modules/typescript/bin/tsc")];
  const sources = { tarball: join(clone, tarball), git: `git+file://${clone}` };
  for (const [name, source] of Object.entries(sources)) {
    const folder = await project(t.dir, name, ["npm", "install", "--no-audit", source]);
    await runsExample([BIN.deno, "run", "main.ts"], folder);
    await runsExample([BIN.bun, "main.ts"], folder);
    await runsExample([BIN.node, "main.js"], folder);
    // Were the types missing, this directive would be unused, which is an error.
    writeFileSync(join(folder, "typed.ts"), `${EXAMPLE}// @ts-expect-error\nlog.enabled(1);\n`);
    await succeed([...tsc, "--noEmit", "--strict", "--module", "nodenext", "typed.ts"], folder);
    await succeed([BIN.deno, "check", "typed.ts"], folder);
  }
  const viaBun = await project(t.dir, "bun", [BIN.bun, "add", sources.git]);
  await runsExample([BIN.bun, "main.ts"], viaBun);
}, { needs: ["git", "npm"], timeout: 280_000 });

test("the README shows what its example prints on a terminal", async () => {
  const file = join(process.env.TEST_BUILD, "readme.ts");
  writeFileSync(file, EXAMPLE);
  const command = quote([BIN.deno, "run", "--config", "deno.json", file]);
  const printed = await succeed(["script", "-qec", command, "/dev/null"], ROOT);
  const timeless = (text) => text.replace(/^[\d:.]{12}/gm, "").replaceAll("\r", "");
  assertEquals(timeless(printed), timeless(/```text\n([^]*?)```/.exec(read("README.md"))[1]));
}, { needs: ["script"] });

test("the demo replays only the checkout that fails, then streams and reopens", async () => {
  const commands = [["npm", "start"], [BIN.deno, "task", "demo"], [BIN.bun, "examples/demo.ts"]];
  for (const command of commands) {
    const output = await succeed(command, ROOT);
    assertEquals(output.match(/↳ DEBUG.*/g).map((line) => /user=(\w+)/.exec(line)[1]), [
      "bob",
      "bob",
    ]);
    assertEquals(output.match(/^debug cart loaded/gm).length, 3);
    assertMatch(output, /shop\.log\.1: 5 JSON.*\nshop\.log: 1 JSON/);
  }
}, { needs: ["npm"] });

test("the three manifests agree on name, version and exports", () => {
  const [deno, jsr, npm] = ["deno", "jsr", "package"].map((name) =>
    JSON.parse(read(`${name}.json`))
  );
  assertEquals(Object.keys(npm.exports), ["."]);
  const expected = [deno.name, deno.version, deno.exports];
  assertEquals([jsr.name, jsr.version, jsr.exports], expected);
  assertEquals([npm.name, npm.version, npm.exports["."].bun], expected);
  assertEquals(jsr.publish, deno.publish);
});

async function bundle(contents) {
  const stdin = { contents, resolveDir: ROOT };
  const result = await build({ stdin, bundle: true, minify: true, format: "esm", write: false });
  return result.outputFiles[0].text;
}

test("a bundle of createLogger alone is at most 18 KiB, minified and gzipped", async () => {
  const { length } = gzipSync(await bundle('export { createLogger } from "./mod.ts"'), {
    level: 9,
  });
  assert(length <= 18 * 1024, `${length} bytes`);
});

test("the layers import one way, with no cycle and no package", () => {
  const files = readdirSync(join(ROOT, "src"), { recursive: true })
    .filter((path) => path.endsWith(".ts")).map((path) => `src/${path}`);
  const imports = (file) =>
    [...read(file).matchAll(/^(?:import|export) (type )?[^;=]*? from "([^"]+)";/gm)].map(
      (match) => {
        assertMatch(match[2], /^\./, `${file} imports ${match[2]}`);
        return { path: relative(ROOT, join(ROOT, dirname(file), match[2])), isType: !!match[1] };
      },
    );
  const sound = new Set();
  const visit = (file, trail) => {
    assert(!trail.includes(file), `cycle: ${[...trail, file].join(" → ")}`);
    if (sound.has(file)) return;
    for (const { path, isType } of imports(file)) {
      if (file.startsWith("src/runtime/")) assertMatch(path, /^src\/runtime\//, file);
      if (/^src\/(core|capture)\//.test(file)) {
        assertMatch(
          path,
          /^src\/(core|capture|memory|streams|util|runtime)\//,
          `${file} imports ${path}`,
        );
      }
      if (!isType) visit(path, [...trail, file]);
    }
    sound.add(file);
  };
  for (const file of files) visit(file, []);
});
